package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
)

func TestMembersTradeWhileTheDaemonIsDown(t *testing.T) {
	for name, end := range map[string]func(*venue){"SIGKILL": func(v *venue) { v.daemon.Kill() }, "SIGTERM": (*venue).stop} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade()
			end(v)
			v.ctl("status", 1, "blocked")
			v.ctl("kill B --reason test", 1, "no daemon is serving")
			if err := v.gate.Check(); !errors.Is(err, engine.ErrNoDaemon) {
				t.Fatalf("Check returns %v", err)
			}
			v.send("A", 1, engine.Limit)
			v.send("BIG", 500, engine.Accepted)
			v.start().must(v.gate.Check())
			v.has("BIG", "500/1000000000 open")
			v.remembers()
			v.ctl("audit --kind start --json", 0, `"from":"memory"`)
		})
	}
}

func TestSIGTERMPutsEverythingOnDisk(t *testing.T) {
	v := newVenue(t)
	v.configure(venueCapacity + "[journal]\nsync_interval = \"1m\"\n")
	v.start().trade().send("BIG", 500, engine.Accepted)
	v.stop()
	v.must(os.RemoveAll(v.run))
	v.start().open(venuePatience).has("BIG", "500/1000000000 open")
	v.remembers()
	v.ctl("audit --kind stop --json", 0, `"kind":"stop"`)
}

func TestAStoppedDaemonCostsOneWait(t *testing.T) {
	v := newVenue(t)
	v.configure(venueCapacity + "ring_slots = 1024\n")
	v.start().trade().open(5*time.Millisecond).send("BIG", 1, engine.Accepted)
	v.sync()
	resume := v.suspend()
	v.ctl("status --json", 1, `"stuck"`)
	before := v.status().Engines[0].Timeouts

	v.send("B", 7, engine.Accepted) // the last is the breach
	v.send("B", 100, engine.Unavailable)
	const fills = 5000 // far more than the ring holds
	big := v.unit("BIG")
	for range fills {
		at, seq := v.next()
		v.gate.Fill(big, engine.Simple, 2, at, seq)
	}
	if e := v.status().Engines[0]; e.Timeouts != before+1 || !e.Owing {
		t.Errorf("%d time-outs, and owing is %t; expected 1, and true", e.Timeouts-before, e.Owing)
	}

	resume()
	v.awaitAlarm("unavailable", true)
	v.awaitAlarm("ring-full", true)
	v.until("the engine to catch up", v.gate.Sync)
	v.holds("BIG", "contracts-simple", fmt.Sprint(2*fills, "/1000000000 open"))
	v.has("B", "11/10 deleted")
	v.awaitAlarm("ring-full", false)
}

// With this variable the test binary is an engine that breaches B's limit, takes
// the delete request, and waits to be killed before it acknowledges.
const doomedEngine = "MWRP_TEST_DOOMED_ENGINE"

func init() {
	runDir := os.Getenv(doomedEngine)
	if runDir == "" {
		return
	}
	gate, err := engine.Open(runDir, engine.Options{MaxWait: venuePatience})
	if err == nil {
		a, _ := gate.Lookup("A")
		b, _ := gate.Lookup("B")
		for seq := uint64(1); seq <= 11; seq++ {
			gate.Order(b, engine.Simple, time.Now().UnixNano(), seq)
		}
		gate.Sync()
		_, asked := gate.NextDelete()
		fmt.Println(asked, gate.Order(a, engine.Simple, time.Now().UnixNano(), 12))
		_, _ = os.Stdin.Read([]byte{0})
	}
	fmt.Println(err)
	os.Exit(1)
}

func TestAKilledEngineRejoins(t *testing.T) {
	for _, when := range []string{"at once", "after a reboot"} {
		t.Run(when, func(t *testing.T) {
			v := newVenue(t).start()
			v.killAnEngine()
			if when != "at once" {
				v.sync()
				v.reboot()
				v.start()
			}
			v.open(venuePatience)
			if v.gate.LastSeq() != 12 {
				t.Fatalf("the last sequence number is %d", v.gate.LastSeq())
			}
			v.seq = 11
			v.send("A", 1, engine.Duplicate)
			v.send("A", 1, engine.Accepted)
			v.has("A", "2/10 open")
			v.send("B", 1, engine.Limit)
			v.ctl("enable B --reason mended", 0, "")
			v.send("B", 1, engine.DeletePending)
			request, ok := v.gate.NextDelete()
			if !ok || request.Unit != v.unit("B") || request.Kind != engine.DeleteAll {
				t.Fatalf("the delete request did not come again: %+v", request)
			}
			v.gate.Acknowledge(request)
			v.send("B", 1, engine.Accepted)
		})
	}
}

func (v *venue) killAnEngine() {
	self, err := os.Executable()
	v.must(err)
	cmd := exec.CommandContext(v.Context(), self)
	cmd.Env = append(os.Environ(), doomedEngine+"="+v.run)
	_, err = cmd.StdinPipe()
	v.must(err)
	out, err := cmd.StdoutPipe()
	v.must(errors.Join(err, cmd.Start()))
	if line, _ := bufio.NewReader(out).ReadString('\n'); line != "true accepted\n" {
		v.Fatalf("the engine says %q", line)
	}
	v.must(cmd.Process.Kill())
	_ = cmd.Wait()
}

