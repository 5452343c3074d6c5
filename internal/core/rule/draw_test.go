package rule_test

import (
	"math/rand/v2"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file draws the inputs of the property tests.

var (
	exchange = []rule.UnitRow{
		{Unit: "A", Member: "Acme", Market: rule.ISE, Group: "G"},
		{Unit: "B", Member: "Acme", Market: rule.Gemini, Group: "G"},
		{Unit: "C", Member: "Cole", Market: rule.Gemini},
		{Unit: "M", Member: "Acme", Market: rule.Mercury, Group: "H"},
		{Unit: "N", Member: "Acme", Market: rule.Mercury, Group: "H"},
	}
	unitNames    = []string{"A", "B", "C", "M", "N"}
	programNames = []string{"G", "C", "H"}
	targetNames  = append([]string{"G", "H"}, unitNames...)
	limited      = []rule.Count{
		rule.OrdersSimple, rule.OrdersComplex, rule.OrdersStock, rule.ContractsSimple, rule.ContractsComplex,
		rule.Curtailments, rule.Trades, rule.Notional, rule.QuantityCap, rule.NotionalCap,
	}
	killActions = []rule.Action{rule.Block, rule.DeleteDayAndBlock, rule.DeleteAndBlock, rule.RemoveQuotes}
)

func pick[T any](t *rapid.T, label string, from ...T) T {
	return rapid.SampledFrom(from).Draw(t, label)
}

func any1[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func drawRand(t *rapid.T) *rand.Rand { return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)) }

// drawCalendar returns a policy, and a first time that is often just before a
// midnight, the start of counting or a change of the clocks.
func drawCalendar(t *rapid.T) (rule.Policy, int64) {
	policy := rule.DefaultPolicy()
	policy.MinPeriod = rule.Millisecond
	start := pick(t, "start",
		[2]string{"America/New_York", "2016-07-25T09:30:00-04:00"},
		[2]string{"America/New_York", "2016-07-25T08:59:58-04:00"},
		[2]string{"America/New_York", "2016-07-25T23:59:58-04:00"},
		[2]string{"America/New_York", "2016-03-12T23:59:58-05:00"}, // a day of 23 hours follows
		[2]string{"America/New_York", "2016-11-05T23:59:58-04:00"}, // one of 25
		[2]string{"America/New_York", "1969-12-31T18:59:58-05:00"},
		[2]string{"America/New_York", "1901-01-01T08:59:58-05:00"},
		[2]string{"America/New_York", "2096-12-30T23:59:58-05:00"},
		[2]string{"America/Sao_Paulo", "2016-10-15T23:59:58-03:00"}, // midnight is skipped
		[2]string{"America/Sao_Paulo", "2017-02-18T23:59:58-02:00"}, // 23:00 comes again
		[2]string{"America/Havana", "2016-11-05T23:59:58-04:00"},    // midnight comes twice
		[2]string{"Pacific/Apia", "2011-12-29T23:59:58-10:00"},      // a date is skipped
		[2]string{"Asia/Tokyo", "2016-07-25T08:59:58+09:00"},
	)
	first, err := time.Parse(time.RFC3339, start[1])
	must(t, err)
	policy.TimeZone, policy.CountOrdersFrom = start[0], pick(t, "from", 9*time.Hour, 0)
	if pick(t, "calendar", false, true) {
		policy.Calendar = []rule.CalendarDay{{Date: rule.DateOf(first) + rule.Date(pick(t, "days", 0, 1)), CountOrdersFrom: pick(t, "late", 0, 10*time.Hour)}}
	}
	return policy, first.UnixNano()
}

