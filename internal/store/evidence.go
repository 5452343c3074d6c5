package store

import (
	"errors"
	"fmt"
	"io/fs"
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
	// Fault says what was wrong with the records when it was gathered, if that may have cost it anything.
	Fault string `json:"fault,omitempty"`
}

// A Share is one unit's part of a count. Its Amount is in the count's own terms: orders, contracts, trades or money.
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
	Amount   uint64    `json:"amount"`          // 1, or a fill's contracts
	Value    uint64    `json:"value,omitempty"` // of a fill that stated one
}

// A Point is a sum at one moment.
type Point struct {
	Time  time.Time `json:"time"`
	Value uint64    `json:"value"`
}

// HasEvidence reports whether an event here caused a trigger: it is not a kill,
// and was not judged on another host.
func HasEvidence(trigger *record.Record) bool {
	return !trigger.Trigger.IsKill() && trigger.Trigger.Unit != ""
}

// firstReleasePath is where the first release kept a trigger's evidence, as one line of a pack.
func (d Dir) firstReleasePath(trigger uint64) string {
	return d.path(evidenceDir, fmt.Sprintf("%d.json", trigger))
}

// SavedEvidence returns what the daemon kept for a trigger. The error is
// fs.ErrNotExist if it has kept nothing, or not yet.
func (d Dir) SavedEvidence(trigger uint64) (*Evidence, error) {
	e, err := d.packedEvidence(trigger)
	if err == nil || mayPass(err) {
		return e, err
	}
	e = new(Evidence)
	switch own := readJSON(d.firstReleasePath(trigger), "evidence", e); {
	case errors.Is(own, fs.ErrNotExist):
		return nil, err
	case own != nil:
		return nil, own
	}
	return e, nil
}

// EvidenceOf returns the evidence for a count's trigger: what was saved, or else what the journal shows now.
func (d Dir) EvidenceOf(trigger *record.Record) (*Evidence, error) {
	e, unsaved := d.SavedEvidence(trigger.Trigger.ID)
	if mayPass(unsaved) || unsaved == nil && (evidenceName{e.Trigger, e.Seq, e.To}).is(trigger) {
		return e, unsaved
	}
	e, err := d.GatherEvidence(trigger)
	if err == nil && unsaved != nil && !errors.Is(unsaved, fs.ErrNotExist) {
		e.Fault = fmt.Sprintf("the saved evidence cannot be read, so this is from the journal: %v", unsaved)
	}
	return e, err
}

// GatherEvidence works out the evidence for a count's trigger from the journal.
func (d Dir) GatherEvidence(trigger *record.Record) (e *Evidence, err error) {
	err = d.gather([]*record.Record{trigger}, func() error { return nil }, func(found *Evidence) error { e = found; return nil })
	return e, err
}
