// Package daily makes the report of one day from a state directory's records, and writes it as a
// page or a workbook. What the records cannot tell is said in a note, and is never given as zero.
package daily

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Version is the version of a Report's JSON.
const Version = 1

// A Report is one day, of the exchange or of a member. Its times are in the exchange's zone.
type Report struct {
	Version int       `json:"version"`
	Date    rule.Date `json:"date"`
	Zone    string    `json:"time_zone"`
	Member  string    `json:"member,omitempty"`
	// Through is as far as the report goes: the end of the day, or else of its records.
	Through time.Time `json:"through"`
	Whole   bool      `json:"whole_day"`
	// RecordsLost says that the audit log lacks records, so that any of the lists may lack rows.
	RecordsLost bool   `json:"records_lost"`
	Notes       []Note `json:"notes"`

	Rejections Rejections `json:"rejections"`
	Blocks     []Block    `json:"blocks"`
	Triggers   []Trigger  `json:"triggers"`
	Warnings   []Trigger  `json:"warnings"`
	Counts     []Count    `json:"counts"`
	Changes    []Change   `json:"limit_changes"`
	Commands   []Command  `json:"commands"`
}

// A Note says what a report cannot tell, or why a figure is as it is.
type Note struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// The kinds of note.
const (
	noteUnfinished = "unfinished"
	noteDown       = "daemon-down"
	noteRejections = "rejections"
	noteLog        = "audit-gap"
	noteJournal    = "journal"
	noteScope      = "scope"
)

// Known says how much of a figure the records have.
type Known string

// With Some, a figure is the least that it can have been. Shared is for a count that holds other members' flow.
const (
	All    Known = "all"
	Some   Known = "some"
	None   Known = "none"
	Shared Known = "shared"
)

// Rejections are the orders and quotes that the engines refused.
type Rejections struct {
	Known Known            `json:"known"`
	Total *Rejected        `json:"total"` // nil if none are known
	Units []UnitRejections `json:"units"`
	// Undated are those that may have come on another day. They are not in Total.
	Undated []UnitRejections `json:"undated"`
}

// UnitRejections are one unit's. From and To are set for those that are undated.
type UnitRejections struct {
	Unit   string    `json:"unit"`
	Member string    `json:"member,omitempty"`
	From   time.Time `json:"from,omitzero"`
	To     time.Time `json:"to,omitzero"`
	Rejected
}

// Rejected is a record.Rejected with its zeros, and the sum of its orders.
type Rejected struct {
	Orders      uint64 `json:"orders"`
	Limit       uint64 `json:"limit"`
	Kill        uint64 `json:"kill"`
	Unavailable uint64 `json:"unavailable"`
	Price       uint64 `json:"price"`
	Other       uint64 `json:"other"`
	Quotes      uint64 `json:"quotes"`
}

// A Block is the time from when a unit's orders or its quotes were shut until they were opened,
// or as much of that as the unit was one member's.
type Block struct {
	Unit    string `json:"unit"`
	Member  string `json:"member,omitempty"`
	Program string `json:"program"`
	Of      string `json:"of"`    // orders or quotes
	State   string `json:"state"` // the highest that it reached
	// Trigger and Count are what began it.
	Trigger uint64     `json:"trigger"`
	Count   rule.Count `json:"count"`
	From    time.Time  `json:"from,omitzero"` // zero if that is not known
	To      time.Time  `json:"to,omitzero"`   // zero if it is standing
	// CarriedIn says that it began before the day, and Standing that it had not ended by Through.
	CarriedIn bool `json:"carried_in"`
	Standing  bool `json:"standing"`
	// MovedIn says that the unit was shut already when it came to this member at From, and MovedOut that it still was when it left at To.
	MovedIn  bool `json:"moved_in,omitempty"`
	MovedOut bool `json:"moved_out,omitempty"`
	// Seconds is how long it lasted, up to Through at most, or nil if From is not known. SecondsInDay is the day's part.
	Seconds      *float64 `json:"seconds"`
	SecondsInDay float64  `json:"seconds_in_day"`
}

// A Trigger is a trigger or a warning.
type Trigger struct {
	ID     uint64     `json:"id,omitempty"`
	Record uint64     `json:"record"`
	Time   time.Time  `json:"time"`
	Target string     `json:"target"`
	Count  rule.Count `json:"count"`
	Value  uint64     `json:"value,omitempty"` // 0 for a kill, and for a count that is Shared
	Limit  rule.Limit `json:"limit"`
	Shadow bool       `json:"shadow,omitempty"`
}

// A Count is one count or cap of a program.
type Count struct {
	Program string     `json:"program"`
	Count   rule.Count `json:"count"`
	// Since and Until are set if the program was there, or was the member's, for only a part of the day.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// First and Last are the limits in force at the two ends of that time, or nil for none.
	First *Limit `json:"first_limit"`
	Last  *Limit `json:"last_limit"`
	// Peak is nil for a cap, and unless PeakKnown is All or Some.
	Peak      *uint64   `json:"peak"`
	PeakKnown Known     `json:"peak_known,omitempty"`
	PeakAt    time.Time `json:"peak_at,omitzero"`

	changed bool
}

// A Limit is one that was in force.
type Limit struct {
	rule.Limit
	Default bool      `json:"default,omitempty"`
	Until   time.Time `json:"until,omitzero"` // if it is temporary
}

// A Change is a change of the limit in force.
type Change struct {
	Time    time.Time  `json:"time"`
	Program string     `json:"program"`
	Count   rule.Count `json:"count"`
	Was     *Limit     `json:"was"`
	Now     *Limit     `json:"now"`
	Cause   string     `json:"cause"`
	By      string     `json:"by,omitempty"` // never in a member's report
}

// The causes of a change.
const (
	causeSet       = "set-limit"
	causeTemporary = "temporary limit"
	causeEnded     = "temporary limit ended"
	causePlanned   = "planned limit"
	causeUpload    = "upload"
)

// A Command is something that Market Operations or a member did.
type Command struct {
	Record uint64    `json:"record"`
	Time   time.Time `json:"time"`
	Text   string    `json:"text"`
}
