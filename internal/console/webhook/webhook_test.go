package webhook

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

var update = flag.Bool("update", false, "write the golden files of a new version")

func (r *rig) setLimit(target string, limit uint64) {
	r.Now = r.Now.Add(time.Second)
	r.Do(rule.Command{Op: rule.OpSetLimit, Target: target, Limit: rule.Limit{Limit: limit, Period: rule.Second, Action: rule.Block}})
}

// matchGolden compares messages with a golden file. Even with -update it leaves one that exists alone.
func matchGolden(t *testing.T, golden string, messages []message) {
	t.Helper()
	var got string
	for _, m := range messages {
		got += m.id + " " + m.body + "\n"
	}
	if _, err := os.Stat(golden); *update && err != nil {
		check(os.WriteFile(golden, []byte(got), 0o644))
	}
	if want := string(must(os.ReadFile(golden))); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestThePayloads(t *testing.T) {
	r := newRig(t, "Acme").start()
	r.Orders("A1", 11)
	r.Do(rule.Command{Op: rule.OpKill, Target: "B1", Limit: rule.Limit{Action: rule.Block}})
	r.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	r.setLimit("DESK", 20)
	r.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	matchGolden(t, "testdata/messages-v1.txt", r.expect("Acme", "warning|", "trigger|", "enable|", "limits|set-limit", "limits|settings"))
}

func TestAReceiverThatRefusesHangsAndRecovers(t *testing.T) {
	r := newRig(t, "Acme")
	r.pace.timeout = 200 * time.Millisecond
	r.start()
	acme := r.inboxes["Acme"]
	acme.answer(http.StatusInternalServerError)
	r.Orders("A1", 11)
	r.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	r.awaitAlarm(alarmBehind, "Acme (it answered with status 500)")
	acme.answer(http.StatusTemporaryRedirect) // the inbox fails the test if that is followed
	r.awaitAlarm(alarmBehind, "status 307")
	acme.answer(hang)
	r.Await("a second attempt that hangs", func() bool { return acme.met(hang) >= 2 })
	r.awaitAlarm(alarmBehind, "Acme (it did not answer in time)") // and not the address, which has a token
	if m := metricsOf(r.sender); m["mwrp_webhook_receivers_behind"] != 1 || m["mwrp_webhook_failed_total"] < 3 {
		t.Error(m)
	}
	acme.answer(http.StatusNoContent)
	r.expect("Acme", "warning|", "trigger|", "enable|")
	r.Await("the alarm to clear", func() bool { return len(r.sender.Alarms()) == 0 })
	if m := metricsOf(r.sender); m["mwrp_webhook_delivered_total"] != 3 || m["mwrp_webhook_longest_wait_seconds"] != 0 {
		t.Error(m)
	}
}

// The attempt that hangs here never times out, so Bolt's messages could not arrive if they waited for it.
func TestADeadReceiverDelaysNoOther(t *testing.T) {
	r := newRig(t, "Acme", "Bolt", "Nobody").start()
	r.inboxes["Acme"].answer(hang)
	r.setLimit("DESK", 20)
	r.Await("the attempt that hangs", func() bool { return r.inboxes["Acme"].met(hang) == 1 })
	var want []string
	for i := range uint64(batchSize + 2) {
		r.setLimit("B1", i)
		want = append(want, fmt.Sprintf("limits|set-limit B1 orders-simple %d/", i))
	}
	r.expect("Bolt", want...)
	r.awaitAlarm(alarmBehind, "Acme")
	r.awaitAlarm(alarmUnlisted, "named Nobody")
}

func TestNothingIsLostAcrossARestartOrAKill(t *testing.T) {
	r := newRig(t, "Acme").start()
	acme := r.inboxes["Acme"]
	beforeAll := must(os.ReadFile(r.cursors))
	r.setLimit("DESK", 20)
	r.expect("Acme", "limits|")
	acme.answer(http.StatusServiceUnavailable)
	r.setLimit("DESK", 21)
	r.awaitAlarm(alarmBehind, "503")
	r.stop()
	r.setLimit("DESK", 22)
	acme.answer(http.StatusNoContent)
	want := []string{"limits|set-limit DESK orders-simple 20/", "limits|set-limit DESK orders-simple 21/", "limits|set-limit DESK orders-simple 22/"}
	r.start().expect("Acme", want...)
	if n := acme.met(http.StatusNoContent); n != 3 {
		t.Errorf("%d messages came across a clean restart", n)
	}

	r.stop()
	check(os.WriteFile(r.cursors, beforeAll, 0o600)) // a kill may leave them behind
	r.start().Await("the repeats", func() bool { return acme.met(http.StatusNoContent) == 6 })
	r.expect("Acme", want...) // so they have the same IDs and bodies
}

func TestAGroupsMembersAndItsOwnerAreWoken(t *testing.T) {
	r := newRig(t, "Acme", "Oak").start()
	s := storetest.Settings()
	s.Units[0].Owner, s.Units[1].Owner, s.Units[1].Member = "Oak", "Oak", "Bolt"
	r.Do(rule.Command{Op: rule.OpSettings, Settings: s})
	r.expect("Acme", "limits|settings")
	r.Orders("A2", 11)
	r.expect("Acme", "limits|settings", "warning|warning: DESK orders-simple over", "trigger|trigger 1: block DESK, orders-simple over")
	r.expect("Oak", "limits|settings: DESK orders-simple 10/5s", "warning|", "trigger|")
}

func TestAKillThatOnlyPlacesAHoldIsAMessage(t *testing.T) {
	r := newRig(t, "Acme", "Bolt", "Oak")
	s := storetest.Settings()
	s.Units[0].Owner, s.Units[1].Owner, s.Units[1].Member = "Oak", "Oak", "Bolt"
	r.Do(rule.Command{Op: rule.OpSettings, Settings: s})
	r.Sync()
	r.start()
	kill := func(target string) {
		r.Do(rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: rule.Block}})
	}
	kill("B1") // its trigger says all
	r.Orders("A1", 11)
	kill("DESK")
	kill("DESK") // it changes nothing
	kill("A1")
	r.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	const held = "hold|kill DESK block, holding the already stopped "
	matchGolden(t, "testdata/messages-v1-holds.txt", r.expect("Acme", "warning|", "trigger|", held+"A1, owner", "hold|kill A1 block", "enable|"))
	r.expect("Bolt", "trigger|trigger 1: block B1", "warning|", "trigger|", held+"A2, owner", "enable|")
	r.expect("Oak", "warning|", "trigger|", "hold|kill DESK block, owner Oak", "enable|")
}

