package enginetest_test

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
)

func TestAPeriodEndsToTheNanosecond(t *testing.T) {
	t.Parallel()
	d, e := start(t, orderLimit(3, 5*time.Second))
	equal(t, "the first time", d.Now().Format(time.RFC3339), "2016-07-25T10:00:00-04:00")
	e.orders("BD1", 3, engine.Accepted)
	d.Advance(5*time.Second - 1)
	equal(t, "the count just before", d.Count("BD1", engine.CountOrdersSimple), 3)
	d.Advance(1)
	equal(t, "the count at the end", d.Count("BD1", engine.CountOrdersSimple), 0)
	e.orders("BD1", 4, engine.Accepted)
	e.orders("BD1", 1, engine.Limit)
}

func TestMidnightClearsCountsAndOrdersCountAtOnce(t *testing.T) {
	t.Parallel()
	opt := orderLimit(3, engine.PeriodDay)
	opt.Config, opt.Time = `time_zone = "UTC"`, time.Date(2040, time.March, 1, 23, 0, 0, 0, time.UTC)
	d, e := start(t, opt)
	e.orders("BD1", 3, engine.Accepted)
	d.Advance(time.Hour - 1)
	equal(t, "the count before midnight", d.Count("BD1", engine.CountOrdersSimple), 3)
	d.Advance(1)
	e.orders("BD1", 4, engine.Accepted)
	e.orders("BD1", 1, engine.Limit)
	equal(t, "the trigger's period", d.Triggers()[0].Cause.Period, engine.PeriodDay)
}

func TestTheExchangesOwnStartOfCountingIsKept(t *testing.T) {
	t.Parallel()
	opt := orderLimit(3, engine.PeriodDay)
	opt.Config = `Count_Orders_From = "09:00"`
	d, e := start(t, opt)
	d.Advance(22 * time.Hour)
	e.orders("BD1", 10, engine.Accepted)
	d.Advance(time.Hour)
	e.orders("BD1", 4, engine.Accepted)
	e.orders("BD1", 1, engine.Limit)
}

func TestPlansTakeEffectAtTheirTime(t *testing.T) {
	t.Parallel()
	d, e := start(t, orderLimit(100, engine.PeriodDay))
	from := d.Now().Add(time.Hour)
	d.SetLimit(enginetest.Limit{Target: "BD1", Count: engine.CountOrdersSimple, Limit: 2, Period: engine.PeriodDay, From: from})
	d.SetCap(enginetest.Cap{Target: "BD1", Quantity: 10, From: from})
	d.Advance(time.Hour - 1)
	e.orders("BD1", 5, engine.Accepted)
	equal(t, "a large order before the cap", e.sized("BD1", 11, 1), engine.Accepted)
	d.Advance(1)
	equal(t, "a large order under the cap", e.sized("BD1", 11, 1), engine.Cap)
	e.orders("BD1", 1, engine.Accepted)
	e.orders("BD1", 1, engine.Limit)
}

func TestHostClockServesAnEngineThatUsesTimeNow(t *testing.T) {
	t.Parallel()
	opt := orderLimit(3, engine.PeriodDay)
	opt.HostClock = true
	d, e := start(t, opt)
	if hour := d.Now().Hour(); hour != 12 && hour != 13 {
		t.Errorf("the exchange's time is %v, want about noon", d.Now())
	}
	e.now = time.Now
	e.orders("BD1", 4, engine.Accepted)
	e.orders("BD1", 1, engine.Limit)
	d.Restart()
	d.Enable("BD1")
	e.orders("BD1", 1, engine.Accepted)
	equal(t, "the count", d.Count("BD1", engine.CountOrdersSimple), 1)
}

func TestTheClockMovesUnderABusyEngine(t *testing.T) {
	t.Parallel()
	const orders = 20_000 // several laps of the ring
	d, e := start(t, orderLimit(orders, engine.PeriodDay))
	u, done := e.unit("BD1"), make(chan struct{})
	go func() {
		defer close(done)
		for range orders {
			stamp, seq := e.next()
			equal(t, "an order", e.Order(u, engine.Simple, stamp, seq), engine.Accepted)
		}
	}()
	defer func() { <-done }()
	for range 20 {
		d.Advance(time.Millisecond)
	}
	<-done
	equal(t, "the count", d.Count("BD1", engine.CountOrdersSimple), orders)
}
