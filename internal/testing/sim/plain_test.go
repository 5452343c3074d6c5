//go:build mwrpsim

package sim

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/model"
)

// plain follows a run in the plain model, until the units are regrouped, which
// the model cannot do.
type plain struct {
	w     *world
	model *model.Model
}

func newPlain(w *world) plain {
	if !w.windows && w.opening < countFrom {
		return plain{w, nil} // an order that is stamped before the start may be read after it; see plan.windows
	}
	m, err := model.New(w.settings)
	w.must(err)
	return plain{w, m}
}

func (p *plain) apply(v *rule.View, e rule.Event) {
	for _, u := range []uint32{e.Unit, e.Contra} {
		switch name := string(v.UnitName(u)); {
		case u == 0 || p.model == nil:
		case e.Count == rule.Curtailments:
			p.model.Curtailment(e.Time, name)
		case e.Count >= rule.ContractsSimple:
			p.model.Fill(e.Time, name, rule.Book(e.Count-rule.ContractsSimple), uint64(e.Amount), e.Value)
		default:
			p.model.Admit(e.Time, name, rule.Book(e.Count))
		}
	}
}

// do follows c. v is the state before it.
func (p *plain) do(v *rule.View, c rule.Command) {
	if c.Op == rule.OpSettings && !slices.Equal(c.Settings.Units, listed) {
		p.w.seen["regroup"]++
		p.model = nil
	}
	if c.Op == rule.OpSettings && p.w.sized {
		p.model = nil // nor can it drop the rows that new settings lack
	}
	if p.model == nil {
		return
	}
	p.model.Tick(c.Time)
	switch c.Op {
	case rule.OpEnable:
		p.model.Enable(c.Time, c.Target)
	case rule.OpKill:
		p.model.Kill(c.Time, c.Target, c.Limit.Action)
	case rule.OpSetLimit:
		p.model.SetLimit(c.Time, c.Target, c.Count, c.Limit)
	case rule.OpPlanLimit:
		p.model.Plan(c.Time, rule.LimitRow{Target: c.Target, Count: c.Count, Limit: c.Limit, From: c.From})
	case rule.OpWithdraw:
		p.model.Withdraw(c.Time, rule.LimitRow{Target: c.Target, Count: c.Count})
	case rule.OpSettings:
		before := v.Settings().Limits
		for _, row := range c.Settings.Limits {
			if !slices.ContainsFunc(before, func(old rule.LimitRow) bool {
				return old.Target == row.Target && old.Count.NameOn(rule.Mercury) == row.Count.NameOn(rule.Mercury) && old.Limit == row.Limit
			}) {
				p.model.SetLimit(c.Time, row.Target, row.Count, row.Limit)
			}
		}
	}
}

func (p *plain) sameVerdicts(got []*record.Trigger) {
	if p.model == nil {
		return
	}
	if !slices.EqualFunc(got, p.model.Records, func(v *record.Trigger, r model.Record) bool {
		return v.IsWarning() == r.Warning && v.Target == r.Target && v.Count == r.Count && v.Value == r.Value &&
			v.Limit.Limit == r.Limit && (r.Warning || v.Action == r.Action)
	}) {
		p.w.failf("wrong: %d verdicts differ from the model's %+v", len(got), p.model.Records)
	}
	p.model.Records = nil
}

func (p *plain) sameState(v *rule.View) {
	if p.model == nil {
		return
	}
	p.w.seen["compared with the model"]++
	for i := uint32(1); i <= v.Units(); i++ {
		u := v.Unit(i)
		if u.State != p.model.State(u.Name) || u.QuotesRemoved != p.model.QuotesRemoved(u.Name) {
			p.w.failf("wrong: %+v is not in the model's state", u)
		}
		for _, c := range v.Program(u.Program, v.Clock()).Counts {
			if want := p.model.Value(u.Name, c.Count); c.Value != want {
				p.w.failf("wrong: %s of %s is %d, and the model's is %d", c.Count, u.Name, c.Value, want)
			}
		}
	}
}