func randomLimit(rng *rand.Rand, c rule.Count) rule.Limit {
	l := rule.Limit{
		Limit:  any1[uint64](rng, 0, 1, 3, 10, 40, 150, 600, rule.MaxLimit),
		Period: any1(rng, 1, 500, rule.Second, rule.Second, 2*rule.Second, 5*rule.Second, 3600*rule.Second, 86_400*rule.Second, rule.Day),
		Action: any1(rng, rule.Block, rule.DeleteDayAndBlock, rule.DeleteAndBlock, rule.Notify),
		Warn:   any1[uint8](rng, 0, 0, 1, 50, 99),
	}
	if c == rule.Curtailments && l.Action != rule.Notify {
		l.Action = rule.RemoveQuotes
	}
	if (c == rule.ContractsSimple || c == rule.ContractsComplex) && l.Limit < rule.MaxLimit {
		l.Limit *= any1[uint64](rng, 1, 20, rule.MaxQuantity)
	}
	if c == rule.Notional && l.Limit < rule.MaxLimit {
		l.Limit *= any1[uint64](rng, 1, 1<<32, rule.MaxValue)
	}
	if c.IsCap() {
		return rule.Limit{Limit: l.Limit, Action: rule.Reject}
	}
	return l
}

// randomChange is randomLimit, but may take away a limit that has no default.
func randomChange(rng *rand.Rand, c rule.Count) rule.Limit {
	if c >= rule.Curtailments && rng.IntN(4) == 0 {
		return rule.Limit{}
	}
	return randomLimit(rng, c)
}

// randomPlans plans a few limits for the rows' counts, around a time.
func randomPlans(rng *rand.Rand, rows []rule.LimitRow, now int64) []rule.LimitRow {
	for _, row := range rows {
		for _, after := range []int64{-second, second / 2, 2 * second, day} {
			row.From = now + after
			if row.From > 0 && rng.IntN(12) == 0 {
				row.Limit = randomChange(rng, row.Count)
				rows = append(rows, row)
			}
		}
	}
	return rows
}

// randomLimits gives about half of the counts of the units' programs a limit.
func randomLimits(rng *rand.Rand, units []rule.UnitRow) (rows []rule.LimitRow) {
	var done []string
	for _, u := range units {
		name := u.Group
		if name == "" {
			name = u.Unit
		}
		if slices.Contains(done, name) {
			continue
		}
		done = append(done, name)
		for _, c := range limited {
			if _, exists := c.CounterOn(u.Market); exists && rng.IntN(2) == 0 {
				rows = append(rows, rule.LimitRow{Target: name, Count: c, Limit: randomLimit(rng, c)})
			}
		}
	}
	return rows
}

// drawPause returns a gap between events that often lands on the edge of a
// period, or of the day.
func drawPause(t *rapid.T) int64 {
	whole := pick(t, "pause", 0, 0, second/1000, second/2, second, second, 2*second, 5*second, 3600*second, 9*3600*second, day-3600*second, day)
	return max(0, whole+pick[int64](t, "off by", 0, 0, -1, 1))
}

// drawFlow returns up to a batch of events from now on, for units 1 to units.
// Most are alike, so that counts fill buckets and reach their limits.
func drawFlow(t *rapid.T, now *int64, units uint32) []rule.Event {
	rng := drawRand(t)
	step := pick(t, "step", 0, 1, second/1000, second/100, second/10, second/2)
	fresh := func() rule.Event {
		e := rule.Event{Unit: 1 + rng.Uint32N(units), Count: rule.Count(rng.IntN(rule.NumEventKinds)), Amount: 1}
		if e.Count == rule.ContractsSimple || e.Count == rule.ContractsComplex {
			e.Amount = any1[uint32](rng, 1, 7, 30, 32_767, 32_768, rule.MaxQuantity)
			e.Value = any1[uint64](rng, 0, 1, 30, 1<<32, rule.MaxValue)
		}
		if e.Count != rule.Curtailments && rng.IntN(5) == 0 {
			e.Contra = 1 + rng.Uint32N(units)
		}
		return e
	}
	usual := fresh()
	events := make([]rule.Event, pick(t, "events", 1, 3, 40, 100, rule.MaxBatch))
	for i := range events {
		events[i] = usual
		if rng.IntN(4) == 0 {
			events[i] = fresh()
		}
		*now += step * any1[int64](rng, 1, 1, 1, 0, 2)
		events[i].Time, events[i].Seq = *now, rng.Uint64()
	}
	return events
}

