package trail

import (
	"context"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// Follow is audit.Follow, for the entries of a trail from q.From on.
func (r *Reader) Follow(ctx context.Context, q Query, fn func(*Entry) error, hole func(audit.Hole) error) error {
	t, err := r.reopen(q)
	if err != nil {
		return err
	}
	filter := t.Candidates().Filter
	return audit.Follow(ctx, r.dir.Audit(), q.From, audit.Filter{}, func(rec *record.Record) error {
		if index.IsUpload(rec) { // whether or not the filter picks it
			for _, s := range t.subjects() {
				s.note(rec)
			}
		}
		if !filter.Match(rec) {
			return nil
		}
		return t.pass(fn)(rec)
	}, func(h audit.Hole) (err error) {
		if h.Replaced() { // the groups may be others too
			t, err = r.reopen(q)
		}
		if err != nil {
			return err
		}
		return hole(t.Hole(h))
	})
}

func (r *Reader) reopen(q Query) (*Trail, error) {
	log, err := r.dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	return r.Open(log, q)
}
