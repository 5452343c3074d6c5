package rule_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/model"
)

// A pair is a machine and the model, given the same input.
type pair struct {
	*rig
	model *model.Model
}

func newPair(r *rig, s rule.Settings) pair {
	m, err := model.New(s)
	must(r.t, err)
	return pair{r, m}
}

// offer gives e to the model, and reports whether it was accepted.
func (p pair) offer(e rule.Event) bool {
	unit, contra := string(p.UnitName(e.Unit)), string(p.UnitName(e.Contra))
	switch {
	case e.Count == rule.Curtailments:
		p.model.Curtailment(e.Time, unit)
	case e.Count >= rule.ContractsSimple:
		book := rule.Book(e.Count - rule.ContractsSimple)
		p.model.Fill(e.Time, unit, book, uint64(e.Amount), e.Value)
		if e.Contra != 0 {
			p.model.Fill(e.Time, contra, book, uint64(e.Amount), e.Value)
		}
	case e.Contra != 0:
		return p.model.Cross(e.Time, unit, contra, rule.Book(e.Count))
	default:
		return p.model.Order(e.Time, unit, rule.Book(e.Count))
	}
	return true
}

// sameRecords compares a round's records with the model's.
func (p pair) sameRecords(records []rule.Trigger) {
	var got []model.Record
	for _, r := range records {
		target, unit, _, _ := p.TriggerNames(&r)
		if r.Count == rule.Manual && r.Unit != 0 {
			target = unit
		}
		m := model.Record{Warning: r.ID == 0, Time: r.Time, Target: string(target), Count: r.Count, Value: r.Value, Limit: r.Limit.Limit}
		if !m.Warning {
			m.Action = r.Limit.Action
		}
		got = append(got, m)
	}
	if !slices.Equal(got, p.model.Records) {
		p.t.Fatalf("records:\n got %+v\nwant %+v", got, p.model.Records)
	}
	p.model.Records = nil
}

func (p pair) sameState(now int64) {
	p.model.Tick(now)
	for i := uint32(1); i <= p.Units(); i++ {
		u := p.Unit(i)
		if state, quotes := p.model.State(u.Name), p.model.QuotesRemoved(u.Name); u.State != state || u.QuotesRemoved != quotes {
			p.t.Fatalf("%s is %s, quotes removed %t; want %s, %t", u.Name, u.State, u.QuotesRemoved, state, quotes)
		}
		for _, c := range p.Program(u.Program, now).Counts {
			if want := p.model.Value(u.Name, c.Count); c.Value != want {
				p.t.Fatalf("%s of %s is %d, want %d", c.Count, u.Name, c.Value, want)
			}
		}
	}
}

func TestMachineAgreesWithTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, settings, now := drawRig(t)
		p := newPair(r, settings)
		command := func(c rule.Command) {
			c.Time = now
			p.sameRecords(p.mustDo(c))
		}
		flow := func(t *rapid.T) {
			accepted := slices.DeleteFunc(drawFlow(t, &now, p.Units()), func(e rule.Event) bool { return !p.offer(e) })
			var records []rule.Trigger
			for batch := range slices.Chunk(accepted, pick(t, "batch", rule.MaxBatch, 1, 7)) {
				records = append(records, p.apply(batch...)...)
			}
			p.sameRecords(records)
		}
		t.Repeat(map[string]func(*rapid.T){
			"flow": flow, "more flow": flow, "yet more flow": flow,
			"pause": func(t *rapid.T) { now += drawPause(t) },
			"sweep": func(t *rapid.T) {
				p.idle(rapid.IntRange(1, rule.MaxBatch).Draw(t, "counters"))
				p.Commit()
			},
			"enable": func(t *rapid.T) {
				target := pick(t, "target", targetNames...)
				p.model.Enable(nonzero(&now), target)
				command(rule.Command{Op: rule.OpEnable, Target: target})
			},
			"kill": func(t *rapid.T) {
				target, action := pick(t, "target", targetNames...), pick(t, "action", killActions...)
				p.model.Kill(nonzero(&now), target, action)
				command(rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: action}})
			},
			"set-limit": func(t *rapid.T) {
				target, c := pick(t, "target", programNames...), pick(t, "count", limited...)
				l := randomChange(drawRand(t), c)
				p.model.SetLimit(nonzero(&now), target, c, l)
				command(rule.Command{Op: rule.OpSetLimit, Target: target, Count: c, Limit: l})
			},
			"plan-limit": func(t *rapid.T) {
				row := rule.LimitRow{Target: pick(t, "target", programNames...), Count: pick(t, "count", limited...)}
				row.Limit, row.From = randomChange(drawRand(t), row.Count), max(nonzero(&now), 0)+max(drawPause(t), 1)
				p.model.Plan(now, row)
				command(rule.Command{Op: rule.OpPlanLimit, Target: row.Target, Count: row.Count, Limit: row.Limit, From: row.From})
			},
			"withdraw": func(t *rapid.T) {
				command(rule.Command{Op: rule.OpTick, Time: nonzero(&now)})
				if plans := p.Plans(); len(plans) > 0 {
					row := pick(t, "plan", plans...)
					row.From = pick(t, "from", row.From, 0)
					p.model.Withdraw(now, row)
					command(rule.Command{Op: rule.OpWithdraw, Target: row.Target, Count: row.Count, From: row.From})
				}
			},
			"": func(*rapid.T) {
				if plans := p.Plans(); len(plans) > 0 && plans[0].From <= now { // a view shows a plan only once the clock has reached it
					command(rule.Command{Op: rule.OpTick})
				}
				p.sameState(now)
			},
		})
	})
}

// nonzero steps over Unix time 0, which in a command means that it has no time.
func nonzero(now *int64) int64 {
	if *now == 0 {
		*now = 1
	}
	return *now
}