func TestAHoleIsAMessage(t *testing.T) {
	r := newRig(t, "Acme").start()
	r.stop()
	r.Gap(func() { r.setLimit("B1", 5) })
	r.setLimit("DESK", 20)
	got := r.start().expect("Acme", "gap|gap: audit record 2 is missing", "limits|")
	if strings.Contains(got[0].body, "backup") {
		t.Errorf("a member was told the cause: %s", got[0].body)
	}
	matchGolden(t, "testdata/messages-v1-gap.txt", got[:1])
}

func TestARestoredLogIsAnnouncedAndItsNewRecordsAreSent(t *testing.T) {
	for _, running := range []bool{true, false} {
		t.Run(fmt.Sprint("running=", running), func(t *testing.T) {
			r := newRig(t, "Acme").start()
			r.setLimit("DESK", 20)
			r.Sync()
			other := storetest.Start(t, r.Config) // it writes the same first records
			backup := &rig{Daemon: other}
			backup.setLimit("DESK", 20)
			r.setLimit("DESK", 21)
			r.setLimit("DESK", 22)
			want := []string{"limits|", "limits|", "limits|"}
			r.expect("Acme", want...)
			r.Close()
			restore := func() {
				other.Sync()
				check(disk.New(-1).Put(r.Dir.Audit(), must(os.ReadFile(other.Dir.Audit()))))
			}
			want = append(want, "gap|gap: the audit log is unsound after record 4: the log was replaced")
			if running {
				restore()
				r.expect("Acme", want...)
			} else {
				r.stop()
			}
			other.Now = r.Now
			for limit := range uint64(3) { // these take the numbers 3 to 5
				backup.setLimit("DESK", 30+limit)
			}
			restore()
			if !running {
				r.start()
			}
			r.expect("Acme", slices.Concat(want, []string{"limits|set-limit DESK orders-simple 30/", "limits|", "limits|"})...)
		})
	}
}

func TestFilesThatFailAreAlarms(t *testing.T) {
	r := newRig(t, "Acme").start()
	r.Await("a draft's place to be taken", func() bool { return os.Mkdir(r.cursors+".new", 0o700) == nil })
	r.setLimit("DESK", 20)
	r.expect("Acme", "limits|")
	r.awaitAlarm(alarmCursors, "cannot be saved")
	check(os.Remove(r.cursors + ".new"))
	r.Close()
	check(os.Rename(r.Dir.Audit(), r.Dir.Audit()+".away"))
	r.awaitAlarm(alarmRecords, "cannot be read")
	check(os.Rename(r.Dir.Audit()+".away", r.Dir.Audit()))
	r.Await("the alarms to clear", func() bool { return len(r.sender.Alarms()) == 0 })
}
