package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/demo/traffic"
	"github.com/mwrp/mwrp/internal/testing/matchtest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

type output struct {
	status         int
	stdout, stderr string
}

func simengine(runDir string, args ...string) output {
	var stdout, stderr strings.Builder
	root := newRoot()
	root.SetArgs(append([]string{"--run-dir", runDir}, args...))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	return output{cli.Run(root), stdout.String(), stderr.String()}
}

// expect checks the status, and that each of the two streams holds some text, spaces aside.
func (o output) expect(t *testing.T, status int, stdout, stderr string) {
	t.Helper()
	has := func(text, part string) bool {
		return strings.Contains(strings.Join(strings.Fields(text), ""), strings.Join(strings.Fields(part), "")) && (text == "") == (part == "")
	}
	if o.status != status || !has(o.stdout, stdout) || !has(o.stderr, stderr) {
		t.Errorf("want status %d, %q and %q; got %d:\n%s%s", status, stdout, stderr, o.status, o.stdout, o.stderr)
	}
}

func daemon(t *testing.T, limits string) *launch.Daemon {
	return matchtest.Daemon(t, testenv.RunDir(t), limits, "--clock", "events")
}

// flow writes an events table whose rows are all at one time, when it is day in the daemon's zone.
func flow(t *testing.T, rows ...string) string {
	return flowAt(t, time.Now().UTC().Format(time.RFC3339), rows...)
}

