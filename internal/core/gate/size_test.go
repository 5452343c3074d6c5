package gate_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// noon is when a rig begins.
var noon = time.Date(2016, 7, 25, 12, 0, 0, 0, time.UTC).UnixNano()

const minute = int64(time.Minute)

// limit returns a limit for the day, or a cap.
func limit(target string, c rule.Count, most uint64) rule.LimitRow {
	return rule.LimitRow{Target: target, Count: c, Limit: rule.Limit{Limit: most, Action: c.DefaultAction()}}
}

func planned(row rule.LimitRow, from int64) rule.LimitRow {
	row.From = from
	return row
}

// rigWith returns a rig whose daemon is up. A may send a thousand orders a day.
func rigWith(t *testing.T, ringSlots int, modify rule.Modify, rows ...rule.LimitRow) *heap.Rig {
	s := heap.Settings(1000, rule.Day)
	s.Limits, s.Policy.Modify = append(s.Limits, rows...), modify
	return heap.NewRig(t, ringSlots, s).Up()
}

func countOf(r *heap.Rig, unit uint32, c rule.Count) uint64 {
	v := r.Loop.View()
	k, _ := c.CounterOn(rule.ISE)
	return v.Count(v.UnitState(unit).Program, k, 0).Value
}

func TestCapsNeedNoDaemon(t *testing.T) {
	r := rigWith(t, 64, rule.ModifyAny, limit("A", rule.QuantityCap, 100), limit("A", rule.NotionalCap, 0))
	g := r.Gate(0)
	r.Loop, r.Waited = nil, 0
	for _, c := range []struct {
		size         rule.Size
		order, alter gate.Verdict
	}{
		{rule.Size{Quantity: 100}, gate.Accepted, gate.Accepted},
		{rule.Size{Quantity: 101}, gate.Cap, gate.Cap},
		{rule.Size{Quantity: 1, Value: 1}, gate.Cap, gate.Cap},
		{rule.Size{Quantity: 1, Value: rule.NotStated}, gate.Cap, gate.Accepted},
	} {
		want(t, fmt.Sprint("an order of ", c.size), g.OrderSized(heap.A, rule.Stock, c.size.Quantity, c.size.Value, r.Wall, 0), c.order)
		want(t, fmt.Sprint("a cross of ", c.size), g.CrossSized(heap.B, heap.A, 0, c.size.Quantity, c.size.Value, r.Wall, 0), c.order)
		want(t, fmt.Sprint("a change to ", c.size), g.Modify(heap.A, false, c.size, r.Wall), c.alter)
	}
	want(t, "a unit with no cap", g.OrderSized(heap.B, 0, rule.NotStated, rule.NotStated, r.Wall, 0), gate.Accepted)
	want(t, "a call with no size", g.Order(heap.A, 0, r.Wall, 0), gate.Accepted)
	want(t, "waited", r.Waited, 0)
	want(t, "tallied", [2]uint64{r.Seats[0].Capped, r.Seats[0].Unmodified}, [2]uint64{9, 2})
	r.Up().Run()
	want(t, "events", r.Arena.Position, 4)
	want(t, "calls that escaped the caps", r.Arena.Unstated[heap.A], arena.Unstated{Orders: 1})

	r.Do(rule.Command{Op: rule.OpSetLimit, Target: "A", Count: rule.NotionalCap})
	want(t, "with one cap taken away", g.OrderSized(heap.A, 0, 1, rule.NotStated, r.Wall, 0), gate.Accepted)
	r.Do(rule.Command{Op: rule.OpKill, Target: "A", Limit: rule.Limit{Action: rule.Block}})
	want(t, "a killed unit is told that first", g.OrderSized(heap.A, 0, 101, 0, r.Wall, 0), gate.Kill)
}

