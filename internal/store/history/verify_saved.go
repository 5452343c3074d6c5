package history

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mwrp/mwrp/internal/store/audit"
)

// A SavedHash is a hash that was kept elsewhere. Each covers the one before it, so it vouches for every record up to its own.
type SavedHash struct {
	Seq  uint64     `json:"seq,omitempty"` // its record; 0 if that was not kept
	Hash audit.Hash `json:"hash"`
	// Digest says that it was found as a span's digest.
	Digest bool `json:"digest,omitempty"`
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

// A hashFinder looks for saved hashes along a chain that holds.
type hashFinder struct {
	wanted, found []SavedHash
}

// see is given each line. One that follows a gap in the middle of the log is all that is left of the last lost record's hash.
func (f *hashFinder) see(l *audit.Line) {
	if len(f.wanted) > 0 {
		f.offer(SavedHash{Seq: l.First() - 1, Hash: l.Prev})
		f.offer(SavedHash{Seq: l.Seq, Hash: l.Hash})
	}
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