func flowAt(t *testing.T, when string, rows ...string) string {
	at := "\n" + when + ","
	path := filepath.Join(t.TempDir(), "events.csv")
	text := "time,unit,event,repeat,contra,quantity,side,price,opposite,notional"
	for _, row := range rows {
		text += at + row + strings.Repeat(",", 8-strings.Count(row, ","))
	}
	if err := os.WriteFile(path, []byte(text+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestPlayEveryKindOfEvent(t *testing.T) {
	d := daemon(t, "A,orders-simple,2,day,delete-and-block\nC,contracts-simple,9,day,block\nM,curtailments,0,day,remove-quotes")
	events := flow(t, "a,order,5", "A,enable", "B,cross,,A", "B,cross", "B,order,,,,buy,500,100", "B,kill", "A,cancel,2",
		"B,fill,,C,10", "C,order", "M,quote", "M,curtailment", "M,quote,3")
	got := simengine(d.RunDir, "play", "--json", "--max-wait", "1m", events)
	got.expect(t, 0, `{"events": 19, "accepted": 5, "rejected": 6, "quotes_rejected": 3, "rejections": {"limit": 5, "price": 1}, "deletes": 2,
		"units": {"A": {"accepted": 3, "rejected": 3}, "B": {"accepted": 2, "rejected": 2}, "C": {"accepted": 0, "rejected": 1},
		"M": {"accepted": 0, "rejected": 0, "quotes_rejected": 3}}}`, "line 3: enable, kill and set-limit rows are skipped")
	if strings.Count(got.stderr, "\n") != 1 {
		t.Errorf("want one warning, got:\n%s", got.stderr)
	}
}

func TestPlayUnderCaps(t *testing.T) {
	d := daemon(t, "A,max-quantity,10,,\nA,notional,99,day,block")
	events := flow(t, "A,order,,,11", "A,modify,2,,11", "B,order,,,lots", "A,order,,,10", "A,fill,,,1,,,,100")
	simengine(d.RunDir, "play", "--max-wait", "1m", events).expect(t, 0, "2 orders accepted, 1 rejected 1 order rejected: cap 2 modifications rejected", "")
	simengine(d.RunDir, "play", "--max-wait", "1m", "--resume", "--json", events).expect(t, 0, `"resumed": 6, "accepted": 0, "rejected": 0, "rejections": {}`, "")
	simengine(d.RunDir, "play", "--max-wait", "1m", flow(t, "A,order,,,1")).expect(t, 0, "1 order rejected: limit", "")
	simengine(d.RunDir, "play", "--max-wait", "1m", flow(t, "A,order,,,lots")).expect(t, 1, "", `events.csv: line 2: quantity "lots"`)
}

func TestPlayAgainAndResume(t *testing.T) {
	d := daemon(t, "A,orders-simple,12,day,block")
	play := func(args ...string) output {
		return simengine(d.RunDir, append([]string{"play", "--max-wait", "1m"}, args...)...)
	}
	play(flow(t, "A,order,3")).expect(t, 0, "3 events: 3 orders accepted, 0 rejected", "")
	five := flow(t, "A,order,5")
	play("--resume", five).expect(t, 0, "5 events: 2 orders accepted, 0 rejected 3 events skipped", "")
	play(five).expect(t, 0, "5 events: 5 orders accepted, 0 rejected", "")
	play("--resume", "--engine", "second", five).expect(t, 0, "5 events: 3 orders accepted, 2 rejected 2 orders rejected: limit", "")
}

// tokyo returns a daemon in another zone, whose state outlives it in dir, and a file
// of five orders on each side of its 09:00.
func tokyo(t *testing.T, dir string) (*launch.Daemon, string) {
	d := matchtest.Start(t, testenv.RunDir(t), dir, map[string]string{
		"config": "time_zone = 'Asia/Tokyo'\njournal.sync_interval = '1m'\n[capacity]\nunits = 64\npool = '1MiB'\n",
		"limits": "target,count,limit,seconds,action\nA,orders-simple,7,day,block\n",
	}, "--clock", "events")
	events := filepath.Join(dir, "events")
	testenv.Must(t, os.WriteFile(events, []byte("time,unit,event,repeat\n2016-07-25 08:59:59,A,order,5\n2016-07-25 09:00:00,A,order,5\n"), 0o600))
	return d, events
}

func TestPlayReadsTimesInTheDaemonsZone(t *testing.T) {
	d, events := tokyo(t, t.TempDir())
	simengine(d.RunDir, "play", "--max-wait", "1m", events).expect(t, 0, "10 orders accepted, 0 rejected", "")
	simengine(d.RunDir, "play", "--max-wait", "1m", flowAt(t, "2016-07-25T10:00:00+09:00", "A,order,5")).expect(t, 0, "3 orders accepted, 2 rejected", "")
}

func TestWhatWasPlayedOutlivesAReboot(t *testing.T) {
	dir := t.TempDir()
	d, events := tokyo(t, dir)
	simengine(d.RunDir, "play", "--max-wait", "1m", events).expect(t, 0, "10 orders accepted", "")
	d.Kill()
	d, _ = tokyo(t, dir)
	simengine(d.RunDir, "play", "--max-wait", "1m", flowAt(t, "2016-07-25T10:00:00+09:00", "A,order,5")).expect(t, 0, "3 orders accepted, 2 rejected", "")
}

func TestPlayFIX(t *testing.T) {
	simengine(daemon(t, "").RunDir, "play", "--max-wait", "1m", "../../examples/session.fix").expect(t, 0, "accepted, 0 rejected", "session.fix")
}

func TestPlayOutlastsItsDaemon(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"dead": syscall.SIGKILL, "stopped": syscall.SIGSTOP} {
		t.Run(name, func(t *testing.T) {
			d := daemon(t, "A,orders-simple,10,day,block")
			simengine(d.RunDir, "play", "--max-wait", "1m", flow(t, "A,order")).expect(t, 0, "1 order accepted", "")
			if err := d.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			if signal == syscall.SIGKILL {
				<-d.Done
			} else if _, err := syscall.Wait4(d.Process.Pid, nil, syscall.WUNTRACED, nil); err != nil {
				t.Fatal(err)
			}
			got := simengine(d.RunDir, "play", "--max-wait", "10ms", flow(t, "A,order,100000", "A,fill,10000,,1"))
			got.expect(t, 0, "99,990 orders rejected: unavailable", "has not yet counted the last events")
			if warned := strings.Contains(got.stderr, "headroom"); warned != (signal == syscall.SIGKILL) {
				t.Errorf("at the start it said:\n%s", got.stderr)
			}
		})
	}
}

func TestMistakes(t *testing.T) {
	empty, events := testenv.RunDir(t), flow(t, "A,order")
	simengine(empty, "play", events).expect(t, 1, "", "mwrpd")
	simengine(empty, "run").expect(t, 1, "", "mwrpd")
	simengine(daemon(t, "").RunDir, "play", "--max-wait", "1m", flow(t, "A,order", "A,odrer")).expect(t, 1, "", "line 3")
	for _, args := range []string{
		"play", "play --rate -1 x", "play --rate NaN x", "run --max-wait -1s", "run --rate NaN", "run --runaway BD99",
		"run --members 0 --makers 0", "run --units x --members 3", "run --runaway-every 1ms", "run --duration -1s",
	} {
		simengine(empty, strings.Fields(args)...).expect(t, 2, "", "--help")
	}
}

func TestRun(t *testing.T) {
	d := matchtest.Daemon(t, testenv.RunDir(t), "")
	run := []string{"run", "--duration", "50ms", "--max-wait", "1m", "--units", "../../examples/units.csv"}
	simengine(d.RunDir, run...).expect(t, 0, "4 units logged on", "")
	lines := strings.Split(strings.TrimSpace(simengine(d.RunDir, append(run, "--json")...).stdout), "\n")
	var last traffic.Notice
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &last); err != nil || last.Event != traffic.Ended || len(last.Units) != 4 || last.Sum("").Rejected != 0 {
		t.Errorf("the second run ends with %+v, %v", last, err)
	}
}
