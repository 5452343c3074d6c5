package relay_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/demo/hosts"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// limitFiles makes the daemon's writes fail beyond so many bytes of any file, which needs no privilege.
func (h *host) limitFiles(size uint64) {
	var limit unix.Rlimit
	check(h.t, unix.Getrlimit(unix.RLIMIT_FSIZE, &limit))
	limit.Cur = min(size, limit.Max)
	check(h.t, unix.Prlimit(h.Daemon.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
}

// obstacle is a directory in the place of the relay's drafts, so that it can save nothing.
func (h *host) obstacle() string { return filepath.Join(h.StateDir(), "relay", ".new") }

func (h *host) fillDisk() {
	h.t.Helper()
	h.limitFiles(0)
	eventually(h.t, "stopping the relay's writes", func() error { return os.Mkdir(h.obstacle(), 0o700) })
	h.send("SOLO", 1)
	expectAlarm("disk", true, h)
}

func (h *host) freeDisk() {
	h.t.Helper()
	check(h.t, os.Remove(h.obstacle()))
	h.limitFiles(unix.RLIM_INFINITY)
	expectAlarm("disk", false, h)
}

// brought lists the commands that the host's audit log has from other hosts.
func (h *host) brought() (commands []string) {
	h.t.Helper()
	h.verify() // which syncs
	check(h.t, audit.Each(store.Dir(h.StateDir()).Audit(), 1, audit.Filter{}, func(r *record.Record) error {
		if r.Kind == record.KindCommand && r.By != nil && r.By.Host != "" {
			commands = append(commands, strings.TrimSpace(string(r.Command.Op)+" "+r.Command.Target+" "+r.Command.Only))
		}
		return nil
	}))
	return commands
}

func (h *host) expectBrought(want ...string) {
	h.t.Helper()
	if !h.Await(func(hosts.State) bool { return slices.Equal(h.brought(), want) }) {
		h.t.Fatalf("%s has carried out %q, want %q", h.Name, h.brought(), want)
	}
}

func TestBlocksOvertakeWhatAFullDiskCannotRecord(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a"), r.host("b")
	expectRole("primary", a, b)
	a.do("kill G")
	settle(a, b)
	b.fillDisk()

	a.do("kill SOLO")
	a.do("enable G")
	a.do("set-limit G orders-simple 150 day block")
	a.do("kill G2")
	a.send("H1", 101)
	expectStates("H", "deleted deleted", b)
	expectStates("G", "blocked blocked", b)
	expectAlarm("relay-feed", true, b)
	expect("the word of b", true, func(s hosts.State) bool {
		return strings.Contains(alarm(s, "relay-behind"), "cannot be recorded") && s.Relay.Peers[0].Behind != "" && s.Relay.Peers[0].Lag > 0
	}, a)

	// Neither the log nor the saved place can tell a new relay what has been done.
	b.restartRelay()
	a.do("kill L2")
	expect("the states", "blocked blocked", func(s hosts.State) string { return s.States("SOLO", "L2") }, b)

	b.freeDisk()
	settle(a, b)
	expectStates("G", "open blocked", a, b)
	expectLimit("G", 150, b)
	expectAlarm("relay-behind", false, a)
	want := []string{"kill G", "kill SOLO", "kill G2", "impose H", "kill L2", "reset G", "enable G1", "enable G2 quotes", "set-limit G"}
	b.expectBrought(want...)

	// It has seen the early blocks, so its own enable lifts them everywhere, and no restart brings them back.
	b.do("enable G2")
	expectStates("G", "open open", a)
	b.restartRelay()
	settle(a, b)
	expectStates("G", "open open", a, b)
	b.expectBrought(want...)
}

// The waiting settings make a new group of a new unit and of one that leaves H.
func TestAnEarlyKillFollowsTheSettingsThatWait(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a"), r.host("b")
	expectRole("primary", a, b)
	b.fillDisk()
	path := filepath.Join(t.TempDir(), "units.csv")
	check(t, os.WriteFile(path, []byte(strings.Replace(units, "H2,M,ISE,H", "H2,M,ISE,N\nNEW,M,ISE,N", 1)), 0o644))
	a.do("settings apply --units " + path + " --limits " + filepath.Join(r.dir, "limits.csv"))
	a.do("kill H --action delete-and-block")
	a.do("kill N")
	states := func(s hosts.State) string { return s.States("H1", "H2", "NEW") }
	expect("the states", "deleted blocked blocked", states, a, b)

	b.freeDisk()
	settle(a, b)
	expect("the states", "deleted blocked blocked", states, b)
	a.do("enable N")
	expect("the states", "deleted open open", states, a, b)
	expectAlarm("relay-refused", false, b)
}

func TestAStandbyWithAFullDiskGoesOnBlocking(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a := r.host("a", "--pair", "east")
	expectRole("primary", a)
	s := r.host("s", "--pair", "east", "--standby")
	expectRole("standby", s)
	var copies []string
	expect("the number of copies", 1, func(hosts.State) int {
		copies = must(filepath.Glob(filepath.Join(s.StateDir(), "relay", "audit-a-*")))(t)
		return len(copies)
	}, s)
	s.Relay.Kill()
	check(t, os.Rename(copies[0], copies[0]+".aside"))
	check(t, os.Symlink(t.TempDir(), copies[0])) // not /dev/full, whose endless zeros each try would read
	check(t, s.StartRelay())
	s.fillDisk()

	a.do("kill G1")
	a.do("kill H1")
	expectStates("H", "blocked open", s)
	expectStates("G", "blocked open", s)
	expectAlarm("relay-behind", true, a)
	s.refuses("promote", "the primary stays as it is")

	check(t, os.Rename(copies[0]+".aside", copies[0]))
	s.freeDisk()
	expect("the kills in the copy", 2, func(hosts.State) int { return strings.Count(string(must(os.ReadFile(copies[0]))(t)), `"op":"kill"`) }, s)
	s.expectBrought("kill G1", "kill H1")
}

func TestAHostWithAFullDiskStillPublishesItsBlocks(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a"), r.host("b")
	expectRole("primary", a, b)
	b.fillDisk()
	b.send("H1", 101)
	expectStates("H", "deleted deleted", a)
	expectAlarm("relay-behind", true, a)
	a.do("enable H")
	b.restartRelay()
	b.freeDisk()
	settle(a, b)
	expectStates("H", "open open", a, b)
	a.expectBrought("impose H")

	// A reboot loses the blocks that the disk never had, its own and the other's. The stream has both.
	b.fillDisk()
	b.send("G1", 101)
	a.do("kill H2")
	expectStates("G", "blocked blocked", a)
	expectStates("H", "open blocked", b)
	b.Crash()
	check(t, os.Remove(b.obstacle()))
	check(t, b.StartDaemon())
	b.do("kill SOLO") // under the number of a record that was lost
	check(t, b.StartRelay())
	expect("the states", "blocked blocked blocked", func(s hosts.State) string { return s.States("G1", "H2", "SOLO") }, a, b)
}

func TestAPrimaryWithAFullDiskIsFencedAllTheSame(t *testing.T) {
	t.Parallel()
	old, next, _ := newRig(t).pairAndPeer()
	old.fillDisk()
	next.do("promote")
	expectRole("fenced", old)
	expectAlarm("relay-fenced", true, old)
	expect("the alarm about the role", true, func(s hosts.State) bool { return strings.Contains(alarm(s, "relay-disk"), "cannot write") }, old)
	eventually(t, "telling the daemon", func() error {
		if out, _ := old.Ctl("enable", "G", "--reason", "a test"); !strings.Contains(out, "role is fenced") {
			return errors.New(out)
		}
		return nil
	})
	if out := old.do("kill G1"); !strings.Contains(out, "has not reached the others") {
		t.Errorf("a kill says %q", out)
	}
	old.freeDisk()
	expect("the role on disk", record.Fenced, func(hosts.State) string { return must(store.Dir(old.StateDir()).Role())(t).Name }, old)

	// Nor does the loss of its state directory lift that, while its memory goes on.
	old.Relay.Kill()
	old.Daemon.Kill()
	check(t, os.RemoveAll(old.StateDir()))
	check(t, old.StartDaemon())
	old.refuses("enable G", "role is fenced")
}