// randomSettings regroups, moves and drops the units, and may shadow markets.
func randomSettings(rng *rand.Rand, policy rule.Policy, now int64) *rule.Settings {
	s := &rule.Settings{Policy: policy}
	for i := range s.Policy.Shadow {
		s.Policy.Shadow[i] = rng.IntN(4) == 0
	}
	for _, name := range append([]string{"D", "E"}, unitNames...) {
		row := rule.UnitRow{Unit: name, Member: "Acme", Market: rule.Market(rng.IntN(rule.NumMarkets))}
		row.Group = any1(rng, "", "G", "G", "F")
		if row.Market == rule.Mercury && row.Group != "" {
			row.Group = "H"
		}
		if rng.IntN(6) != 0 {
			s.Units = append(s.Units, row)
		}
	}
	s.Limits = randomPlans(rng, randomLimits(rng, s.Units), now)
	return s
}

// drawCommand returns any command. The machine may well refuse it.
func drawCommand(t *rapid.T, now int64, v *rule.View) rule.Command {
	rng := drawRand(t)
	c := rule.Command{Time: now, Target: any1(rng, targetNames...), Op: pick(t, "op",
		rule.OpEnable, rule.OpSetLimit, rule.OpSettings, rule.OpEnable, rule.OpSetLimit, rule.OpKill, rule.OpPause,
		rule.OpResume, rule.OpReset, rule.OpAddUnit, rule.OpTick, rule.OpSkew, rule.OpImpose, rule.OpPlanLimit, rule.OpPlanLimit, rule.OpWithdraw)}
	soon := now - v.Skew() + any1(rng, 1, second/2, 3*second, day)
	switch c.Op {
	case rule.OpEnable:
		c.KeepCounts, c.Only = rng.IntN(3) == 0, any1(rng, "", "", rule.OnlyOrders, rule.OnlyQuotes)
	case rule.OpKill:
		c.Limit.Action = any1(rng, killActions...)
	case rule.OpSetLimit, rule.OpImpose:
		c.Count = any1(rng, limited...)
		c.Limit, c.Until = randomChange(rng, c.Count), any1(rng, 0, soon)
	case rule.OpPlanLimit:
		c.Count = any1(rng, limited...)
		c.Limit, c.From = randomChange(rng, c.Count), any1(rng, soon, soon, soon-2*day)
	case rule.OpWithdraw:
		if plans := v.Plans(); len(plans) > 0 {
			row := any1(rng, plans...)
			c.Target, c.Count, c.From = row.Target, row.Count, any1(rng, 0, row.From)
		}
	case rule.OpPause:
		c.Until = soon
	case rule.OpSettings:
		c.Settings = randomSettings(rng, v.Policy(), now)
	case rule.OpAddUnit:
		c.Target = any1(rng, "D", "E", "F", "X")
	case rule.OpSkew:
		c.Skew = any1(rng, 0, second, -second, day/2, -day/2, 3*day, -3*day)
	}
	return c
}

// A round is a command, or else a batch of events, some of them late.
type round struct {
	command *rule.Command
	events  []rule.Event
}

func drawRound(t *rapid.T, now *int64, v *rule.View) round {
	if pick(t, "wait", false, false, true) {
		*now += drawPause(t)
	}
	if pick(t, "command", false, true) {
		c := drawCommand(t, *now, v)
		return round{command: &c}
	}
	events, rng := drawFlow(t, now, v.Units()), drawRand(t)
	for i := range events {
		if rng.IntN(10) == 0 {
			events[i].Time -= any1(rng, 1, second/50, second/2, second, day)
		}
	}
	return round{events: events}
}

// play runs the round but does not commit it.
func (o round) play(r *rig) (out rule.Outcome, err error) {
	if o.command == nil {
		r.Apply(o.events)
		return out, nil
	}
	c := *o.command
	return r.Do(&c)
}

// drawRig returns the exchange with random limits, and a first time.
func drawRig(t *rapid.T) (*rig, rule.Settings, int64) {
	policy, now := drawCalendar(t)
	s := rule.Settings{Policy: policy, Units: exchange, Limits: randomPlans(drawRand(t), randomLimits(drawRand(t), exchange), now)}
	return configured(t, small, s), s, now
}
