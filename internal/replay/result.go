package replay

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Result is what the rule made of recorded flow.
type Result struct {
	Events   uint64           `json:"events"`
	Accepted uint64           `json:"accepted"` // orders; a cross is one for each side
	Rejected uint64           `json:"rejected"`
	Triggers []Verdict        `json:"triggers"`
	Warnings []Verdict        `json:"warnings"`
	Units    map[string]*Unit `json:"units"`
}

// A Unit is how a business unit ended.
type Unit struct {
	State          rule.State `json:"state"`
	Quotes         string     `json:"quotes"` // open or removed
	Accepted       uint64     `json:"accepted"`
	Rejected       uint64     `json:"rejected"`
	QuotesRejected uint64     `json:"quotes_rejected,omitempty"`
	// ShadowState is what State would be, were the unit's market enforced.
	ShadowState rule.State `json:"shadow_state,omitempty"`
}

// A Verdict is a trigger or a warning.
type Verdict struct {
	Event  uint64      `json:"event,omitempty"` // none for an operator's command to a daemon
	Time   time.Time   `json:"time"`
	Target string      `json:"target"`
	Count  rule.Count  `json:"count"`
	Value  *uint64     `json:"value,omitempty"` // nil for a kill, like Limit
	Limit  *uint64     `json:"limit,omitempty"`
	Action rule.Action `json:"action,omitempty"` // none for a warning
	Shadow bool        `json:"shadow,omitempty"`

	Program string `json:"-"`
	Seconds uint32 `json:"-"`
}

// Effect is a trigger's action, or "warning".
func (v Verdict) Effect() string { return cmp.Or(v.Action.String(), "warning") }

// Verdicts returns the warnings and the triggers together, in order of event.
func (r *Result) Verdicts() []Verdict {
	all := slices.Concat(r.Warnings, r.Triggers)
	slices.SortStableFunc(all, func(a, b Verdict) int { return cmp.Compare(a.Event, b.Event) })
	return all
}

// NewVerdict returns a trigger or a warning in the shape that commands print.
func NewVerdict(at time.Time, from *record.Trigger) Verdict {
	v := Verdict{
		Event: from.Event, Time: at, Target: from.Target, Count: from.Count, Shadow: from.Shadow,
		Program: from.Program, Seconds: from.Seconds,
	}
	if from.Count != rule.Manual {
		v.Value, v.Limit = new(from.Value), new(from.Limit.Limit)
	}
	if from.ID != 0 {
		v.Action = from.Action
	}
	return v
}

// record adds a trigger or a warning.
func (r *Result) record(at time.Time, from *record.Trigger) {
	if v := NewVerdict(at, from); from.ID == 0 {
		r.Warnings = append(r.Warnings, v)
	} else {
		r.Triggers = append(r.Triggers, v)
	}
}

func newResult() *Result {
	return &Result{Triggers: []Verdict{}, Warnings: []Verdict{}, Units: map[string]*Unit{}}
}
