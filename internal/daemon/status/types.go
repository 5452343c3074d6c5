// Package status reads a daemon's shared regions, read-only, for people and for
// monitoring. It works while the daemon is dead or stuck, and never disturbs it.
package status

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Health says whether protection is running.
type Health string

// The daemon is dead if nobody holds its lock, and stuck if its heartbeat is old.
const (
	Serving Health = "serving"
	Stuck   Health = "stuck"
	Dead    Health = "dead"
)

// A Summary is the part of a Status whose size does not depend on the units.
type Summary struct {
	Daemon  Daemon   `json:"daemon"`
	Alarms  []Alarm  `json:"alarms"`
	Engines []Engine `json:"engines"`
	// Shadow lists the markets in shadow mode, where only a kill rejects anything.
	Shadow []rule.Market `json:"shadow"`
	// Modify and Unlisted are the exchange's choices. Each is left out of the JSON while it is the default.
	Modify   rule.Modify   `json:"modify_while_blocked,omitempty"`
	Unlisted rule.Unlisted `json:"unlisted_units,omitempty"`
	// CountsFrom is set while orders are accepted without being counted, to when they will be. Executions count all day.
	CountsFrom time.Time `json:"orders_count_from,omitzero"`
	// Relay is set on a host that is one of several.
	Relay *Relay `json:"relay,omitempty"`
}

// A Status is the daemon and everything that it protects, at one moment.
type Status struct {
	Summary
	// These count the units that are Stray, and that are Refused, in the whole exchange.
	StrayUnits   int `json:"stray_units"`
	RefusedUnits int `json:"refused_units"`

	Units    map[string]*Unit    `json:"units"`
	Programs map[string]*Program `json:"programs"`
}

// Daemon describes the daemon itself.
type Daemon struct {
	Health       Health        `json:"health"`
	PID          int           `json:"pid"`
	CPU          int           `json:"cpu"` // -1 if it is not pinned
	Started      time.Time     `json:"started"`
	Now          time.Time     `json:"now,omitzero"` // the present that counts are shown at, in the exchange's zone
	EventClock   bool          `json:"event_clock"`  // it runs with --clock events
	HeartbeatAge time.Duration `json:"heartbeat_age_ns"`
	StateDir     string        `json:"state_dir"`

	Events    uint64 `json:"events"`    // counted, ever
	Triggers  uint64 `json:"triggers"`  // the last trigger's ID
	Records   uint64 `json:"records"`   // the last audit record's number
	Late      uint64 `json:"late"`      // amounts that arrived after their window had passed
	InFlight  uint64 `json:"in_flight"` // orders accepted as their unit was blocked from elsewhere
	Corrected uint64 `json:"corrected"` // timestamps that the daemon did not believe
	Coarsened uint64 `json:"coarsened"` // times that the pool ran out
	Unstated  uint64 `json:"unstated"`  // every unit's Unstated, together

	Units       int    `json:"units"`
	Capacity    int    `json:"capacity"`
	PoolUsed    uint64 `json:"pool_used_bytes"`
	PoolSize    uint64 `json:"pool_bytes"`
	Journal     bool   `json:"journal"`
	JournalLag  uint64 `json:"journal_lag"`  // events not yet written
	JournalGaps uint64 `json:"journal_gaps"` // since the daemon started

	Latency Latency `json:"latency"`
	Memory  Memory  `json:"memory"`
}

// An Alarm is raised now.
type Alarm struct {
	Name   string    `json:"name"`
	Detail string    `json:"detail"`
	Since  time.Time `json:"since"`
}

// An Engine is a matching engine whose account the daemon keeps.
type Engine struct {
	Name    string `json:"name"`
	Running bool   `json:"running"`
	PID     int    `json:"pid,omitempty"`
	Seq     uint64 `json:"seq"`     // its last sequence number that was counted
	Events  uint64 `json:"events"`  // slots read from its ring
	Backlog uint64 `json:"backlog"` // slots not yet read
	Skipped uint64 `json:"skipped"` // slots that held garbage
	// Unseated reports that it has gone, and another engine has taken its seat.
	Unseated bool `json:"unseated,omitempty"`
	// Duplicates were not counted, because their sequence numbers had been. NotResent
	// are those of them that were too new to be a resend.
	Duplicates uint64 `json:"duplicates"`
	NotResent  uint64 `json:"duplicates_not_resent"`
	// Owing reports that it holds fills back, because its ring was full.
	Owing      bool     `json:"owing"`
	Waits      uint64   `json:"waits"`
	Timeouts   uint64   `json:"timeouts"`
	FailedOpen uint64   `json:"failed_open"` // orders accepted without the daemon's word
	Rejected   Rejected `json:"rejected"`
	// Capped counts the orders that were above a cap, which are in Rejected.Limit too.
	Capped                uint64 `json:"capped"`
	RejectedModifications uint64 `json:"rejected_modifications"`
	// Deletes are the requests that it has not acknowledged.
	Deletes []Delete `json:"unacknowledged_deletes"`
}

// Rejected counts rejections by reason, since the run directory was made.
type Rejected struct {
	Limit       uint64 `json:"limit"`
	Kill        uint64 `json:"kill"`
	Unavailable uint64 `json:"unavailable"`
	Price       uint64 `json:"price"`
	Quotes      uint64 `json:"quotes"` // quotes, for any reason; the others count orders
}

