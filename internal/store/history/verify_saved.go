package history

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mwrp/mwrp/internal/store/audit"
)

// Hashes says which hashes to keep of a log or a span, and what those that were kept vouch for.
type Hashes struct {
	// Heads together vouch for every record. There is one, and one more for each gap in the middle of the chain.
	Heads []SavedHash `json:"heads,omitempty"`
	// Saved lists the hashes that were saved earlier and have been found.
	Saved []SavedHash `json:"saved,omitempty"`
	// Unvouched lists the records for which none of those vouches. It is empty if no hash was given.
	Unvouched []Range `json:"not_vouched_for,omitempty"`
}

// A Range is the audit records numbered From to To.
type Range struct {
	From uint64 `json:"from"`
	To   uint64 `json:"to"`
}

func (r Range) String() string {
	if r.From == r.To {
		return fmt.Sprintf("record %d", r.From)
	}
	return fmt.Sprintf("records %d to %d", r.From, r.To)
}

// A SavedHash is a hash that is kept elsewhere.
type SavedHash struct {
	Seq  uint64     `json:"seq,omitempty"` // its record; 0 if that was not kept
	Hash audit.Hash `json:"hash"`
	// Digest says that it was found as a span's digest.
	Digest bool `json:"digest,omitempty"`
	// Vouches is the records that cannot change without changing it. It is zero for
	// the hash of a record that is not at hand: a lost one, or the one before a span.
	Vouches Range `json:"vouches_for,omitzero"`
}

// ParseSavedHash reads HASH or NUMBER:HASH.
func ParseSavedHash(text string) (s SavedHash, err error) {
	digits := strings.TrimSpace(text)
	if number, rest, found := strings.Cut(digits, ":"); found {
		digits = rest
		s.Seq, err = strconv.ParseUint(number, 10, 64)
		if err != nil || s.Seq == 0 {
			return s, fmt.Errorf("%.30q is not a record's number: expected HASH or NUMBER:HASH", number)
		}
	}
	if s.Hash.UnmarshalText([]byte(digits)) != nil || s.Hash == (audit.Hash{}) {
		return s, fmt.Errorf("%.70q is not a hash: expected the 64 hex digits that verify prints", digits)
	}
	return s, nil
}

// A hashFinder looks for saved hashes along a chain that holds, and works out what each vouches for.
type hashFinder struct {
	wanted, found []SavedHash
	// heads has the last hash of each run of lines in which each is chained to the line before it.
	heads []SavedHash
}

// see is given each line. The one after a gap in the middle of the log is chained to a lost
// record, and not to the gap's, so no hash from there on depends on anything before it.
func (f *hashFinder) see(l *audit.Line) {
	if n := len(f.heads); n == 0 || f.heads[n-1].Hash != l.Prev {
		f.offer(SavedHash{Seq: l.First() - 1, Hash: l.Prev})
		f.heads = append(f.heads, SavedHash{Vouches: Range{From: l.First()}})
	}
	head := &f.heads[len(f.heads)-1]
	head.Seq, head.Hash, head.Vouches.To = l.Seq, l.Hash, l.Seq
	f.offer(*head)
}

func (f *hashFinder) hashes() Hashes {
	h := Hashes{Heads: f.heads, Saved: f.found}
	if len(f.found)+len(f.wanted) == 0 {
		return h
	}
	for _, head := range f.heads {
		left := head.Vouches
		for _, s := range f.found {
			if s.Vouches.From <= head.Vouches.From {
				left.From = max(left.From, s.Vouches.To+1)
			}
		}
		if left.From <= left.To {
			h.Unvouched = append(h.Unvouched, left)
		}
	}
	return h
}

func (f *hashFinder) offer(s SavedHash) {
	matches := func(w SavedHash) bool { return w.Hash == s.Hash && (w.Seq == 0 || w.Seq == s.Seq) }
	if slices.ContainsFunc(f.wanted, matches) {
		f.wanted, f.found = slices.DeleteFunc(slices.Clone(f.wanted), matches), append(f.found, s)
	}
}

// problem says why a hash was not found in a log or a span, which has the records from first to last.
func (f *hashFinder) problem(where string, first, last uint64) *Problem {
	if len(f.wanted) == 0 {
		return nil
	}
	switch s := f.wanted[0]; {
	case s.Seq == 0:
		return &Problem{Kind: Altered, Detail: fmt.Sprintf("no record from %d to %d has the saved hash %s: the %s was written anew or cut short, or the hash is from another",
			first, last, s.Hash, where)}
	case s.Seq > last:
		return &Problem{Missing, last + 1, fmt.Sprintf("the saved hash is of audit record %d, and the %s ends at record %d", s.Seq, where, last)}
	case s.Seq+1 < first:
		return &Problem{Missing, s.Seq, fmt.Sprintf("the saved hash is of audit record %d, and the %s begins at record %d", s.Seq, where, first)}
	default:
		return &Problem{Altered, s.Seq, fmt.Sprintf("audit record %d does not have the saved hash %s: it or an earlier one is altered or lost, or the hash is from another log", s.Seq, s.Hash)}
	}
}
