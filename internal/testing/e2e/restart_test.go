package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// The ring is small, so that the engine fills it while the daemon is down.
const restartConfig = `[capacity]
units = 512
pool = "2MiB"
ring_slots = 1024
[journal]
segment_size = "1MiB"
checkpoint_interval = "20ms"
`

const restartUnits, rowsPerKill = 300, 2000

// restartTables returns units, of which a third are in pairs, and limits that
// most of them pass at some time in a flow of so many rows.
func restartTables(random *rand.Rand, rows int) (units, limits string) {
	units, limits = "unit,member,market,group\n", "target,count,limit,seconds,action,warn\n"
	each := rows / restartUnits
	for i := range restartUnits {
		target, group := fmt.Sprint("U", i), ""
		if i < restartUnits/3 {
			group = fmt.Sprint("G", i/2)
			target = group
		}
		units += fmt.Sprintf("U%d,M%d,%s,%s\n", i, i/2, []string{"ISE", "GEMINI"}[i%2], group)
		if group == "" || i%2 == 0 {
			action := []string{"block", "delete-day-and-block"}[random.IntN(2)]
			limits += fmt.Sprintf("%s,orders-simple,%d,day,%s,50\n", target, random.IntN(each/2), action)
			limits += fmt.Sprintf("%s,contracts-simple,%d,day,delete-and-block,80\n", target, random.IntN(3*each))
			limits += fmt.Sprintf("%s,orders-complex,%d,5,notify,60\n", target, 3+random.IntN(5))
			limits += fmt.Sprintf("%s,curtailments,%d,2,remove-quotes,\n", target, 1+random.IntN(3))
		}
	}
	return units, limits
}

// restartFlow returns a header, and then the rows to play between each two kills.
func restartFlow(random *rand.Rand, kills int) [][]byte {
	at := time.Date(2016, 7, 25, 9, 30, 0, 0, time.UTC)
	parts := [][]byte{[]byte("time,unit,event,book,quantity,contra\n")}
	kinds := []string{
		"order,simple,,", "order,simple,,", "order,simple,,", "order,simple,,", "order,complex,,", "order,complex,,", "order,stock,,", "cancel,,,",
		"quote,,,", "curtailment,,,", "fill,simple,3,", "fill,simple,20,", "fill,complex,5+5,", "fill,simple,7,U", "cross,simple,,U",
	}
	for range kills {
		var part []byte
		for range rowsPerKill {
			at = at.Add(time.Duration(random.IntN(1_000_000)))
			kind := kinds[random.IntN(len(kinds))]
			if strings.HasSuffix(kind, "U") {
				kind += fmt.Sprint(random.IntN(restartUnits))
			}
			part = fmt.Appendf(part, "%s,U%d,%s\n", at.Format(time.DateTime+".000000000"), random.IntN(restartUnits), kind)
		}
		parts = append(parts, part)
	}
	return parts
}

// A restartOutcome holds what replay, play, triggers and status each print a part of.
type restartOutcome struct {
	Events, Accepted, Rejected uint64
	Triggers, Warnings         []restartVerdict
	Units                      map[string]struct {
		State, Quotes      string
		Accepted, Rejected uint64
		QuotesRejected     uint64 `json:"quotes_rejected"`
	}
}

type restartVerdict struct {
	Event, Value, Limit         uint64
	Time, Target, Count, Action string
}

// restartWarnings reads the warnings from the audit log, in the form that replay prints.
func restartWarnings(t *testing.T, mwrpctl, runDir string) (warnings []restartVerdict) {
	out, err := exec.Command(mwrpctl, "--run-dir", runDir, "audit", "--kind", "warning", "--json").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(out) {
		var record struct {
			Time    string
			Verdict restartVerdict
		}
		if err := json.Unmarshal(line, &record); err != nil {
			t.Fatal(err)
		}
		record.Verdict.Time, record.Verdict.Action = record.Time, ""
		warnings = append(warnings, record.Verdict)
	}
	return warnings
}

func restartOutput(t *testing.T, program string, args ...string) (o restartOutcome) {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &o)
	}
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return o
}

// startedWhileDown is what play rightly says if a kill falls between its open and its first event.
var startedWhileDown = regexp.MustCompile(`^simengine: warning: playing on the headroom that is left: .*\n`)