func TestALeaseCarriesNoOrderPastACap(t *testing.T) {
	r := rigWith(t, 64, rule.ModifyAny, limit("A", rule.QuantityCap, 100), planned(limit("A", rule.NotionalCap, 7), noon+minute))
	g := r.Gate(0)
	offer(r, g, heap.A, 1)
	want(t, "leased", leased(r, 0, func() { g.OrderSized(heap.A, 0, 100, 8, noon+minute-1, 0) }), true)
	want(t, "above the cap", g.OrderSized(heap.A, 0, 101, 7, r.Wall, 0), gate.Cap)
	want(t, "above the planned cap", g.OrderSized(heap.A, 0, 100, 8, noon+minute, 0), gate.Cap)
	r.Do(rule.Command{Op: rule.OpSetLimit, Target: "A", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 5, Action: rule.Reject}})
	offer(r, g, heap.A, 1)
	want(t, "above a new cap", g.OrderSized(heap.A, 0, 6, 7, r.Wall, 0), gate.Cap)
}

func TestPlannedCapsHoldWithNoDaemon(t *testing.T) {
	var rows []rule.LimitRow
	caps := []uint64{10, 50, 20, 60, 70, 30, 80}
	for i, most := range caps {
		rows = append(rows, planned(limit("A", rule.QuantityCap, most), noon+int64(i+1)*minute))
	}
	r := rigWith(t, 64, rule.ModifyAny, rows...)
	g := r.Gate(0)
	holds := func(at int64, most uint64) {
		t.Helper()
		want(t, fmt.Sprint("at the cap of ", most), g.Modify(heap.A, false, rule.Size{Quantity: most}, at), gate.Accepted)
		want(t, fmt.Sprint("above the cap of ", most), g.Modify(heap.A, false, rule.Size{Quantity: most + 1}, at), gate.Cap)
	}
	want(t, "before the first", g.OrderSized(heap.A, 0, 1000, 0, noon+minute-1, 0), gate.Accepted)
	for i, most := range caps {
		if i >= layout.CapSteps-3 && i < len(caps)-1 {
			most = 20 // the strictest of those that the annex has no room for
		}
		holds(noon+int64(i+1)*minute, most)
	}
	r.Pass(4*time.Minute + 3*time.Second)
	r.Run()
	for i := 3; i < len(caps); i++ {
		holds(noon+int64(i+1)*minute, caps[i])
	}
}

func TestAPlannedLimitIsExactWithNoDaemon(t *testing.T) {
	for name, stamp := range map[string]func(wall int64) int64{
		"honest": func(wall int64) int64 { return wall }, "none": func(int64) int64 { return 0 }, "slow": func(wall int64) int64 { return wall - 5e9 },
	} {
		r := rigWith(t, 512, rule.ModifyAny, planned(limit("A", rule.OrdersSimple, 40), noon+minute))
		gates := attach(r, 3)
		for k, g := range gates {
			g.Order(heap.A, 0, stamp(r.Wall), 0)
			want(t, "an order before the plan is leased, with stamps "+name, leased(r, k, func() { g.Order(heap.A, 0, stamp(r.Wall), 0) }), name != "slow")
		}
		r.Run()
		r.Loop.SweepAll()
		r.Loop = nil
		r.Pass(time.Minute)
		accepted := 6
		for i := range 100 {
			if gates[i%3].Order(heap.A, 0, stamp(r.Wall), 0) == gate.Accepted {
				accepted++
			}
		}
		want(t, "accepted, with stamps "+name, accepted, 41)
	}
}

func TestAPlanThatRaisesALimitCostsNothing(t *testing.T) {
	r := rigWith(t, 64, rule.ModifyAny, planned(limit("A", rule.OrdersSimple, 2000), noon+minute))
	want(t, "extras", r.Table.Flags[heap.A]&layout.FlagExtras, 0)
}

