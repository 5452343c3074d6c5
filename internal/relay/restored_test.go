package relay_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/demo/hosts"
)

// After the backup both hosts block and enable. The restored one must come back to all of that, and be heard.
func TestARestoredHostRejoins(t *testing.T) {
	t.Parallel()
	for _, relayFiles := range []string{"old", "none", "new"} {
		t.Run(fmt.Sprint("with ", relayFiles, " files of the relay"), func(t *testing.T) {
			r := newRig(t)
			a, b := r.host("a"), r.host("b")
			expectRole("primary", a, b)
			b.do("kill G1")
			a.do("kill G2")
			settle(a, b)
			b.Crash()
			backup := filepath.Join(t.TempDir(), "backup")
			check(t, os.CopyFS(backup, os.DirFS(b.StateDir())))
			check(t, b.StartDaemon())
			check(t, b.StartRelay())

			b.do("enable G1")
			b.do("kill H1")
			b.send("L1", 1000)
			a.do("kill H2")
			expectStates("G", "open blocked", a, b)
			expectStates("H", "blocked blocked", a, b)
			expectOrders("LOAD", 1004, a)
			b.Crash()

			if relayFiles != "old" {
				check(t, os.RemoveAll(filepath.Join(backup, "relay")))
			}
			if relayFiles == "new" {
				check(t, os.Rename(filepath.Join(b.StateDir(), "relay"), filepath.Join(backup, "relay")))
			}
			check(t, os.RemoveAll(b.StateDir()))
			check(t, os.CopyFS(b.StateDir(), os.DirFS(backup)))
			check(t, b.StartDaemon())
			b.do("kill SOLO")
			b.send("L1", 3)
			check(t, b.StartRelay())

			states := func(s hosts.State) string { return s.States("G1", "G2", "H1", "H2", "SOLO") }
			expect("the states", "open blocked blocked blocked blocked", states, a, b)
			expectAlarm("relay-gap", true, b)
			b.send("L1", 1)
			expectOrders("LOAD", 1008, a)
			expect("the states", "open blocked blocked blocked blocked", states, a, b)
		})
	}
}

// The daemon goes on from its memory, so the log has a gap. The relay has the old files open, or is away.
func TestARestoreUnderAKeptRunDirectory(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a"), r.host("b")
	expectRole("primary", a, b)
	backup := filepath.Join(t.TempDir(), "backup")
	b.Daemon.Kill()
	b.Relay.Kill()
	check(t, os.CopyFS(backup, os.DirFS(b.StateDir())))
	check(t, b.StartDaemon())
	check(t, b.StartRelay())
	restore := func() {
		b.Daemon.Kill()
		check(t, os.Rename(b.StateDir(), filepath.Join(t.TempDir(), "replaced")))
		check(t, os.CopyFS(b.StateDir(), os.DirFS(backup)))
		check(t, b.StartDaemon())
	}

	a.do("kill G1")
	settle(a, b)
	restore()
	b.do("kill G2")
	expectStates("G", "blocked blocked", a, b)
	a.do("enable G")
	expectStates("G", "open open", b)

	b.Relay.Kill()
	b.do("kill H1") // whose record is in the gap
	restore()
	check(t, b.StartRelay())
	a.do("kill H2")
	expectStates("H", "blocked blocked", a, b)
	settle(a, b)
	expectStates("G", "open open", a, b)
}

// The state has what the lost records did. To give it again would open a later block, and clear a later count.
func TestNoCommandIsGivenAgainForWantOfItsRecord(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a"), r.host("b")
	expectRole("primary", a, b)
	for _, step := range []struct {
		host  *host
		group string
	}{{a, "G"}, {b, "H"}} { // b's own come last in the stream
		step.host.do("kill " + step.group)
		settle(a, b)
		step.host.do("enable " + step.group)
		settle(a, b)
	}
	b.Relay.Kill()
	b.send("G1", 90)
	b.do("kill G2")
	b.do("kill H1")
	b.Daemon.Kill()
	check(t, os.RemoveAll(b.StateDir()))
	check(t, b.StartDaemon())
	check(t, b.StartRelay())

	expectStates("G", "open blocked", a, b)
	expectStates("H", "blocked open", a, b)
	settle(a, b)
	expectStates("G", "open blocked", a, b)
	expectStates("H", "blocked open", a, b)
	expectOrders("G", 90, b)
}

// The daemons run on, and each remembers the number of the last message that it was brought.
func TestANewStreamsMessageIsNotTakenForTheOldOnes(t *testing.T) {
	t.Parallel()
	b := newRig(t).daemon("b")
	for i, unit := range []string{"G1", "G2"} {
		by := record.Actor{User: "ops", Host: "a", Message: 4, Given: time.Unix(int64(i+1), 0)}
		kill := rule.Command{Op: rule.OpKill, Target: unit, Limit: rule.Limit{Action: rule.Block}}
		must(control.Call(b.RunDir, control.Request{Op: control.ApplyRemote, Relay: &control.Relay{By: by, Commands: []rule.Command{kill}}}))(t)
	}
	expectStates("G", "blocked blocked", b)
}
