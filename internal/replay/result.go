package replay

import (
	"cmp"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Result is what the rule made of recorded flow.
type Result struct {
	Events   uint64           `json:"events"`
	Accepted uint64           `json:"accepted"` // orders; a cross is one for each side
	Rejected uint64           `json:"rejected"`
	Triggers []Trigger        `json:"triggers"`
	Warnings []Trigger        `json:"warnings"`
	Units    map[string]*Unit `json:"units"`
}

// A Unit is how a business unit ended.
type Unit struct {
	State                 rule.State `json:"state"`
	Quotes                string     `json:"quotes"` // open or removed
	Accepted              uint64     `json:"accepted"`
	Rejected              uint64     `json:"rejected"`
	QuotesRejected        uint64     `json:"quotes_rejected,omitempty"`
	ModificationsRejected uint64     `json:"modifications_rejected,omitempty"`
	// OverCap is how many of the rejected orders were above a cap, or did not state a capped figure.
	OverCap uint64 `json:"over_cap,omitempty"`
	// Refused says that no table lists the unit, and that the exchange refuses such units.
	Refused bool `json:"refused,omitempty"`
	// ShadowState is what State would be, were the unit's market enforced.
	ShadowState rule.State `json:"shadow_state,omitempty"`
}

// TriggersAndWarnings returns the warnings and the triggers together, in order of event.
func (r *Result) TriggersAndWarnings() []Trigger {
	all := slices.Concat(r.Warnings, r.Triggers)
	slices.SortStableFunc(all, func(a, b Trigger) int { return cmp.Compare(a.Event, b.Event) })
	return all
}

// add adds a trigger or a warning.
func (r *Result) add(t Trigger) {
	if t.IsWarning() {
		r.Warnings = append(r.Warnings, t)
	} else {
		r.Triggers = append(r.Triggers, t)
	}
}

func newResult() *Result {
	return &Result{Triggers: []Trigger{}, Warnings: []Trigger{}, Units: map[string]*Unit{}}
}
