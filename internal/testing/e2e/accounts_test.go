package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// engine returns what status shows of one, which has no name if that is nothing.
func (v *venue) engine(name string) status.Engine {
	engines := v.status().Engines
	if i := slices.IndexFunc(engines, func(e status.Engine) bool { return e.Name == name }); i >= 0 {
		return engines[i]
	}
	return status.Engine{}
}

// fills sends BIG's fills of ten contracts, numbered from 1, a nanosecond apart.
func (v *venue) fills(gate *engine.Gate, from time.Time, n uint64) {
	v.Helper()
	big, err := gate.Lookup("BIG")
	v.must(err)
	for seq := range n {
		gate.Fill(big, engine.Simple, 10, from.UnixNano()+int64(seq), seq+1)
	}
	gate.Sync()
}

// unseatMain leaves the engine main with 100 contracts counted, a rejection, a delete
// request that it has not seen, and its seat in another's hands. It returns its fills' time.
func (v *venue) unseatMain() time.Time {
	main, then := v.join(engine.Options{Name: "main"}), time.Now()
	v.fills(main, then, 10)
	v.ctl("kill A --reason test", 0, "")
	a, err := main.Lookup("A")
	v.must(err)
	main.Order(a, engine.Simple, time.Now().UnixNano(), 11)
	v.must(main.Close())
	v.open(venuePatience).send("B", 11, engine.Accepted)
	for i := range layout.Seats - 2 {
		v.must(v.join(engine.Options{Name: fmt.Sprint("old", i)}).Close())
	}
	v.until("main to be detached", func() bool { return strings.Contains(v.ctl("audit --kind engine", 0, ""), "main detached") })
	newcomer := v.join(engine.Options{Name: "new"})
	if e := v.engine("new"); newcomer.LastSeq() != 0 || e.Events != 0 || e.Rejected != (status.Rejected{}) {
		v.Errorf("the newcomer has inherited %+v", e)
	}
	v.must(newcomer.Close())
	if e := v.engine("main"); !e.Unseated || e.Seq != 10 || e.Events != 10 || e.Rejected.Kill != 1 || len(e.Deletes) != 1 {
		v.Errorf("the engine that lost its seat is shown as %+v", e)
	}
	v.sync()
	return then
}

func TestAnEngineKeepsItsAccountWithoutItsSeat(t *testing.T) {
	for name, meanwhile := range map[string]func(*venue){
		"nothing":          func(*venue) {},
		"a kill":           func(v *venue) { v.daemon.Kill(); v.start() },
		"another capacity": func(v *venue) { v.daemon.Kill(); v.configure("[capacity]\nunits = 32\npool = \"1MiB\"\n"); v.start() },
		"a power loss":     func(v *venue) { v.reboot(); v.start() },
		"a shutdown":       func(v *venue) { v.stop(); v.must(os.RemoveAll(v.run)); v.start() },
	} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start()
			then := v.unseatMain()
			meanwhile(v)
			var main *engine.Gate
			v.until("a free seat", func() bool {
				main, _ = engine.Open(v.run, engine.Options{Name: "main", MaxWait: venuePatience})
				return main != nil
			})
			defer main.Close()
			v.fills(main, then, 12)
			if s := v.status(); s.Programs["BIG"].Counts[3].Value != 120 {
				t.Errorf("120 contracts were traded, and the counts are %+v", s.Programs["BIG"].Counts)
			}
			if d, ok := main.NextDelete(); !ok || main.Name(d.Unit) != "B" {
				t.Errorf("the delete request is %+v, %t", d, ok)
			}
			if e := v.engine("main"); e.Unseated || e.Duplicates != 10 || e.NotResent != 0 {
				t.Errorf("after an honest resend the engine is shown as %+v", e)
			}
		})
	}
}

func TestRetiringAnEngine(t *testing.T) {
	v := newVenue(t).start()
	v.unseatMain()
	v.ctl("retire engine --reason test", 1, "is running, as process")
	v.ctl("retire nobody --reason test", 1, "there is no engine named nobody")
	v.ctl("retire a/b --reason test", 1, "expected up to 63 letters")
	v.ctl("retire main", 2, "--reason is required")
	v.ctl("retire main --dry-run", 0, "would retire engine main, whose last sequence number was 10")
	v.ctl("retire main --reason replaced", 0, "retired engine main")
	v.ctl("retire new --reason replaced --json", 0, `"name": "new"`) // this one has a seat
	v.ctl("audit --kind engine", 0, `main retired at event 10 by `)
	if got := v.status().Units["A"].Rejected.Kill; got != 1 {
		t.Errorf("A has had one order rejected, and status shows %d", got)
	}
	for range 2 {
		if engines := v.status().Engines; len(engines) != layout.Seats-1 || v.engine("main").Name != "" || v.engine("new").Name != "" {
			t.Errorf("status shows %+v", engines)
		}
		v.reboot()
		v.start()
	}
	main := v.join(engine.Options{Name: "main"})
	defer main.Close()
	if main.LastSeq() != 0 {
		t.Errorf("a new engine of the name goes on from %d", main.LastSeq())
	}
	v.ctl("verify", 0, "")
}

func TestAnEngineThatStartsAgainFromOneIsAlarmed(t *testing.T) {
	for _, reboot := range []bool{false, true} {
		t.Run(fmt.Sprint("reboot=", reboot), func(t *testing.T) {
			v := newVenue(t)
			v.clock = "events"
			v.start()
			at, _ := v.next()
			play := func(later time.Duration, opt engine.Options) status.Engine {
				gate := v.join(opt)
				v.fills(gate, time.Unix(0, at).Add(later), 10)
				v.must(gate.Close())
				v.sync()
				return v.engine("engine")
			}
			play(0, engine.Options{})
			if reboot {
				v.reboot()
				v.start()
			}
			if e := play(0, engine.Options{}); e.Duplicates != 10 || e.NotResent != 0 {
				t.Errorf("after a resend: %+v", e)
			}
			if e := play(time.Second, engine.Options{NewSequence: true}); e.Duplicates != 10 || e.NotResent != 0 {
				t.Errorf("after a new sequence: %+v", e)
			}
			if e := play(2*time.Second, engine.Options{}); e.Duplicates != 20 || e.NotResent != 10 {
				t.Errorf("after a new sequence that was not announced: %+v", e)
			}
			v.awaitAlarm("duplicates", true)
			v.ctl("status", 0, "20 (10 not resent)")
			v.ctl("status", 0, "events of engine engine were not counted")
		})
	}
}