func TestNoOrderFollowsABreachOfAFurtherCount(t *testing.T) {
	const value = 3_000_000_000
	for c, most := range map[rule.Count]uint64{rule.Trades: 200, rule.Notional: 200 * value} {
		r := rigWith(t, 512, rule.ModifyReduce, limit("A", c, most))
		gates := attach(r, 3)
		for k, g := range gates {
			offer(r, g, heap.A, 1)
			g.FillValued(heap.A, 0, 9, value, r.Wall, 0)
			want(t, "a second fill is leased", leased(r, k, func() { g.FillValued(heap.A, 0, 9, value, r.Wall, 0) }), true)
		}
		r.Loop = nil
		for i := range 194 {
			gates[i%2].FillValued(heap.A, 0, 9, value, r.Wall, 0)
		}
		want(t, "an order at the limit", gates[2].Order(heap.A, 0, r.Wall, 0), gate.Accepted)
		want(t, "a modification at the limit", gates[2].Modify(heap.A, false, rule.Size{}, r.Wall), gate.Accepted)
		gates[0].FillValued(heap.A, rule.Complex, 9, 1, r.Wall, 0)
		r.Waited = 0
		want(t, "a modification after the breach", gates[2].Modify(heap.A, false, rule.Size{}, r.Wall), gate.Unavailable)
		want(t, "waited for it", r.Waited, 0)
		want(t, "an order after the breach", gates[2].Order(heap.A, 0, r.Wall, 0), gate.Unavailable)
		r.Up().Run()
		want(t, "count", countOf(r, heap.A, c), most+1)
		want(t, "a modification", gates[2].Modify(heap.A, false, rule.Size{}, r.Wall), gate.Limit)
		want(t, "a reduction", gates[2].Modify(heap.A, true, rule.Size{}, r.Wall), gate.Accepted)
	}
}

func TestDeferredFillsKeepTheirNumberAndValue(t *testing.T) {
	r := rigWith(t, 16, rule.ModifyAny, limit("A", rule.Trades, 1000), limit("A", rule.Notional, rule.MaxLimit))
	g := r.Gate(0)
	r.Loop = nil
	contracts, value := uint64(0), uint64(0)
	for i := range uint64(100) {
		g.CrossFillValued(heap.A, heap.A, rule.Book(i%2), uint32(i+1), rule.MaxValue-i, r.Wall, i+1)
		contracts, value = contracts+2*(i+1), value+2*(rule.MaxValue-i)
	}
	g = r.Gate(0)
	r.Up().Run()
	for !g.Sync() {
		r.Run()
	}
	want(t, "contracts", countOf(r, heap.A, rule.ContractsSimple)+countOf(r, heap.A, rule.ContractsComplex), contracts)
	want(t, "trades", countOf(r, heap.A, rule.Trades), 200)
	want(t, "notional", countOf(r, heap.A, rule.Notional), value)
}

func TestAFillWithNoSoundValueCountsAndIsNoticed(t *testing.T) {
	r := rigWith(t, 16, rule.ModifyAny, limit("A", rule.Trades, 1000), limit("A", rule.Notional, rule.MaxLimit))
	g := r.Gate(0)
	r.Loop = nil
	g.FillValued(heap.A, 0, 1, 7, r.Wall, 0)
	clear(r.Leases.Values[0])
	g.Fill(heap.A, 0, 1, r.Wall, 0)
	g.FillValued(heap.A, 0, 1, rule.NotStated, r.Wall, 0)
	g.FillValued(heap.A, 0, 1, rule.MaxValue+1, r.Wall, 0)
	r.Up().Run()
	for range 4 {
		g.Fill(heap.A, 0, 1, r.Wall, 0) // the last is read into the place of an event that had a value
	}
	r.Run()
	want(t, "trades", countOf(r, heap.A, rule.Trades), 8)
	want(t, "notional", countOf(r, heap.A, rule.Notional), rule.MaxValue)
	want(t, "noticed", r.Arena.Unstated[heap.A], arena.Unstated{Fills: 6})
}

func TestAnUnlistedUnitIsRefusedUntilItIsNamed(t *testing.T) {
	s := heap.Settings(10, 1)
	s.Policy.Unlisted = rule.UnlistedRefuse
	r := heap.NewRig(t, 16, s).Up()
	g := r.Gate(0)
	typo, err := g.Lookup("AA")
	want(t, "error", err, nil)
	want(t, "order", g.Order(typo, 0, r.Wall, 0), gate.Unlisted)
	want(t, "cross", g.Cross(heap.A, typo, 0, r.Wall, 0), gate.Unlisted)
	want(t, "quote", g.Quote(typo), gate.Unlisted)
	s.Units = append(s.Units, rule.UnitRow{Unit: "AA", Member: "Acme"})
	r.Do(rule.Command{Op: rule.OpSettings, Settings: &s})
	want(t, "order, once it is listed", g.Order(typo, 0, r.Wall, 0), gate.Accepted)
	want(t, "quote, once it is listed", g.Quote(typo), gate.Accepted)
}