func TestARebootWithTornWrites(t *testing.T) {
	for _, clock := range []string{"host", "events"} {
		t.Run(clock, func(t *testing.T) {
			v := newVenue(t)
			v.clock = clock
			v.start().trade().ctl("kill BIG --reason runaway", 0, "")
			v.reboot()
			segments, _ := filepath.Glob(filepath.Join(v.state, "journal", "*.seg"))
			for _, path := range []string{segments[len(segments)-1], filepath.Join(v.state, "audit.jsonl")} {
				f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
				v.must(err)
				_, err = f.WriteString(`{"version":1,"seq":` + "\x00\x00\x00")
				v.must(errors.Join(err, f.Close()))
			}
			v.start().mustBeReplaced()
			v.open(venuePatience).send("BIG", 1, engine.Kill)
			v.remembers()
			v.ctl("audit --kind start --json", 0, `"from":"disk"`)
		})
	}
}

func TestASecondDaemonIsRefused(t *testing.T) {
	v := newVenue(t).start().trade()
	pid := fmt.Sprint("process ", v.daemon.Process.Pid)
	v.refusesToStart(pid)
	v.refusesToStart(pid, "--state-dir", v.path("other"))
	v.refusesToStart(pid, "--run-dir", v.run+"2")
	v.remembers()
}

func TestAMistypedStateDirectoryOpensNobody(t *testing.T) {
	v := newVenue(t).start().trade()
	v.stop()
	v.refusesToStart("--state-dir "+v.state, "--state-dir", v.path("typo"))
	v.start().remembers()

	v.stop()
	v.must(os.RemoveAll(v.state))
	v.state = v.path("another")
	v.start().mustBeReplaced()
	v.open(venuePatience).has("A", "0/10 open")
	if !strings.Contains(v.daemon.Log(), "[A G1 G2]") {
		t.Errorf("the daemon did not name the block that it dropped:\n%s", v.daemon.Log())
	}
}

func TestABadStartChangesNothing(t *testing.T) {
	v := newVenue(t)
	v.write("bad.csv", venueLimits+"B,orders-complex,many,1,block\n")
	v.write("small.toml", "[capacity]\nunits = 4\npool = \"1MiB\"\n")
	v.write("clash.csv", "unit,member,market,group\nB,Birch,ISE,\nG1,Gale,ISE,G\nBIG,Bulk,ISE,\nX,Acme,ISE,A\n") // blocked A's name goes to a group
	refusals := func() {
		v.refusesToStart("bad.csv", "--limits", v.path("bad.csv"))
		v.refusesToStart("[capacity]", "--config", v.path("small.toml"))
		v.expect(v.command("--cpu", "-2"), 2, "--cpu")
		if _, err := os.Stat("/proc/self"); err == nil {
			v.refusesToStart("CPU 9999", "--cpu", "9999")
		}
	}
	refusals()
	for _, dir := range []string{v.run, v.state} {
		if _, err := os.Stat(dir); err == nil {
			t.Errorf("%s was made", dir)
		}
	}

	v.start().trade().stop()
	records := v.status().Daemon.Records
	refusals()
	v.refusesToStart("not open", "--units", v.path("clash.csv"))
	if now := v.status().Daemon.Records; now != records {
		t.Errorf("%d records were added", now-records)
	}
	v.start().remembers()
}

func TestThePoolRunsOut(t *testing.T) {
	v := newVenue(t)
	v.clock = "events"
	v.write("limits.csv", "target,count,limit,seconds,action\nA,orders-simple,100,3600,block\nBIG,orders-simple,300000,3600,block\n")
	v.start().open(venuePatience)
	for range 100 {
		v.send("A", 1, engine.Accepted)
		v.send("BIG", 3000, engine.Accepted) // up to its limit, in four times what the pool holds
	}
	v.awaitAlarm("pool", true)
	v.has("BIG", "300000/300000 open")
	v.send("A", 1, engine.Accepted)
	v.send("A", 1, engine.Limit)
	if c := v.status().Programs["A"].Counts[0]; c.Value != 101 || c.Slack != 0 {
		t.Errorf("the quiet member's count is %d, with a slack of %d", c.Value, c.Slack)
	}
	v.ctl("audit --kind alarm", 0, "pool")
}

func TestAWildTimestampBlocksNobody(t *testing.T) {
	v := newVenue(t).start().trade()
	for _, wild := range []time.Duration{72 * time.Hour, -72 * time.Hour} {
		at, seq := v.next()
		if got := v.gate.Order(v.unit("BIG"), engine.Simple, at+int64(wild), seq); got != engine.Accepted {
			t.Fatal(got)
		}
	}
	v.awaitAlarm("clock", true)
	v.has("BIG", "2/1000000000 open")
	v.remembers() // no midnight has come
}
