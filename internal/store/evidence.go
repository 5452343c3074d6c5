package store

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// Evidence is what the journal showed of one trigger's window.
type Evidence struct {
	Trigger uint64 `json:"trigger"`
	Seq     uint64 `json:"seq"` // the trigger's audit record
	// The window is (From, To], or the day up to To.
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// Units holds every unit of the program. Their amounts add up to the trigger's
	// value, less Missing.
	Units []Share `json:"units"`
	// Missing is the part of the value whose events the journal does not have.
	Missing uint64 `json:"missing"`
	// Dropped is what was inside the window and no longer counted, because an enable,
	// a reset or a change of limit came after it.
	Dropped uint64  `json:"dropped,omitempty"`
	Crossed *Breach `json:"crossed,omitempty"` // nil if the journal does not have it
	// Series is the running sum of the window's events, thinned to about 200 points.
	Series []Point `json:"series"`
}

// A Share is one unit's part of a count.
type Share struct {
	Unit   string    `json:"unit"`
	Events uint64    `json:"events"`
	Amount uint64    `json:"amount"`
	First  time.Time `json:"first,omitzero"`
	Last   time.Time `json:"last,omitzero"`
}

// A Breach is the event that took a count over its limit.
type Breach struct {
	Position uint64    `json:"position"`
	Event    uint64    `json:"event"` // the engine's sequence number
	Time     time.Time `json:"time"`
	Kind     string    `json:"kind"` // order, cross, fill or curtailment
	Book     string    `json:"book,omitempty"`
	Unit     string    `json:"unit"`
	Contra   string    `json:"contra,omitempty"`
	Amount   uint64    `json:"amount"`
}

// A Point is a sum at one moment.
type Point struct {
	Time  time.Time `json:"time"`
	Value uint64    `json:"value"`
}

func (d Dir) evidencePath(trigger uint64) string {
	return d.path(evidenceDir, fmt.Sprintf("%d.json", trigger))
}

// SavedEvidence returns what the daemon kept for a trigger. The error is
// fs.ErrNotExist if it has kept nothing, or not yet.
func (d Dir) SavedEvidence(trigger uint64) (*Evidence, error) {
	e := new(Evidence)
	if err := readJSON(d.evidencePath(trigger), "evidence", e); err != nil {
		return nil, err
	}
	return e, nil
}

// GatherEvidence works out the evidence for a count's trigger from the journal.
func (d Dir) GatherEvidence(trigger *record.Record) (*Evidence, error) {
	all, err := d.gather([]*record.Record{trigger}, func() error { return nil })
	if err != nil {
		return nil, err
	}
	return all[0], nil
}
