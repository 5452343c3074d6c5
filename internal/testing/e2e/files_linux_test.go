package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestRegionsDeletedUnderARunningPair(t *testing.T) {
	for name, pattern := range map[string]string{"table": "/table", "seat": "/seat-00", "annex": "/annex", "leases": "/leases", "all files": "/*", "directory": ""} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade()
			paths, _ := filepath.Glob(v.run + pattern)
			for _, path := range paths {
				_ = os.RemoveAll(path) // the daemon may already be putting names back
			}
			v.send("BIG", 5000, engine.Accepted)
			v.awaitAlarm("regions-deleted", true)
			v.until("the socket", func() bool { return v.ctlCommand("kill BIG --reason test").Run() == nil })
			v.send("BIG", 1, engine.Kill)
			v.refusesToStart(fmt.Sprint("process ", v.daemon.Process.Pid), "--state-dir", v.path("other"))
			v.open(venuePatience).sync()

			if name == "directory" {
				v.stop()
			} else {
				v.daemon.Kill()
			}
			v.start().mustBeReplaced()
			v.open(venuePatience).has("BIG", "5000/1000000000 blocked")
			v.remembers()
			v.awaitAlarm("regions-deleted", false)
		})
	}
}

// limitFiles makes the daemon's writes fail beyond so many bytes of any file,
// which needs no privilege.
func (v *venue) limitFiles(size uint64) {
	v.Helper()
	var limit unix.Rlimit
	v.must(unix.Getrlimit(unix.RLIMIT_FSIZE, &limit))
	limit.Cur = min(size, limit.Max)
	v.must(unix.Prlimit(v.daemon.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
}

func TestAFullDisk(t *testing.T) {
	v := newVenue(t).start().trade()
	v.limitFiles(0)
	orders := arena.SizesFor(rule.Capacity{}).EventSlots + 100_000
	v.send("BIG", orders, engine.Accepted)
	v.awaitAlarm("disk", true)
	v.ctl("enable A --reason test", 1, "cannot be recorded")
	v.ctl("set-limit B orders-simple 99 day block --reason test", 1, "cannot be recorded")
	v.ctl("kill BIG --reason test", 0, "not on disk yet")
	v.send("BIG", 1, engine.Kill)
	v.send("A", 1, engine.Limit)

	v.daemon.Kill() // the kill's record is in the run directory
	v.start().awaitAlarm("disk", false)
	v.until("the gap to be recorded", func() bool { return strings.Contains(v.ctl("audit", 0, ""), "journal-gap") })
	v.awaitAlarm("journal-gap", false)
	v.reboot()
	v.start().open(venuePatience).has("BIG", fmt.Sprint(orders, "/1000000000 blocked"))
	v.remembers()
}

func TestADiskThatHasRoomAgain(t *testing.T) {
	v := newVenue(t).start().trade()
	v.limitFiles(0)
	v.send("B", 7, engine.Accepted)
	v.send("B", 1, engine.Limit)
	v.awaitAlarm("disk", true)
	v.limitFiles(unix.RLIM_INFINITY)
	v.awaitAlarm("disk", false)
	v.ctl("triggers", 0, "delete-and-block")
	v.ctl("enable A --reason test", 0, "")
	v.ctl("verify", 0, "")
}

// A lease makes another process's open wait, as a hung disk would.
func TestAHungWriteStopsNeitherCountingNorKills(t *testing.T) {
	v := newVenue(t).start().trade()
	draft, err := os.Create(filepath.Join(v.state, "settings", ".new"))
	v.must(err)
	defer draft.Close()
	if _, err := unix.FcntlInt(draft.Fd(), unix.F_SETLEASE, unix.F_WRLCK); err != nil {
		t.Skip("this file system has no leases: ", err)
	}
	v.write("new.csv", venueLimits+"B,orders-stock,5,1,block\nG,orders-complex,5,1,block\n")
	apply := v.ctlCommand("settings apply --reason test --limits " + v.path("new.csv"))
	v.must(apply.Start())
	v.until("the daemon to meet the lease", func() bool {
		held, _ := unix.FcntlInt(draft.Fd(), unix.F_GETLEASE, 0)
		return held != unix.F_WRLCK
	})
	v.send("BIG", 5000, engine.Accepted)
	v.ctl("kill BIG --reason test", 0, "")
	v.send("BIG", 1, engine.Kill)
	v.must(errors.Join(draft.Close(), apply.Wait()))
}

// behind runs the daemon at the end of a shell script.
func behind(script string) func(*exec.Cmd) {
	return func(cmd *exec.Cmd) {
		cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", script + ` && exec "$@"`, "sh"}, cmd.Args...)
	}
}

func TestNoRoomForTheRegions(t *testing.T) {
	v := newVenue(t)
	v.prepare = behind("ulimit -f 4096")
	v.refusesToStart(regions.ArenaPath(v.run))
	if left, _ := filepath.Glob(v.run + "/*.new"); len(left) > 0 {
		t.Errorf("%s was left behind", left)
	}
	v.prepare = nil
	v.start().trade().remembers()
}

func TestATmpfsThatIsTooSmall(t *testing.T) {
	v := newVenue(t)
	v.prepare = func(cmd *exec.Cmd) {
		behind("mount -t tmpfs -o size=4m,mode=700 small " + filepath.Dir(v.run))(cmd)
		cmd.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		}
	}
	if out, err := v.command("--version").CombinedOutput(); err != nil || os.Geteuid() != 0 {
		// In a user namespace root's directories seem a stranger's, unless it is root's.
		t.Skipf("cannot mount a tmpfs here, so TestNoRoomForTheRegions stands in: %v %s", err, out)
	}
	v.refusesToStart("give its file system more room")
}

func TestAnIdleDaemonSleeps(t *testing.T) {
	if testenv.Race {
		t.Skip("the race detector's own work would be measured; make test runs this")
	}
	v := newVenue(t).start().trade()
	used := func() (sum time.Duration) {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", v.daemon.Process.Pid))
		v.must(err)
		for _, field := range strings.Fields(string(stat))[13:15] { // utime and stime
			ticks, _ := strconv.Atoi(field)
			sum += time.Duration(ticks) * 10 * time.Millisecond
		}
		return sum
	}
	// A busy host can only lower the share, and any one quiet spell will do.
	v.until("the daemon to use less than a twentieth of a core", func() bool {
		before := used()
		time.Sleep(time.Second)
		t.Logf("%s in a second", used()-before)
		return used()-before < time.Second/20
	})
}

func (v *venue) allowedCore() int {
	var allowed unix.CPUSet
	v.must(unix.SchedGetaffinity(0, &allowed))
	core := 0
	for !allowed.IsSet(core) {
		core++
	}
	return core
}

func TestAPinnedDaemonRestarts(t *testing.T) {
	v := newVenue(t)
	core := v.allowedCore()
	v.start("--cpu", strconv.Itoa(core)).trade().daemon.Kill()
	v.start("--cpu", strconv.Itoa(core)).remembers()
	v.ctl("status --json", 0, fmt.Sprintf(`"cpu": %d`, core))
	v.stop()
}

func TestTheDaemonChoosesAWaitUnlessTheExchangeHas(t *testing.T) {
	v := newVenue(t)
	for _, c := range []struct {
		config string
		args   []string
		want   time.Duration
	}{
		{"", nil, 250 * time.Millisecond},
		{"", []string{"--cpu", strconv.Itoa(v.allowedCore())}, time.Millisecond},
		{`max_wait = "1ms"`, nil, time.Millisecond},
	} {
		v.configure(c.config)
		v.start(c.args...)
		region, table, err := regions.OpenTable(v.run, false)
		v.must(err)
		if got := time.Duration(table.MaxWait); got != c.want {
			t.Errorf("with %q and %q the wait is %s, want %s", c.config, c.args, got, c.want)
		}
		v.must(region.Close())
		v.stop()
	}
}
