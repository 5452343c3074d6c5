package enginetest_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
)

var desk = []enginetest.Unit{
	{Name: "BD1", Member: "Birch", Group: "DESK"},
	{Name: "BD2", Member: "Birch", Group: "DESK", Market: "GEMINI"},
	{Name: "M1", Market: "MERCURY"},
}

func TestAGroupCountsTogetherAndItsTriggerIsTheGates(t *testing.T) {
	t.Parallel()
	d, e := start(t, enginetest.Options{Units: desk, Limits: []enginetest.Limit{
		{Target: "DESK", Count: engine.CountOrdersSimple, Limit: 4, Period: time.Second, Action: engine.DeleteAndBlock, Warn: 50},
	}})
	e.orders("BD1", 3, engine.Accepted)
	d.Advance(time.Millisecond)
	e.orders("BD2", 2, engine.Accepted)
	d.Sync()
	if _, ok := e.NextDelete(); !ok {
		t.Error("no delete request is waiting after Sync")
	}
	notice, _ := e.NextNotice()
	equal(t, "the first notice", notice.Kind, engine.NoticeWarning)

	cause := engine.Cause{
		Trigger: 1, Time: d.Now().UnixNano(), Count: engine.CountOrdersSimple, Value: 5, Limit: 4, Period: time.Second, Action: engine.DeleteAndBlock,
	}
	if got, want := d.Triggers(), []enginetest.Trigger{{Target: "DESK", Unit: "BD2", Seq: 5, Cause: cause}}; !slices.Equal(got, want) {
		t.Errorf("the triggers are %+v, want %+v", got, want)
	}
	equal(t, "the gate's cause", e.Why(e.unit("BD1")).Cause, cause)
	equal(t, "BD1's state", d.State("bd1"), engine.StateDeleted)
	equal(t, "M1's state", d.State("M1"), engine.StateOpen)
	equal(t, "the group's count", d.Count("desk", engine.CountOrdersSimple), 5)
	equal(t, "its unit's count", d.Count("BD1", engine.CountOrdersSimple), 5)
}

func TestKillAndEnableHappenAtTheTestsTime(t *testing.T) {
	t.Parallel()
	// A production file's rules on access would turn the enable into a proposal.
	d, e := start(t, enginetest.Options{Units: desk, Config: "[access]\ntwo_person_enable = true"})
	d.Advance(time.Minute)
	d.Kill("BD1", engine.DeleteDayAndBlock)
	request, _ := e.NextDelete()
	equal(t, "the request", request.Kind, engine.DeleteDay)
	e.orders("BD1", 1, engine.Kill)
	e.orders("BD2", 1, engine.Accepted)
	cause := engine.Cause{Trigger: 1, Time: d.Now().UnixNano(), Count: engine.CountManual, Action: engine.DeleteDayAndBlock}
	equal(t, "the trigger", d.Triggers()[0], enginetest.Trigger{Target: "BD1", Unit: "BD1", Cause: cause})

	d.Advance(time.Minute)
	d.Enable("BD1")
	e.orders("BD1", 1, engine.DeletePending)
	e.Acknowledge(request)
	e.orders("BD1", 1, engine.Accepted)
	blocked, _ := e.NextNotice()
	equal(t, "the first notice's cause", blocked.Cause, cause)
	released, _ := e.NextNotice()
	equal(t, "the second notice", released, engine.Notice{Kind: engine.NoticeReleased, Unit: e.unit("BD1"), Cause: engine.Cause{Time: d.Now().UnixNano()}})
}

func TestAMembersKillIsATrigger(t *testing.T) {
	t.Parallel()
	d, e := start(t, enginetest.Options{})
	stamp, seq := e.next()
	equal(t, "the kill's error", e.Kill(e.unit("New"), engine.Block, stamp, seq), nil)
	equal(t, "the state", d.State("New"), engine.StateBlocked)
	equal(t, "the trigger's event", d.Triggers()[0].Seq, seq)
}

func TestEveryCountCanBeLimited(t *testing.T) {
	t.Parallel()
	for count := engine.CountOrdersSimple; count <= engine.CountNotional; count++ {
		if count == engine.CountManual {
			continue
		}
		t.Run(count.String(), func(t *testing.T) {
			unit := enginetest.Unit{Name: "U"}
			if count == engine.CountOrdersTotal || count == engine.CountContractsTotal {
				unit.Market = "Mercury"
			}
			d, e := start(t, enginetest.Options{Units: []enginetest.Unit{unit}})
			d.SetLimit(enginetest.Limit{Target: "U", Count: count, Period: time.Second})
			u := e.unit("U")
			for _, book := range []engine.Book{engine.Simple, engine.Complex, engine.Stock} {
				stamp, seq := e.next()
				e.Order(u, book, stamp, seq)
				stamp, seq = e.next()
				e.FillValued(u, book, 1, 1, stamp, seq)
			}
			stamp, seq := e.next()
			e.Curtail(u, stamp, seq)
			if got := d.Triggers(); len(got) != 1 || got[0].Cause.Count != count {
				t.Errorf("the triggers are %+v", got)
			}
		})
	}
}

func TestCapsAreSetAndTakenAway(t *testing.T) {
	t.Parallel()
	d, e := start(t, enginetest.Options{Caps: []enginetest.Cap{{Target: "BD1", Quantity: 10, Value: 500}}, Config: `unlisted_units = "refuse"`})
	equal(t, "an order at both caps", e.sized("BD1", 10, 500), engine.Accepted)
	equal(t, "one of more contracts", e.sized("BD1", 11, 500), engine.Cap)
	equal(t, "one of more value", e.sized("BD1", 10, 501), engine.Cap)
	d.SetCap(enginetest.Cap{Target: "BD1", Value: 600})
	equal(t, "an order after the change", e.sized("BD1", 1000, 600), engine.Accepted)
	e.orders("Stranger", 1, engine.Unlisted)
}
