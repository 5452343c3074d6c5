package e2e

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// eachRestart runs a test for both clocks, with the state in memory and on disk alone.
func eachRestart(t *testing.T, test func(v *venue, restart func())) {
	for _, name := range []string{"host/memory", "host/disk", "events/memory", "events/disk"} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t)
			clock, from, _ := strings.Cut(name, "/")
			v.clock = clock
			v.start().trade()
			test(v, func() {
				v.sync()
				v.daemon.Kill()
				if from == "memory" {
					v.start() // and the engine keeps its gate
					return
				}
				v.must(os.RemoveAll(v.run))
				v.start().open(venuePatience)
			})
		})
	}
}

func reversedRows(table string) string {
	lines := slices.Collect(strings.Lines(table))
	slices.Reverse(lines[1:])
	return strings.Join(lines, "")
}

func TestRestartWithReorderedTables(t *testing.T) {
	eachRestart(t, func(v *venue, restart func()) {
		v.write("units.csv", reversedRows(venueUnits+"NEW,Nova,MERCURY,\n"))
		v.write("limits.csv", reversedRows(venueLimits+"NEW,orders-simple,3,day,block\n"))
		restart()
		v.holds("NEW", "orders-total", "0/3 open")
		v.remembers() // G's row is as it was, so the operator's limit stands
	})
}

func TestRestartWithChangedTables(t *testing.T) {
	eachRestart(t, func(v *venue, restart func()) {
		v.write("units.csv", strings.Replace(venueUnits, "A,Acme,ISE,", "A,Acme,ISE,TEAM\nA2,Acme,ISE,TEAM", 1))
		v.write("limits.csv", "target,count,limit,seconds,action\nB,orders-simple,5,day,block\nG,orders-simple,20,day,block\n")
		// A file's time is coarse, and could seem to be before the set-limit.
		v.must(os.Chtimes(v.path("limits.csv"), time.Time{}, time.Now().Add(time.Second)))
		restart()
		v.send("A", 1, engine.Limit)
		v.has("G", "5/20 open")
		v.until("a warning", func() bool {
			return strings.Contains(v.daemon.Log(), "an operator set to 7/day block, is now 20/day block")
		})
		v.send("B", 2, engine.Accepted)
		v.send("B", 1, engine.Limit)
		v.ctl("verify", 0, "")
	})
}

func TestRestartWithRowsRemoved(t *testing.T) {
	eachRestart(t, func(v *venue, restart func()) {
		v.write("units.csv", strings.Replace(venueUnits, "A,Acme,ISE,\n", "", 1))
		v.write("limits.csv", "target,count,limit,seconds,action\n")
		restart()
		v.send("A", 1, engine.Limit)
		v.has("G", "5/7 open")

		v.write("units.csv", "unit,member,market,group\n")
		restart()
		v.send("A", 1, engine.Limit)
		v.send("G1", 20, engine.Accepted)
		v.ctl("verify", 0, "")
	})
}

func TestAppliedSettingsOutliveAChangeToOtherRows(t *testing.T) {
	v := newVenue(t).start().trade()
	v.write("applied.toml", "time_zone = \""+venueZone+"\"\n[defaults.orders-stock]\nlimit = 5\n")
	v.write("applied.csv", venueUnits+"LATE,Lark,ISE,\n")
	v.ctl("settings apply --reason test --config "+v.path("applied.toml")+" --units "+v.path("applied.csv"), 0, "")
	v.stop()
	v.write("limits.csv", venueLimits+"B,orders-complex,3,day,block\n")
	v.start().holds("B", "orders-complex", "0/3 open")
	v.holds("LATE", "orders-stock", "0/5 open")
}

func TestRestartWithAnotherCapacity(t *testing.T) {
	v := newVenue(t).start().trade()
	v.unit("UNLISTED")
	v.daemon.Kill()
	v.send("BIG", 9, engine.Accepted) // these wait in the old ring

	v.configure("[capacity]\nunits = 5\npool = \"1MiB\"\n")
	v.refusesToStart("there are 6 units")
	v.send("BIG", 1, engine.Accepted)

	v.configure("[capacity]\nunits = 7\npool = \"2MiB\"\nring_slots = 64\n")
	v.start().mustBeReplaced()
	v.open(venuePatience).has("BIG", "10/1000000000 open")

	v.stop()
	v.configure(venueCapacity)
	v.write("units.csv", venueUnits+"X,Xeno,ISE,\nY,Xeno,ISE,\nZ,Xeno,ISE,\n") // more than the last table holds
	v.start().open(venuePatience).has("Z", "0/20000 open")
	v.remembers()
}
