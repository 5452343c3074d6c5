package settings

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file says what new settings mean for the temporary limits, which are no part of any settings.
// Such a limit outlasts them, so the row that an operator uploads is not yet the limit in force.

// A Temporary is a limit that an operator has set until some time.
type Temporary struct {
	Program string
	Count   rule.Count
	Limit   rule.Limit
	Until   time.Time
}

// A Fate is what becomes of a Temporary under new settings.
type Fate struct {
	Name  string `json:"name"`
	Count string `json:"count"`
	Limit string `json:"limit"`
	// Until is when it gives way to Then. Both are left out if it ends at once, because its count is no more.
	Until time.Time `json:"until,omitzero"`
	Then  string    `json:"then,omitempty"`
	// Text is all of that in a sentence.
	Text string `json:"text"`
}

// fates describes the temporary limits of the draft's member, or of all.
func (d *Draft) fates(now time.Time, running []Temporary) []Fate {
	before, after := newIndex(d.inForce), newIndex(&d.Settings)
	rows, plans := rule.AsOf(d.Limits, unixNano(now))
	permanent, firstPlan := map[limitKey]rule.Limit{}, map[limitKey]rule.LimitRow{}
	for _, row := range rows {
		permanent[keyOf(row)] = row.Limit
	}
	for _, row := range slices.Backward(plans) {
		firstPlan[keyOf(row)] = row
	}
	fates := []Fate{}
	for _, t := range running {
		if d.member != "" && !before.belongs(t.Program, d.member) {
			continue
		}
		f, key := Fate{Name: t.Program, Count: t.Count.String(), Limit: Describe(t.Limit)}, limitKey{rule.Fold(t.Program), t.Count}
		f.Text = fmt.Sprintf("the temporary limit of %s %s, %s, ", f.Name, f.Count, f.Limit)
		if after.admits(t.Program, t.Count, before) {
			until, then := t.Until.UnixNano(), permanent[key]
			if plan, planned := firstPlan[key]; planned && plan.From <= until {
				until, then = plan.From, plan.Limit
			}
			f.Until, f.Then = Moment(&d.Policy, until), orDefault(then, d.Policy.Default(t.Count))
			f.Text += fmt.Sprintf("stays in force until %s, and then gives way to %s", f.Until.Format(endTime), f.Then)
		} else {
			f.Text += "ends at once, because there is no longer such a count"
		}
		fates = append(fates, f)
	}
	slices.SortFunc(fates, func(a, b Fate) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Count, b.Count)) })
	return fates
}

// endTime is the layout of the end of a temporary limit.
const endTime = time.DateTime + " MST"

// markTemporary sets Waits in each change that a temporary limit hides.
func markTemporary(changes []Change, fates []Fate) {
	until := map[[2]string]time.Time{}
	for _, f := range fates {
		until[[2]string{rule.Fold(f.Name), f.Count}] = f.Until
	}
	for i, c := range changes {
		if c.Kind == Limit {
			changes[i].Waits = until[[2]string{rule.Fold(c.Name), c.Count}]
		}
	}
}
