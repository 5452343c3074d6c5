package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/engine"
)

func TestALineThatTheAuditLogLostComesBackFromTheJournal(t *testing.T) {
	v := newVenue(t).start().trade()
	v.reboot()
	path := filepath.Join(v.state, "audit.jsonl")
	whole, err := os.ReadFile(path)
	v.must(err)
	v.must(os.WriteFile(path, bytes.Replace(whole[:len(whole)-50], []byte(`"kind":"trigger"`), []byte(`"kind":"warning"`), 1), 0o600))
	v.start().open(venuePatience).remembers()
	v.ctl("explain A", 0, "trigger 1: block A")
	if alarms := v.status().Alarms; len(alarms) > 0 || !strings.Contains(v.daemon.Log(), "mended the audit log") {
		t.Errorf("alarms %v, and the daemon said:\n%s", alarms, v.daemon.Log())
	}
}

// The copy lacks the tables that the run directory's state was made from, whether or not they have changed again.
func TestAnOlderStateDirectoryUnderAKeptRunDirectory(t *testing.T) {
	for name, last := range map[string]string{"same tables": "12", "changed tables": "13"} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade()
			v.stop()
			v.must(os.CopyFS(v.path("older"), os.DirFS(v.state)))
			limitB := func(limit string) {
				v.write("limits.csv", strings.Replace(venueLimits, "B,orders-simple,10", "B,orders-simple,"+limit, 1))
			}
			limitB("12")
			v.start().ctl("kill BIG --reason runaway", 0, "")
			v.stop()
			v.must(os.RemoveAll(v.state))
			v.must(os.Rename(v.path("older"), v.state))
			limitB(last)
			v.start().awaitAlarm("audit-gap", true)
			v.send("BIG", 1, engine.Kill)
			v.has("G", "5/7 open")
			v.has("B", "4/"+last+" open")
			v.ctl("kill B --reason next", 0, "")
			v.ctl("explain B", 0, "trigger 3: ")
			v.stop()

			v.must(os.RemoveAll(v.run))
			limitB("14")
			v.start().awaitAlarm("audit-gap", true)
			v.open(venuePatience).send("BIG", 1, engine.Kill)
			v.has("B", "4/14 blocked")
			if strings.Contains(v.daemon.Log(), "cannot tell what has changed") {
				t.Error("the tables were not stored again")
			}
		})
	}
}

func TestAStateDirectoryThatIsLostBetweenTwoDaemons(t *testing.T) {
	v := newVenue(t).start().trade()
	v.daemon.Kill()
	v.must(os.RemoveAll(v.state))
	v.start().awaitAlarm("audit-gap", true)
	v.must(v.gate.Check())
	v.send("A", 1, engine.Limit)
	v.stop()

	v.must(os.RemoveAll(v.run))
	v.start().open(venuePatience).send("A", 1, engine.Limit)
	v.has("G", "5/7 open")
	v.ctl("kill B --reason next", 0, "")
	v.ctl("explain B", 0, "trigger 2: ")
}

func TestALostIdentityCostsNoCountOrLimit(t *testing.T) {
	v := newVenue(t).start().trade()
	v.ctl("enable A --reason mended", 0, "")
	for _, lose := range []func() error{
		func() error { return os.Truncate(filepath.Join(v.state, "state.json"), 9) },
		func() error { return os.RemoveAll(v.state) },
	} {
		v.daemon.Kill()
		v.must(lose())
		v.start().must(v.gate.Check())
		v.has("G", "5/7 open")
	}
}

func TestAStateDirectoryThatIsTakenFromARunningDaemon(t *testing.T) {
	v := newVenue(t).start().trade()
	v.must(os.Rename(v.state, v.path("gone")))
	v.awaitAlarm("state-changed", true)
	v.ctl("kill BIG --reason runaway", 0, "")
	v.sync()
	v.reboot()
	v.start().open(venuePatience).send("BIG", 1, engine.Kill)
	v.remembers()
}

func TestARestoreUnderATradingEngineAndThenAReboot(t *testing.T) {
	v := newVenue(t).start()
	v.ctl("backup "+v.path("backup"), 0, "")
	v.trade().daemon.Kill()
	v.must(os.RemoveAll(v.state))
	v.ctl("restore "+v.path("backup")+" --state-dir "+v.state, 0, "no block, limit or count is lost")
	v.must(os.CopyFS(v.path("restored"), os.DirFS(v.state)))
	v.start().awaitAlarm("audit-gap", true)
	v.must(v.gate.Check())
	v.send("A", 1, engine.Limit)

	v.reboot()
	v.state = v.path("restored") // as it was before any daemon had seen it
	v.start().open(venuePatience).send("A", 1, engine.Limit)
	v.has("G", "5/7 open")
	v.ctl("kill B --reason next", 0, "")
	v.ctl("explain B", 0, "trigger 2: ")
}
