package layout

import (
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/ring"
)

// The slot is written from the documented words, with another value in every byte.
func TestASlotIsAnEvent(t *testing.T) {
	want := rule.Event{
		Time: 0x0102030405060708, Seq: 0x1112131415161718, Unit: 0x21222324, Contra: 0x31323334,
		Amount: 0x41424344, Count: 0x51, Marks: 0x61,
	}
	mem := make([]byte, 2*ring.SlotSize)
	r, err := ring.New(mem)
	must(t, err)
	r.Stage(0, uint64(want.Time), want.Seq, (uint64(want.Contra)<<32)|uint64(want.Unit))
	r.Commit(0, (uint64(want.Marks)<<SlotMarksShift)|(uint64(want.Count)<<SlotCountShift)|uint64(want.Amount))

	var events [rule.MaxBatch]rule.Event
	events[0].Seat = 7 // left from an earlier batch
	if n := (&Seat{Ring: r, Slots: mem}).ReadEvents(0, events[:]); n != 1 || events[0] != want {
		t.Errorf("read %d slots, the first as %+v, want %+v", n, events[0], want)
	}
}

func counterOf(c rule.Count) int {
	k, _ := c.CounterOn(rule.ISE)
	return int(k)
}

// Released engines have these numbers compiled in, so the rule cannot choose others.
func TestTheRuleNumbersThingsAsTheRegionsDo(t *testing.T) {
	for what, pair := range map[string][2]int{
		"simple orders":     {int(rule.OrdersSimple), CountOrders + int(rule.Simple)},
		"complex orders":    {int(rule.OrdersComplex), CountOrders + int(rule.Complex)},
		"stock orders":      {int(rule.OrdersStock), CountOrders + int(rule.Stock)},
		"simple contracts":  {int(rule.ContractsSimple), CountContracts + int(rule.Simple)},
		"complex contracts": {int(rule.ContractsComplex), CountContracts + int(rule.Complex)},
		"curtailments":      {int(rule.Curtailments), CountCurtailments},
		"counts":            {rule.NumEventKinds, Counts},
		"sums":              {rule.NumSums, Sums},
		"trades":            {counterOf(rule.Trades), SumTrades},
		"notional":          {counterOf(rule.Notional), SumNotional},
		"largest amount":    {rule.MaxQuantity, MaxAmount},
		"highest state":     {int(rule.Deleted), FlagState},
		"deleting all":      {int(rule.DeleteAll), 0},
		"deleting Day":      {int(rule.DeleteDay), 1},
		"deleting quotes":   {int(rule.DeleteQuotes), 2},
		"kinds of delete":   {rule.NumDeleteKinds, DeleteKinds},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s: the rule has %d, and the regions %d", what, pair[0], pair[1])
		}
	}
	if join := (rule.Event{Unit: 1, Amount: 1, Count: CountJoin}); join.Valid(1) {
		t.Error("the rule takes a join for an event")
	}
}
