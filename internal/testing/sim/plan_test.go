//go:build mwrpsim

package sim

import (
	"math"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file draws a run from its seed. Each run has its own mix of faults, since
// one that has all of them at once reaches few of the rare states.

const (
	never    = math.MaxInt64
	second   = int64(time.Second)
	tickTime = int64(time.Microsecond)
	// bystander is a unit whose limits are out of reach, and that no command names.
	bystander = "Bystander"
)

var (
	countFrom = time.Date(2016, 7, 25, 9, 0, 0, 0, time.UTC).UnixNano()
	listed    = []rule.UnitRow{
		{Unit: bystander, Member: "Acme"},
		{Unit: "A", Member: "Acme", Group: "G"},
		{Unit: "B", Member: "Acme", Market: rule.Gemini, Group: "G"},
		{Unit: "C", Member: "Acme"},
		{Unit: "M", Member: "Acme", Market: rule.Mercury, Group: "H"},
		{Unit: "N", Member: "Acme", Market: rule.Mercury, Group: "H"},
	}
	unitNames = []string{bystander, "A", "B", "C", "M", "N", "New1", "New2"}
)

type plan struct {
	engineCount, ringSlots, lives, calls int
	burst                                int // the most points that a process runs at a stretch
	killEvery, stallEvery, commandEvery  int
	memberKillEvery, noticeEvery         int
	outOfOrder                           bool  // the engines carry delete requests out in any order
	maxWait                              int64 // ticks
	// The model counts a late event at the latest time, and the rule at its own. So
	// either periods are short and time jumps when nothing can be late (windows),
	// or periods outlast the run and each call has a stamp of its own.
	windows       bool
	roomy         bool // no limit is so low that it leaves nothing to lease
	regroups      bool
	sized         bool     // it has the further counts, caps, planned limits and modifications
	steady        bool     // and every listed program has the further counts and a cap throughout
	opening       int64    // when the run begins
	releasedEvery int      // one engine in so many has the first release's client
	swaps         bool     // and an engine may come back with the other
	busy          []string // the units that trade, some more than once
	settings      rule.Settings
}

func (w *world) drawPlan() {
	w.plan = plan{
		engineCount: pick(w, 1, 1, 2, 2, 3, 4), ringSlots: pick(w, 8, 8, 16, 64, 512), lives: pick(w, 1, 1, 1, 2),
		calls: pick(w, 20, 60, 120), burst: pick(w, 4, 30, 300),
		killEvery: pick(w, 0, 60, 200, 1000), stallEvery: pick(w, 0, 40, 400), commandEvery: pick(w, 0, 4, 15, 60),
		maxWait: pick[int64](w, 100, 2000, 1<<40), windows: w.oneIn(2), regroups: w.oneIn(4),
		opening: countFrom + 1800*second, releasedEvery: pick(w, 0, 0, 0, 1, 2, 2), swaps: w.oneIn(4), roomy: w.oneIn(2),
	}
	w.memberKillEvery, w.noticeEvery, w.outOfOrder = pick(w, 0, 0, 10, 40), pick(w, 0, 1, 4), w.oneIn(3)
	w.sized, w.steady = w.oneIn(2), w.oneIn(2)
	if w.sized && !w.oneIn(4) {
		w.releasedEvery, w.swaps = 0, false
	}
	if early := w.oneIn(4); early && w.windows {
		w.opening = countFrom - second
	} else if early {
		w.opening = countFrom - pick[int64](w, 2000, 20_000)*tickTime
	}
	for range pick(w, 1, 2, 4, 10) {
		w.busy = append(w.busy, pick(w, unitNames...))
	}
	policy := rule.DefaultPolicy()
	policy.MinPeriod = rule.Millisecond
	policy.TimeZone = "UTC"
	if w.sized {
		policy.Modify = pick(w, rule.ModifyReduce, rule.ModifyNone)
	}
	for c := range policy.Defaults {
		if c := rule.Count(c); c != rule.Curtailments {
			policy.Defaults[c] = w.drawLimit(c)
		}
	}
	w.settings = w.drawSettings(policy, listed)
	w.logf("%+v", w.plan)
}

func (w *world) drawLimit(c rule.Count) rule.Limit {
	l := rule.Limit{
		Limit:  pick[uint64](w, 0, 1, 3, 5, 10, 20, 40, 1000),
		Period: pick(w, 3600*rule.Second, rule.Day),
		Action: pick(w, rule.Block, rule.Block, rule.DeleteDayAndBlock, rule.DeleteAndBlock, rule.Notify),
		Warn:   pick[uint8](w, 0, 0, 50),
	}
	if w.roomy {
		l.Limit = pick[uint64](w, 20, 40, 80)
	}
	if w.windows {
		l.Period = pick(w, 250*rule.Millisecond, rule.Second, 2*rule.Second, rule.Day)
	}
	switch c {
	case rule.Curtailments:
		l.Limit /= 4
		if l.Action != rule.Notify {
			l.Action = rule.RemoveQuotes
		}
	case rule.ContractsSimple, rule.ContractsComplex, rule.ContractsTotal:
		l.Limit *= pick[uint64](w, 10, 100)
	case rule.Trades:
		l.Limit /= 2
	case rule.Notional:
		l.Limit *= money
	case rule.QuantityCap:
		return rule.Limit{Limit: pick[uint64](w, smallOrder, largeOrder-1), Action: rule.Reject}
	}
	return l
}

// Every cap lets a small order in, and none a large one. money is beyond 32 bits.
const smallOrder, largeOrder, money = 5, 25, 1 << 33

var further = []rule.Count{rule.Trades, rule.Notional, rule.QuantityCap}

// drawChange returns a count and its new limit, which may be none.
func (w *world) drawChange() (rule.Count, rule.Limit) {
	c := pick(w, rule.OrdersSimple, rule.Count(w.rng.IntN(rule.NumEventKinds)))
	if w.sized && w.oneIn(2) {
		c = pick(w, further...)
		if !w.steady && w.oneIn(3) {
			return c, rule.Limit{}
		}
	}
	return c, w.drawLimit(c)
}

// drawPlanTime returns a time that the run is likely to reach.
func (w *world) drawPlanTime() int64 {
	if w.windows {
		return max(w.stamp, w.opening) + pick(w, 1, second/2, second, 2*second)
	}
	return w.now() + pick[int64](w, 500, 5000, 15_000, 30_000)*tickTime
}

func programOf(u rule.UnitRow) string {
	if u.Group != "" {
		return u.Group
	}
	return u.Unit
}

// drawSettings gives every count of every program a row.
func (w *world) drawSettings(policy rule.Policy, units []rule.UnitRow) rule.Settings {
	s := rule.Settings{Policy: policy, Units: units}
	for i, u := range units {
		if slices.ContainsFunc(units[:i], func(v rule.UnitRow) bool { return programOf(v) == programOf(u) }) {
			continue
		}
		for c := range rule.Count(rule.NumEventKinds) {
			if _, exists := c.CounterOn(u.Market); exists {
				l := w.drawLimit(c)
				if u.Unit == bystander {
					l.Limit = rule.MaxLimit
				}
				s.Limits = append(s.Limits, rule.LimitRow{Target: programOf(u), Count: c, Limit: l})
			}
		}
		if !w.sized || u.Unit == bystander {
			continue
		}
		for _, c := range further {
			if w.steady || w.oneIn(2) {
				s.Limits = append(s.Limits, rule.LimitRow{Target: programOf(u), Count: c, Limit: w.drawLimit(c)})
			}
		}
		c, l := w.drawChange()
		if _, exists := c.CounterOn(u.Market); exists {
			s.Limits = append(s.Limits, rule.LimitRow{Target: programOf(u), Count: c, Limit: l, From: w.drawPlanTime()})
		}
	}
	return s
}

var killActions = []rule.Action{rule.Block, rule.DeleteDayAndBlock, rule.DeleteAndBlock, rule.RemoveQuotes}

// drawCommand returns an operator's command, which the daemon may refuse.
func (w *world) drawCommand() rule.Command {
	c := rule.Command{Target: pick(w, "G", "G", "H", "A", "B", "C", "M", "New1")}
	c.Op = pick(w, rule.OpEnable, rule.OpEnable, rule.OpEnable, rule.OpEnable, rule.OpKill, rule.OpSetLimit, rule.OpSetLimit, rule.OpSettings)
	if w.sized && w.oneIn(4) {
		c.Op = pick(w, rule.OpPlanLimit, rule.OpPlanLimit, rule.OpWithdraw)
	}
	switch c.Op {
	case rule.OpKill:
		c.Limit.Action = pick(w, killActions...)
	case rule.OpSetLimit, rule.OpPlanLimit, rule.OpWithdraw:
		c.Count, c.Limit = w.drawChange()
		if c.Op == rule.OpPlanLimit {
			c.From = w.drawPlanTime()
		}
		if c.Target == "New1" {
			c.Target = "C" // settings would take an unlisted unit's limit away, which the model cannot
		}
	case rule.OpSettings:
		units := slices.Clone(listed)
		for i := 1; w.regroups && i < len(units); i++ {
			units[i].Group = pick(w, "", "G", "G")
			if units[i].Market == rule.Mercury && units[i].Group != "" {
				units[i].Group = "H"
			}
		}
		s := w.drawSettings(w.settings.Policy, units)
		c.Target, c.Settings = "", &s
	}
	return c
}

type kind int

const (
	order kind = iota
	quote
	fill
	curtailment
	modification
	memberKill
)

// An op is one entry in an engine's sequenced stream.
type op struct {
	kind   kind
	names  []string // one unit, or two
	book   rule.Book
	amount uint32
	seq    uint64
	size   uint64 // an order's or a modification's quantity, or a fill's value; 0 for a call that states none
	action rule.Action
}

func (w *world) drawOp(seq uint64) op {
	o := op{kind: pick(w, order, order, order, order, order, fill, fill, quote, curtailment), names: []string{pick(w, w.busy...)}, amount: 1, seq: seq}
	if w.sized && w.oneIn(8) {
		o.kind = modification
	}
	if w.sized && !w.oneIn(8) {
		o.size = pick[uint64](w, smallOrder, smallOrder, smallOrder, smallOrder, smallOrder+1, largeOrder)
	}
	if o.names[0] != bystander && w.oneIn(w.memberKillEvery) {
		o.kind, o.action = memberKill, pick(w, killActions...)
	}
	if o.kind != order && o.kind != fill {
		return o
	}
	o.book = pick(w, rule.Simple, rule.Simple, rule.Simple, rule.Complex, rule.Stock)
	if w.oneIn(5) {
		o.names = append(o.names, pick(w, w.busy...))
	}
	if o.kind == fill {
		o.amount = pick[uint32](w, 1, 5, 10, 40)
		o.size = o.size * money / 10
		if w.oneIn(100) && !w.sized {
			o.amount = 2*rule.MaxQuantity + 1 // more than a slot holds
		}
	}
	return o
}

// now returns the time for an event.
func (w *world) now() int64 {
	if w.windows {
		return w.stamp
	}
	return w.opening + w.tick*tickTime
}

// keepTime makes time jump, often to the very edge of a window.
func (w *world) keepTime() {
	w.holding = w.windows && (w.holding || w.oneIn(150))
	if !w.holding {
		return
	}
	for _, e := range w.engines {
		// One ring keeps its own order, so a lone engine's backlog may span the jump.
		if e.calling || e.seat.Deferring != 0 || e.seat.Intent.Set != 0 || len(w.engines) > 1 && w.Table.Seats[e.index].Cursor != e.observed {
			return
		}
	}
	w.stamp += pick(w, 1, second/2, second/2, second-1, second, second, 2*second, 8*3600*second)
	w.holding = false
	w.seen["time jump"]++
	w.logf("time jumps to %s", time.Unix(0, w.stamp).UTC())
}