// A Delete is a request to cancel a unit's resting orders or quotes.
type Delete struct {
	Number uint64 `json:"number"`
	Unit   string `json:"unit"`
	Kind   string `json:"kind"` // all, day or quotes
}

// A Cancel says how far the engines have come with one of a unit's delete requests.
type Cancel struct {
	Kind    string    `json:"kind"` // all, day or quotes
	Pending bool      `json:"pending"`
	Engines []string  `json:"engines,omitempty"` // those that have yet to acknowledge it
	Asked   time.Time `json:"asked,omitzero"`
	// Done is when the daemon saw the last acknowledgement. It is zero if that is not known.
	Done time.Time `json:"done,omitzero"`
}

// A Unit is a business unit.
type Unit struct {
	Name    string      `json:"name"`
	Member  string      `json:"member,omitempty"`
	Market  rule.Market `json:"market"`
	Program string      `json:"program"`
	Listed  bool        `json:"listed"` // the units table names it
	State   rule.State  `json:"state"`
	Quotes  string      `json:"quotes"` // open or removed
	// Stray reports that no table names it, and that no operator has given it a limit.
	Stray bool `json:"stray,omitempty"`
	// Refused reports that its orders and quotes are rejected for being stray, whatever State and Quotes say.
	Refused bool `json:"refused,omitempty"`
	// Cause and QuotesCause explain a state, real or shadow, that is not open.
	Cause       *rule.Cause `json:"cause,omitempty"`
	QuotesCause *rule.Cause `json:"quotes_cause,omitempty"`
	Hold        *rule.Hold  `json:"hold,omitempty"`
	// Cancels has each request that is pending, or that the unit's present state made.
	Cancels []Cancel `json:"cancels,omitempty"`
	// Shadow is set on a market in shadow mode.
	Shadow   *Shadow  `json:"shadow,omitempty"`
	Rejected Rejected `json:"rejections"`
	// RejectedSince counts the orders rejected since it was last blocked.
	RejectedSince uint64   `json:"rejected_since_block"`
	Unstated      Unstated `json:"unstated,omitzero"`
}

// Stopped reports whether u has its orders or its quotes rejected.
func (u *Unit) Stopped() bool { return u.State != rule.Open || u.Quotes != "open" || u.Refused }

// Standing is State in a word, but "refused" for a unit that is open only in name.
func (u *Unit) Standing() string {
	if u.Refused && u.State == rule.Open {
		return Refused
	}
	return u.State.String()
}

// Refused is the one Standing that is no rule.State.
const Refused = "refused"

// Unstated counts the calls that escaped one of a unit's limits, since the run directory was made.
type Unstated struct {
	Orders uint64 `json:"orders"` // they stated no size, so no cap held them
	Fills  uint64 `json:"fills"`  // they stated no value, so they added no notional
}

// Shadow is what a unit's states would be, were its market enforced.
type Shadow struct {
	State  rule.State `json:"state"`
	Quotes string     `json:"quotes"`
}

// A Program is a group, or a lone unit.
type Program struct {
	Name        string    `json:"name"`
	Group       bool      `json:"group"`
	Owner       string    `json:"owner,omitempty"`
	Units       []string  `json:"units"`
	PausedUntil time.Time `json:"paused_until,omitzero"`
	Trigger     uint64    `json:"trigger,omitempty"` // its latest that raised a state
	Share       float64   `json:"share"`             // the highest of its counts' shares
	Counts      []Count   `json:"counts"`
	Caps        []Cap     `json:"caps,omitempty"`
	Planned     []Plan    `json:"planned,omitempty"` // in order of time
}

// A Count is one of a program's rolling sums, and its limit.
type Count struct {
	Count rule.Count `json:"count"`
	Value uint64     `json:"value"`
	rule.Limit
	Share  float64   `json:"share"`           // Value ÷ Limit; for a limit of 0, Value + 1 once it is above 0
	Slack  uint64    `json:"slack,omitempty"` // how far Value may be low, after the pool ran out
	Peak   uint64    `json:"peak"`            // today's
	PeakAt time.Time `json:"peak_at,omitzero"`
	Source string    `json:"source"`         // of the permanent limit: default, table or operator
	Until  time.Time `json:"until,omitzero"` // when a temporary limit ends
	// Due is the time of the plan that Limit comes from, while the daemon has yet to apply it. Value is then still over the old period.
	Due time.Time `json:"due,omitzero"`
}

// A Cap bounds a single order. Its fields are as in a Count.
type Cap struct {
	Count  rule.Count `json:"count"`
	Limit  uint64     `json:"limit"`
	Source string     `json:"source"`
	Until  time.Time  `json:"until,omitzero"`
	Due    time.Time  `json:"due,omitzero"`
}

// A Plan is a limit or a cap whose time is still to come.
type Plan struct {
	Count rule.Count `json:"count"`
	rule.Limit
	Removes   bool      `json:"removes,omitempty"` // it takes the limit away, and Limit means nothing
	Effective time.Time `json:"effective"`
	Source    string    `json:"source"`          // table or operator
	SetAt     time.Time `json:"set_at,omitzero"` // when the operator planned it
}
