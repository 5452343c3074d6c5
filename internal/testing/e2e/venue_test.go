package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A venue is one daemon's files and directories. At first A, B and the group G of
// G1 and G2 may each send ten orders a day, and BIG as many as it likes.
type venue struct {
	testing.TB
	bin, dir, run, state string
	clock                string
	daemon               *launch.Daemon
	// prepare may change the command that starts the daemon.
	prepare func(*exec.Cmd)

	gate *engine.Gate
	seq  uint64
}

const (
	venueUnits    = "unit,member,market,group\nA,Acme,ISE,\nB,Birch,ISE,\nG1,Gale,ISE,G\nG2,Gale,GEMINI,G\nBIG,Bulk,ISE,\n"
	venueLimits   = "target,count,limit,seconds,action\nA,orders-simple,10,day,block\nB,orders-simple,10,day,delete-and-block\nG,orders-simple,10,day,block\nBIG,orders-simple,1000000000,day,block\nBIG,contracts-simple,1000000000,day,block\n"
	venueCapacity = "[capacity]\nunits = 64\npool = \"1MiB\"\n"
	// venuePatience only keeps a failing test from hanging.
	venuePatience = 30 * time.Second
)

func newVenue(t testing.TB) *venue {
	if t, ok := t.(*testing.T); ok {
		t.Parallel()
	}
	v := &venue{TB: t, bin: testenv.Build(t, "mwrpd", "mwrpctl"), dir: t.TempDir(), clock: "host"}
	v.run, v.state = filepath.Join(testenv.RunDir(t), "run"), filepath.Join(v.dir, "state")
	v.configure(venueCapacity)
	v.write("units.csv", venueUnits)
	v.write("limits.csv", venueLimits)
	t.Cleanup(v.closeGate)
	return v
}

var venueZone = zone.OfNoon(time.Now())

func (v *venue) configure(rest string) {
	v.write("exchange.toml", fmt.Sprintf("time_zone = %q\n%s", venueZone, rest))
}

func (v *venue) path(name string) string { return filepath.Join(v.dir, name) }

func (v *venue) seat() string  { return regions.SeatPath(v.run, 0) }
func (v *venue) table() string { return regions.TablePath(v.run) }

func (v *venue) write(name, content string) {
	v.Helper()
	v.must(os.WriteFile(v.path(name), []byte(content), 0o644))
}

func (v *venue) must(err error) {
	v.Helper()
	if err != nil {
		v.Fatal(err)
	}
}

// command returns the daemon's command line. Later flags override earlier ones.
func (v *venue) command(args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 10*venuePatience)
	v.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, filepath.Join(v.bin, "mwrpd"), append([]string{
		"--run-dir", v.run, "--state-dir", v.state, "--clock", v.clock,
		"--config", v.path("exchange.toml"), "--units", v.path("units.csv"), "--limits", v.path("limits.csv"),
	}, args...)...)
	if v.prepare != nil {
		v.prepare(cmd)
	}
	return cmd
}

func (v *venue) start(args ...string) *venue {
	v.Helper()
	d, err := launch.StartCommand(v.command(args...), v.run, v.state)
	v.must(err)
	v.daemon = d
	v.Cleanup(func() {
		d.Kill()
		if v.Failed() || strings.Contains(d.Log(), "goroutine ") {
			v.Errorf("the daemon said:\n%s", d.Log())
		}
	})
	return v
}

func (v *venue) stop() {
	v.Helper()
	v.must(v.daemon.Stop())
}

// reboot kills the daemon, and takes away all that was in memory.
func (v *venue) reboot() {
	v.Helper()
	v.daemon.Kill()
	v.must(os.RemoveAll(v.run))
}

// suspend stops the daemon, and returns once it has stopped.
func (v *venue) suspend() (resume func()) {
	v.must(v.daemon.Process.Signal(syscall.SIGSTOP))
	v.until("the daemon to be stuck", func() bool { return v.status().Daemon.Health == status.Stuck })
	return func() { v.must(v.daemon.Process.Signal(syscall.SIGCONT)) }
}

// stopsBadly expects SIGTERM to end the daemon with status 1 and these words.
func (v *venue) stopsBadly(words string) {
	v.Helper()
	if err := v.daemon.Stop(); err == nil || !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), "exit status 1") {
		v.Fatalf("the daemon ended with %v, and should with status 1 and %q", err, words)
	}
}

// awaitEnd expects the daemon to end by itself, with status 1 and these words.
func (v *venue) awaitEnd(words string) {
	v.Helper()
	select {
	case <-v.daemon.Done:
	case <-time.After(venuePatience):
		v.Fatal("the daemon goes on")
	}
	v.stopsBadly(words)
}

// refusesToStart expects a daemon to end by itself, with status 1 and these words.
func (v *venue) refusesToStart(words string, args ...string) {
	v.Helper()
	v.expect(v.command(args...), 1, words)
}

func (v *venue) expect(cmd *exec.Cmd, code int, words string) string {
	v.Helper()
	var out bytes.Buffer
	cmd.Stdout, cmd.Stderr = &out, &out
	v.must(cmd.Start())
	defer time.AfterFunc(venuePatience, func() { _ = cmd.Process.Kill() }).Stop()
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != code || !strings.Contains(out.String(), words) || strings.Contains(out.String(), "goroutine ") {
		v.Fatalf("%v ended with %v, and should with %d and %q:\n%s", cmd.Args, err, code, words, &out)
	}
	return out.String()
}

