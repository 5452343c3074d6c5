package audit

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// A Hole is a place at which the log cannot give what it once had: a recorded gap, or damage
// that nobody has put on record. Any answer that is drawn from the log may lack what was there.
type Hole struct {
	// From and To are the first and the last record that are missing. To is 0 if
	// the log is unsound just before From, and no number is known to be missing.
	From uint64 `json:"from"`
	To   uint64 `json:"to,omitempty"`
	// Recorded says that a record of kind gap declares it.
	Recorded bool   `json:"recorded"`
	Cause    string `json:"cause"`
	// Time and Position are those of the gap's record, or else of a sound record beside the hole.
	Time     time.Time `json:"time,omitzero"`
	Position uint64    `json:"position,omitempty"`
}

// The causes of the holes that a reader finds.
const (
	causeGone      = "the numbers jump"
	causeDamaged   = "a line is damaged or altered"
	causeRechained = "the next record was chained to another hash"
	causeReplaced  = "the log was replaced by one that does not have this record, so numbers may come again"
)

// GapOf returns the hole that a record of kind gap declares.
func GapOf(r *record.Record) Hole {
	return Hole{From: r.Gap.From, To: r.Seq, Recorded: true, Cause: r.Gap.Cause, Time: r.Time, Position: r.Position}
}

// Unreadable returns the hole that a line leaves if it matches its hash, and cannot be decoded.
func Unreadable(l *Line) Hole {
	return Hole{From: l.Seq, To: l.Seq, Cause: causeDamaged, Time: parseTime(l.timeText()), Position: l.Position}
}

// Record returns h in the form of a gap's record. Its Seq plus one is where a reader goes on.
func (h Hole) Record() *record.Record {
	return &record.Record{
		Seq: max(h.To, h.From-1), Time: h.Time, Kind: record.KindGap, Position: h.Position, Gap: &record.Gap{From: h.From, Cause: h.Cause},
	}
}

// Reaches reports whether h matters to a reader who starts at the record numbered from.
func (h Hole) Reaches(from uint64) bool { return max(h.From, h.To) >= from }

// Missing says which records the log lacks.
func (h Hole) Missing() string {
	switch {
	case h.To < h.From:
		return fmt.Sprintf("the audit log is unsound after record %d", h.From-1)
	case h.To == h.From:
		return fmt.Sprintf("audit record %d is missing", h.From)
	}
	return fmt.Sprintf("audit records %d to %d are missing", h.From, h.To)
}

// String holds the text of a recorded cause, so escape it for wherever it goes.
func (h Hole) String() string {
	if h.Recorded {
		return h.Missing() + ", in a recorded gap: " + h.Cause
	}
	return h.Missing() + ": " + h.Cause
}
