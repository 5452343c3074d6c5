package match_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/testing/matchtest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A rig is an exchange with two units and one series.
type rig struct {
	*testing.T
	*match.Exchange
	daemon *launch.Daemon
	a, b   *match.Unit
	series *match.Instrument
}

func newRig(t *testing.T, limits string) *rig {
	r := &rig{T: t, daemon: matchtest.Daemon(t, testenv.RunDir(t), limits), series: &match.Instrument{Legs: 1}}
	r.Exchange = matchtest.Exchange(t, r.daemon.RunDir)
	var errA, errB error
	r.a, errA = r.Logon("A")
	r.b, errB = r.Logon("B")
	if err := errors.Join(errA, errB); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) enter(want engine.Verdict, u *match.Unit, side engine.Side, size uint32, price int64, life match.Life) *match.Order {
	r.Helper()
	o := &match.Order{Unit: u, Instrument: r.series, Side: side, Size: size, Price: price, Life: life}
	r.expect("the verdict", r.Enter(o), want)
	return o
}

func (r *rig) buy(u *match.Unit, size uint32, price int64) *match.Order {
	r.Helper()
	return r.enter(engine.Accepted, u, engine.Buy, size, price, match.Day)
}

func (r *rig) sell(u *match.Unit, size uint32, price int64) *match.Order {
	r.Helper()
	return r.enter(engine.Accepted, u, engine.Sell, size, price, match.Day)
}