func (v *venue) ctlCommand(line string) *exec.Cmd {
	return exec.Command(filepath.Join(v.bin, "mwrpctl"), append([]string{"--run-dir", v.run}, strings.Fields(line)...)...)
}

// ctl runs mwrpctl, and expects this exit status and these words.
func (v *venue) ctl(line string, code int, words string) string {
	v.Helper()
	return v.expect(v.ctlCommand(line), code, words)
}

func (v *venue) sync() {
	v.Helper()
	_, err := control.Call(v.run, control.Request{Op: control.Sync})
	v.must(err)
}

func (v *venue) status() *status.Status {
	v.Helper()
	r, err := status.Open(v.run)
	v.must(err)
	defer r.Close()
	return r.Status()
}

// holds expects a program's count, its limit and the state of its first unit,
// as in "3/10 open".
func (v *venue) holds(program, count, want string) {
	v.Helper()
	if v.gate != nil {
		v.gate.Sync()
	}
	s, got := v.status(), "nothing"
	if p := s.Programs[program]; p != nil {
		for _, c := range p.Counts {
			if c.Count.String() == count {
				got = fmt.Sprintf("%d/%d %s", c.Value, c.Limit.Limit, s.Units[p.Units[0]].State)
			}
		}
	}
	if got != want {
		v.Fatalf("%s has %s at %s, and should have %s", program, count, got, want)
	}
}

func (v *venue) has(program, want string) {
	v.Helper()
	v.holds(program, "orders-simple", want)
}

func (v *venue) until(what string, done func() bool) {
	v.Helper()
	for deadline := time.Now().Add(venuePatience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			v.Fatalf("waited in vain for %s", what)
		}
	}
}

func (v *venue) awaitAlarm(name string, raised bool) {
	v.Helper()
	v.until(fmt.Sprintf("the alarm %s to be %t", name, raised), func() bool {
		r, err := status.Open(v.run)
		if err != nil {
			return false
		}
		defer r.Close()
		return raised == slices.ContainsFunc(r.Summary().Alarms, func(a status.Alarm) bool { return a.Name == name })
	})
}

// open opens the venue's gate, in place of any that it has.
func (v *venue) open(maxWait time.Duration) *venue {
	v.Helper()
	v.closeGate()
	gate, err := engine.Open(v.run, engine.Options{MaxWait: maxWait, Yield: true})
	v.must(err)
	v.gate, v.seq = gate, max(v.seq, gate.LastSeq())
	return v
}

// join opens a gate beside the venue's own.
func (v *venue) join(opt engine.Options) *engine.Gate {
	v.Helper()
	opt.MaxWait, opt.Yield = venuePatience, true
	gate, err := engine.Open(v.run, opt)
	v.must(err)
	return gate
}

func (v *venue) closeGate() {
	if v.gate != nil {
		v.must(v.gate.Close())
		v.gate = nil
	}
}

func (v *venue) unit(name string) engine.Unit {
	v.Helper()
	u, err := v.gate.Lookup(name)
	v.must(err)
	return u
}

// next returns the time and the number of the next event.
func (v *venue) next() (int64, uint64) {
	v.seq++
	if v.clock == "events" {
		zone, _ := time.LoadLocation(venueZone)
		return time.Date(2016, 7, 25, 12, 0, 0, int(v.seq), zone).UnixNano(), v.seq
	}
	return time.Now().UnixNano(), v.seq
}

// send sends n orders, and expects each to get this verdict.
func (v *venue) send(unit string, n int, want engine.Verdict) {
	v.Helper()
	u := v.unit(unit)
	for i := range n {
		at, seq := v.next()
		if got := v.gate.Order(u, engine.Simple, at, seq); got != want {
			v.Fatalf("order %d of %s is %v, and should be %v", i+1, unit, got, want)
		}
	}
}

// trade leaves A blocked, B at 4 orders of 10, and G at 5 of the 7 that an operator has set.
func (v *venue) trade() *venue {
	v.Helper()
	v.open(venuePatience)
	v.send("A", 11, engine.Accepted)
	v.send("A", 1, engine.Limit)
	v.send("B", 4, engine.Accepted)
	v.send("G1", 5, engine.Accepted)
	v.ctl("set-limit G orders-simple 7 day block --reason asked", 0, "")
	v.sync()
	return v
}

// remembers expects what trade left, in status and at the gate.
func (v *venue) remembers() {
	v.Helper()
	v.has("A", "11/10 blocked")
	v.has("B", "4/10 open")
	v.has("G", "5/7 open")
	v.send("A", 1, engine.Limit)
	v.send("G2", 3, engine.Accepted)
	v.send("G1", 1, engine.Limit)
	v.ctl("verify", 0, "")
}

func (v *venue) mustBeReplaced() {
	v.Helper()
	if err := v.gate.Check(); !errors.Is(err, engine.ErrReplaced) {
		v.Fatalf("Check returns %v, and should tell the engine to open the gate again", err)
	}
}
