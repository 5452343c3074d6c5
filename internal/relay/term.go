package relay

import (
	"context"
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file keeps a primary from being fenced by the past. The key is read from the bucket's
// leader, but a leader that has been deposed answers too, until it finds that out.

// A storedTerm is the revision at which a pair's key came to name this host.
type storedTerm struct {
	Version int    `json:"version"`
	Stream  string `json:"stream"` // its idKey, since revisions start again with each
	Pair    string `json:"pair"`
	Term    uint64 `json:"term"`
}

func (r *relay) termFile() string { return r.Stream + ".term.json" }

// storeTerm puts the term on disk, unless it is there. The caller holds usingKey.
func (r *relay) storeTerm() error {
	o := &r.election
	term := storedTerm{factsVersion, r.broker.id, r.Pair, o.term.Load()}
	if term == o.stored {
		return nil
	}
	if err := r.save(r.termFile(), term); err != nil {
		return err
	}
	o.stored = term
	return nil
}

// checkFresh refuses a value of the key that is known to have been replaced. The caller holds usingKey.
func (r *relay) checkFresh(ctx context.Context, c claim, revision uint64) error {
	o := &r.election
	known := o.term.Load()
	if o.stored.Stream == r.broker.id && o.stored.Pair == r.Pair {
		known = max(known, o.stored.Term)
	}
	// The first release stored no term, but every message of a primary bears it.
	if known == 0 && c.ID != r.id && o.is(record.Primary) {
		var last wire.Message
		if _, err := r.broker.last(ctx, r.Pair, &last); err != nil && !errors.Is(err, wire.ErrDamaged) {
			return err
		}
		if last.ID == r.id {
			known = last.Term
		}
	}
	if revision < known {
		return fmt.Errorf("the broker is behind: it gives revision %d of the key %s, which named this host at revision %d", revision, r.key(), known)
	}
	return nil
}
