package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/testing/release"
)

// buildFirstRelease returns a directory with the first release's daemon, mwrpctl and engine.
func buildFirstRelease(t *testing.T) string {
	source := release.Source(t)
	build := exec.Command("go", "build", "-buildvcs=false", "-o", "bin/", "./cmd/mwrpd", "./tools/mwrpctl", "./tools/simengine")
	build.Dir = source
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return filepath.Join(source, "bin")
}

// An upgrade is a venue whose daemon, at first, and whose engine are the first release's.
type upgrade struct {
	*venue
	first, today string // the programs of each
	engine       *exec.Cmd
	answers      strings.Builder
}

const upgradeOrders = 3000

// startUpgrade returns once A is blocked, and the engine is sending orders for BIG, a millisecond apart.
func startUpgrade(t *testing.T, first string) *upgrade {
	u := &upgrade{venue: newVenue(t), first: first}
	u.today, u.bin, u.clock = u.bin, first, "events"
	u.write("limits.csv", strings.Replace(venueLimits, "BIG,orders-simple,1000000000,day", "BIG,orders-simple,1000000000,3600", 1))
	events := "time,unit,event,book,quantity,repeat\n2016-07-25 10:00:00,A,order,,,12\n2016-07-25 10:00:00,BIG,fill,,50000,\n"
	for i := range upgradeOrders {
		events += fmt.Sprintf("2016-07-25 10:00:%02d.%03d,BIG,order,,,\n", 1+i/1000, i%1000)
	}
	u.write("events.csv", events)
	u.start()
	u.ctl("set-limit B orders-simple 7 90 block --reason asked", 0, "")
	u.engine = exec.Command(filepath.Join(first, "simengine"), "play", "--run-dir", u.run, "--rate", "2000", "--max-wait", "1m", "--json", u.path("events.csv"))
	u.engine.Stdout, u.engine.Stderr = &u.answers, &u.answers
	u.must(u.engine.Start())
	u.Cleanup(func() { _ = u.engine.Process.Kill() })
	u.until("A to be blocked", func() bool { return strings.Contains(u.ctl("triggers", 0, ""), "orders-simple") })
	return u
}

// lostNothing waits for the engine, which must never have had to open the regions again.
func (u *upgrade) lostNothing(table os.FileInfo) {
	u.Helper()
	if err := u.engine.Wait(); err != nil || !strings.Contains(u.answers.String(), fmt.Sprint(upgradeOrders+11)) {
		u.Fatalf("the engine ended with %v:\n%s", err, &u.answers)
	}
	u.sync()
	u.has("A", "11/10 blocked")
	u.has("B", "0/7 open")
	u.has("BIG", fmt.Sprint(upgradeOrders, "/1000000000 open"))
	u.holds("BIG", "contracts-simple", "50000/1000000000 open")
	u.ctl("status --all", 0, "7/90s")
	u.ctl("verify", 0, "")
	if starts := u.ctl("audit --kind start --json", 0, `"zone_data"`); strings.Contains(starts, `"disk"`) {
		u.Errorf("a daemon went on from the disk:\n%s", starts)
	}
	now, err := os.Stat(u.table())
	u.must(err)
	if !os.SameFile(table, now) || table.Size() != now.Size() {
		u.Error("the table is another file, or has another length")
	}
}

func TestUpgradeFromTheFirstRelease(t *testing.T) {
	first := buildFirstRelease(t)
	for name, stop := range map[string]func(*upgrade){
		"after a clean stop": func(u *upgrade) { u.stop() },
		"after a start that was refused": func(u *upgrade) {
			u.stop()
			u.bin = u.today
			u.refusesToStart("another state directory", "--state-dir", u.path("mistyped"))
			u.bin = u.first
			u.start().stop()
		},
		"after a kill": func(u *upgrade) { u.daemon.Kill() },
		"with kills on the way": func(u *upgrade) {
			u.stop()
			u.bin = u.today
			// Each daemon is killed a little later after it has begun the new arena, until one has finished it.
			for delay := time.Duration(0); !u.converted(); delay += 2 * time.Millisecond {
				_ = os.Remove(regions.ArenaPath(u.run) + ".new")
				daemon := u.command()
				u.must(daemon.Start())
				for _, err := os.Stat(regions.ArenaPath(u.run) + ".new"); err != nil && !u.converted(); {
					_, err = os.Stat(regions.ArenaPath(u.run) + ".new")
				}
				time.Sleep(delay)
				_, _ = daemon.Process.Kill(), daemon.Wait()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			u := startUpgrade(t, first)
			table, err := os.Stat(u.table())
			u.must(err)
			stop(u)
			u.bin = u.today
			u.start()
			u.lostNothing(table)
		})
	}
	t.Run("with the state directory lost", func(t *testing.T) {
		u := startUpgrade(t, first)
		u.daemon.Kill()
		u.must(os.RemoveAll(u.state))
		u.bin = u.today
		u.start().awaitAlarm("audit-gap", true)
		if !strings.Contains(u.daemon.Log(), "state_from=memory") {
			t.Errorf("the daemon said:\n%s", u.daemon.Log())
		}
	})
	t.Run("and back", func(t *testing.T) { goBack(startUpgrade(t, first)) })
}

func (u *upgrade) converted() bool {
	region, table, err := regions.OpenTable(u.run, false)
	u.must(err)
	defer region.Close()
	return arena.CheckTable(table) == nil
}

// goBack takes the steps in docs/system/README.md.
func goBack(u *upgrade) {
	u.stop()
	older, err := filepath.Glob(filepath.Join(u.state, "checkpoints", "*"))
	u.must(err)
	table, err := os.Stat(u.table())
	u.must(err)
	u.bin = u.today
	u.start()
	u.lostNothing(table)
	if now, err := os.Stat(u.table()); err != nil || runtime.GOOS == "linux" && now.Sys().(*syscall.Stat_t).Blocks*512 > now.Size()/10 {
		u.Errorf("the table still holds the memory of the old arena: %v", err)
	}
	u.ctl("kill G --reason since", 0, "")
	u.stop()

	u.bin = u.first
	u.refusesToStart("another version")
	u.must(os.RemoveAll(u.run))
	u.refusesToStart("version 2")
	all, err := filepath.Glob(filepath.Join(u.state, "checkpoints", "*"))
	u.must(err)
	for _, path := range all {
		if path > older[len(older)-1] {
			u.must(os.Remove(path))
		}
	}
	u.start()
	u.ctl("status --all", 0, "3,000")
	if out := u.ctl("status", 0, "trigger 2: kill"); strings.Count(out, "blocked") != 3 {
		u.Errorf("A, G1 and G2 should be blocked:\n%s", out)
	}
	u.ctl("verify", 0, "")
}