// playThroughKills feeds simengine play one part of the flow for each life of the
// daemon, so every kill falls inside the play however fast the machine is.
func playThroughKills(t *testing.T, random *rand.Rand, simengine string, start func() *launch.Daemon, flow [][]byte) (played restartOutcome, last *launch.Daemon) {
	daemon := start()
	var out, complaint bytes.Buffer
	play := exec.CommandContext(t.Context(), simengine, "play", "--run-dir", daemon.RunDir, "--max-wait", "1m", "--json", "-")
	play.Stdout, play.Stderr = &out, &complaint
	in, err := play.StdinPipe()
	if err == nil {
		err = play.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, part := range flow {
		written := make(chan error, 1)
		go func() {
			_, err := in.Write(part)
			written <- err
		}()
		time.Sleep(time.Duration(random.IntN(2000)) * time.Microsecond)
		daemon.Kill()
		daemon = start()
		if err := <-written; err != nil {
			t.Fatalf("play has ended: %v: %s", play.Wait(), &complaint)
		}
	}
	_ = in.Close()
	err = play.Wait()
	if err != nil || len(startedWhileDown.ReplaceAll(complaint.Bytes(), nil)) > 0 {
		t.Fatalf("play: %v: %s", err, &complaint)
	}
	if err := json.Unmarshal(out.Bytes(), &played); err != nil {
		t.Fatal(err)
	}
	return played, daemon
}

func TestKillsChangeNoVerdict(t *testing.T) {
	kills := 200
	if testing.Short() {
		kills = 20
	}
	bin, dir, runDir := testenv.Build(t, "mwrpd", "mwrpctl", "simengine"), t.TempDir(), testenv.RunDir(t)
	mwrpctl, random := filepath.Join(bin, "mwrpctl"), rand.New(rand.NewPCG(714, 0))
	file := func(name string, content []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	units, limits := restartTables(random, kills*rowsPerKill)
	flow := restartFlow(random, kills)
	settings := []string{"--config", file("exchange.toml", []byte(restartConfig)), "--units", file("units.csv", []byte(units)), "--limits", file("limits.csv", []byte(limits))}
	want := restartOutput(t, mwrpctl, append([]string{"replay", "--json", file("events.csv", slices.Concat(flow...))}, settings...)...)
	if len(want.Triggers) < 10*kills || len(want.Warnings) < 10*kills || min(want.Accepted, want.Rejected) < want.Events/10 {
		t.Fatalf("the flow is too tame: %d triggers, %d warnings, %d accepted, %d rejected", len(want.Triggers), len(want.Warnings), want.Accepted, want.Rejected)
	}

	played, daemon := playThroughKills(t, random, filepath.Join(bin, "simengine"), func() *launch.Daemon {
		d, err := launch.Start(filepath.Join(bin, "mwrpd"), runDir, filepath.Join(dir, "state"), append([]string{"--clock", "events"}, settings...)...)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(d.Kill)
		return d
	}, flow)

	got, states := played, restartOutput(t, mwrpctl, "--run-dir", runDir, "status", "--json").Units
	got.Triggers = restartOutput(t, mwrpctl, "--run-dir", runDir, "triggers", "--json").Triggers
	got.Warnings = restartWarnings(t, mwrpctl, runDir)
	for name, u := range got.Units {
		u.State, u.Quotes = states[name].State, states[name].Quotes
		got.Units[name] = u
	}
	compareRestart(t, got, want)
	if out, err := exec.Command(mwrpctl, "--run-dir", runDir, "verify").CombinedOutput(); err != nil {
		t.Errorf("verify: %v\n%s", err, out)
	} else {
		t.Logf("%d kills, %d events, %d triggers, %d warnings; verify says:\n%s", kills, want.Events, len(want.Triggers), len(want.Warnings), out)
	}
	if err := daemon.Stop(); err != nil {
		t.Error(err)
	}
}

func compareRestart(t *testing.T, got, want restartOutcome) {
	if got.Events != want.Events || got.Accepted != want.Accepted || got.Rejected != want.Rejected || len(got.Triggers) != len(want.Triggers) {
		t.Errorf("%d events, %d accepted, %d rejected, %d triggers; replay has %d, %d, %d, %d",
			got.Events, got.Accepted, got.Rejected, len(got.Triggers), want.Events, want.Accepted, want.Rejected, len(want.Triggers))
	}
	for i := range min(len(got.Triggers), len(want.Triggers)) {
		if got.Triggers[i] != want.Triggers[i] {
			t.Fatalf("trigger %d is %+v; replay has %+v", i+1, got.Triggers[i], want.Triggers[i])
		}
	}
	if !slices.Equal(got.Warnings, want.Warnings) {
		t.Errorf("the %d warnings are not the %d of replay", len(got.Warnings), len(want.Warnings))
	}
	for name, u := range want.Units {
		if got.Units[name] != u {
			t.Fatalf("%s is %+v; replay has %+v", name, got.Units[name], u)
		}
	}
}
