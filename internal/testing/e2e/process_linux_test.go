package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/regions"
)

// procField returns a field of a process's status, or "" if there is no such process.
func procField(pid int, name string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(text), "\n"+name+":")
	value, _, _ := strings.Cut(rest, "\n")
	return strings.TrimSpace(value)
}

// child returns the daemon's one child.
func (v *venue) child() int {
	v.Helper()
	var children []int
	entries, err := os.ReadDir("/proc")
	v.must(err)
	for _, e := range entries {
		if pid, err := strconv.Atoi(e.Name()); err == nil && procField(pid, "PPid") == strconv.Itoa(v.daemon.Process.Pid) {
			children = append(children, pid)
		}
	}
	if len(children) != 1 {
		v.Fatalf("the daemon's children are %v", children)
	}
	return children[0]
}

func TestTheEvidenceChildOutlastsAnUpgradeAndNotTheDaemon(t *testing.T) {
	v := newVenue(t)
	v.expect(exec.Command("cp", filepath.Join(v.bin, "mwrpd"), v.dir), 0, "")
	v.prepare = func(cmd *exec.Cmd) { cmd.Path = v.path("mwrpd") }
	v.start().open(venuePatience)
	v.awaitEvidence(v.trigger())

	v.write("upgrade", "not a program")
	v.must(os.Rename(v.path("upgrade"), v.path("mwrpd")))
	v.must(syscall.Kill(v.child(), syscall.SIGKILL))
	v.awaitEvidence(v.trigger())
	v.awaitAlarm("disk", false)
	v.sync()
	v.ctl("audit --kind alarm", 0, "the process that saves evidence failed")

	child := v.child()
	open, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", child))
	for _, fd := range open {
		if path, _ := os.Readlink(fd); strings.HasPrefix(path, v.run) || path == v.state {
			t.Errorf("the child has %s open", path)
		}
	}
	v.must(syscall.Kill(child, syscall.SIGSTOP)) // so that it cannot see its input end
	v.must(v.daemon.Process.Kill())
	v.until("the child to end", func() bool {
		state := procField(child, "State")
		return state == "" || state[0] == 'Z'
	})
}

func TestEvidenceThatCannotBeWrittenRaisesTheDiskAlarm(t *testing.T) {
	v := newVenue(t)
	v.start().open(venuePatience)
	obstacle := filepath.Join(v.state, "evidence", ".new")
	v.must(os.Mkdir(obstacle, 0o700))
	trigger := v.trigger()
	v.awaitAlarm("disk", true)
	v.must(os.Remove(obstacle))
	v.awaitEvidence(trigger)
	v.awaitAlarm("disk", false)
}

func TestAPinnedDaemonTimesItselfAndKeepsItsChildAway(t *testing.T) {
	var allowed, childs unix.CPUSet
	v := newVenue(t)
	v.must(unix.SchedGetaffinity(0, &allowed))
	cpu := v.allowedCore()
	v.start("--cpu", strconv.Itoa(cpu)).open(venuePatience)
	v.awaitEvidence(v.trigger())
	v.must(unix.SchedGetaffinity(v.child(), &childs))
	if childs.IsSet(cpu) != (allowed.Count() == 1) {
		t.Errorf("the hot thread has core %d, and the child %s", cpu, procField(v.child(), "Cpus_allowed_list"))
	}
	v.until("both spreads", func() bool {
		v.send("BIG", 1, engine.Accepted)
		l := v.status().Daemon.Latency
		return l.Stall != nil && l.EventToCount != nil
	})
}

func TestStatusAndDoctorTellWhetherMemoryIsLocked(t *testing.T) {
	check := func(v *venue) (locked bool) {
		v.start().trade()
		locked = procField(v.daemon.Process.Pid, "VmLck") != "0 kB"
		doctor, _ := v.ctlCommand("doctor").Output() // its exit status depends on the host
		if m := v.status().Daemon.Memory; m.Locked != locked || (m.Fix == "") != locked || strings.Contains(string(doctor), "ok   locked-memory") != locked {
			v.Errorf("locked is %t, status has %+v, and doctor says:\n%s", locked, m, doctor)
		}
		var seat unix.Stat_t
		v.must(unix.Stat(regions.SeatPath(v.run, 15), &seat))
		if seat.Blocks*512 >= seat.Size {
			v.Errorf("a seat that nobody has claimed takes %d of its %d bytes", seat.Blocks*512, seat.Size)
		}
		return locked
	}
	t.Run("as this user", func(t *testing.T) { check(newVenue(t)) })
	t.Run("under a limit", func(t *testing.T) {
		var v *venue
		if os.Geteuid() == 0 { // whom no limit binds
			v = newSharedVenue(t, "")
			v.prepare = func(cmd *exec.Cmd) { behind("ulimit -l 64")(asUser(daemonUser, cmd)) }
		} else {
			v = newVenue(t)
			v.prepare = behind("ulimit -l 64")
		}
		if check(v) {
			t.Error("its memory is locked")
		}
		v.ctl("status", 0, "NOT LOCKED")
		v.ctl("status --json", 0, "LimitMEMLOCK")
	})
}