func (r *rig) expect(what string, got, want any) {
	r.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func resting(u *match.Unit) string { return fmt.Sprint(u.Resting()) }

func TestPriceTimePriority(t *testing.T) {
	r := newRig(t, "")
	worse, first, second, beyond := r.sell(r.a, 5, 101), r.sell(r.a, 5, 100), r.sell(r.a, 5, 100), r.sell(r.a, 5, 102)
	r.buy(r.b, 7, 101)
	r.expect("left", []uint32{first.Size, second.Size, worse.Size}, "[0 3 5]")
	bid := r.buy(r.b, 10, 101)
	r.expect("left", []uint32{second.Size, worse.Size, beyond.Size, bid.Size}, "[0 0 5 2]")
	r.expect("best", []int64{r.series.Best(engine.Buy), r.series.Best(engine.Sell)}, "[101 102]")
	r.enter(engine.Price, r.b, engine.Buy, 1, 203, match.Day)
	r.Cancel(beyond)
	r.expect("best offer", r.series.Best(engine.Sell), engine.NoPrice)
	r.expect("contracts", []uint64{r.a.Contracts, r.b.Contracts}, "[15 15]")
}

func TestEachActionOnTheBook(t *testing.T) {
	for action, left := range map[string]string{"block": "1 1 2", "delete-day-and-block": "0 1 2", "delete-and-block": "0 0 2"} {
		t.Run(action, func(t *testing.T) {
			r := newRig(t, "A,orders-simple,1,day,"+action)
			r.Quote(match.Quote{Unit: r.a, Instrument: r.series, Bid: 80, Offer: 120, Size: 1, Threshold: 1})
			r.buy(r.b, 1, 90)
			r.buy(r.a, 1, 90)
			r.enter(engine.Accepted, r.a, engine.Buy, 1, 90, match.GoodTillCancelled)
			r.enter(engine.Limit, r.a, engine.Buy, 1, 90, match.Day)
			r.expect("a cross", r.Cross(r.b, r.a, r.series, 1, 100), engine.Limit)
			if _, err := control.Call(r.daemon.RunDir, control.Request{Op: control.Sync}); err != nil {
				t.Fatal(err)
			}
			r.Poll()
			r.expect("A's Day, GTC and quotes", resting(r.a), left)
			r.expect("B's", resting(r.b), "1 0 0")
		})
	}
}

func TestDeleteComesBeforeTheNextMatch(t *testing.T) {
	t.Run("resting", func(t *testing.T) {
		r := newRig(t, "A,contracts-simple,15,day,delete-and-block")
		for range 5 {
			r.sell(r.a, 10, 100)
		}
		r.expect("left of the sweep", r.buy(r.b, 50, 100).Size, 30)
		r.expect("A's orders", resting(r.a), "0 0 0")
	})
	t.Run("incoming", func(t *testing.T) {
		r := newRig(t, "A,contracts-complex,30,day,delete-and-block")
		r.series = &match.Instrument{Book: engine.Complex, Legs: 2}
		for range 5 {
			r.sell(r.b, 10, 100)
		}
		r.buy(r.a, 50, 100)
		r.expect("orders", []string{resting(r.a), resting(r.b)}, "[0 0 0 3 0 0]")
	})
}

func TestSizesAndValuesReachTheGate(t *testing.T) {
	r := newRig(t, "A,max-quantity,20,,\nA,max-notional,100000,,\nB,notional,49999,day,block")
	r.series = &match.Instrument{Book: engine.Complex, Legs: 2}
	r.enter(engine.Cap, r.a, engine.Sell, 11, 1, match.Day)
	r.enter(engine.Cap, r.a, engine.Sell, 10, 101, match.Day)
	r.expect("a cross", r.Cross(r.b, r.a, r.series, 11, 1), engine.Cap)
	first, second := r.sell(r.a, 10, 100), r.sell(r.a, 10, 100)
	r.expect("a rise past the cap", r.Modify(first, 11, 50), engine.Cap)
	r.expect("a reduction", r.Modify(first, 6, 100), engine.Accepted)
	bid := r.buy(r.b, 5, 99)
	r.expect("a new price", r.Modify(bid, 5, 100), engine.Accepted)
	r.expect("left", []uint32{first.Size, second.Size, bid.Size}, "[1 10 0]")
	r.expect("a filled order", r.Modify(bid, 5, 100), engine.Invalid)
	r.enter(engine.Limit, r.b, engine.Buy, 1, 90, match.Day)
}

func TestSpeedBump(t *testing.T) {
	r := newRig(t, "A,curtailments,1,day,remove-quotes\nA,contracts-simple,0,day,block")
	quote := func(in *match.Instrument) engine.Verdict {
		return r.Quote(match.Quote{Unit: r.a, Instrument: in, Bid: 95, Offer: 105, Size: 10, Threshold: 6})
	}
	other := &match.Instrument{Legs: 1}
	quote(other)
	for _, left := range []string{"0 0 2", "0 0 0"} {
		r.expect("a quote", quote(r.series), engine.Accepted)
		r.buy(r.b, 5, 105)
		r.expect("below the threshold", resting(r.a), "0 0 4")
		r.sell(r.b, 1, 95)
		r.expect("at it", resting(r.a), left)
	}
	r.expect("a new quote", quote(other), engine.Limit)
	r.buy(r.a, 1, 90) // its orders go on, and its quotes' executions were not counted
}

func TestHooksComeInTheOrderOfEvents(t *testing.T) {
	r := newRig(t, "A,contracts-simple,3,day,delete-and-block")
	var told []string
	r.OnAccept = func(o *match.Order) { told = append(told, fmt.Sprint(o.Unit.Name, " has ", o.Size)) }
	r.OnTrade = func(o *match.Order, size uint32, price int64) {
		told = append(told, fmt.Sprint(o.Unit.Name, " trades ", size, " at ", price))
	}
	r.OnCancel = func(o *match.Order) { told = append(told, o.Unit.Name+" is cancelled") }
	r.Modify(r.sell(r.a, 9, 100), 8, 100)
	r.Modify(r.buy(r.b, 4, 99), 4, 101)
	r.expect("told", strings.Join(told, ", "), "A has 9, A has 8, B has 4, B has 4, A trades 4 at 100, B trades 4 at 100, A is cancelled")
	r.expect("why", r.Why(r.a).Cause, "contracts-simple is at 4, and its limit is 3 a day (trigger 1)")
}

func TestKillNeedsNoDaemon(t *testing.T) {
	r := newRig(t, "")
	r.expect("closing", r.Close(), nil)
	r.daemon.Kill()
	var err error
	r.Exchange, err = match.Open(func() (*engine.Gate, error) {
		return engine.Open(r.daemon.RunDir, engine.Options{MaxWait: time.Millisecond})
	})
	testenv.Must(t, err)
	defer r.Close()
	_, err = r.TryLogon("C")
	r.expect("a new name", err, engine.ErrPending)
	r.a, err = r.TryLogon("A")
	testenv.Must(t, err)
	r.enter(engine.Accepted, r.a, engine.Buy, 1, 90, match.GoodTillCancelled)
	r.expect("the kill", r.Kill(r.a), engine.ErrPending)
	r.expect("A's orders", resting(r.a), "0 0 0")
	r.enter(engine.Kill, r.a, engine.Buy, 1, 90, match.Day)
}

func TestReopensOnNewRegions(t *testing.T) {
	r := newRig(t, "")
	defer r.Close() // while the second daemon still answers
	r.buy(r.a, 1, 90)
	r.daemon.Kill()
	if _, err := r.Check(); !errors.Is(err, engine.ErrNoDaemon) {
		t.Fatalf("with a dead daemon: %v", err)
	}
	if err := os.RemoveAll(r.daemon.RunDir); err != nil {
		t.Fatal(err)
	}
	if _, err := r.Check(); err == nil {
		t.Fatal("no error with no run directory")
	}
	r.enter(engine.Unavailable, r.a, engine.Buy, 1, 90, match.Day)

	// The new daemon numbers the units the other way round.
	matchtest.Daemon(t, r.daemon.RunDir, "B,orders-simple,9,day,block\nA,contracts-simple,0,day,delete-and-block")
	if reopened, err := r.Check(); !reopened || err != nil {
		t.Fatalf("reopened %v, %v", reopened, err)
	}
	r.buy(r.a, 2, 91)
	r.sell(r.b, 1, 91)
	r.expect("A's orders, the one from before among them", resting(r.a), "0 0 0")
}
