package relay

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// The clock of b is 21 ms ahead, and a heartbeat takes 1 ms. Both hosts come to know.
func TestSkew(t *testing.T) {
	fromB, err := os.ReadFile("testdata/beat-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	now := time.Unix(0, 1469453400e9)
	a := heartbeat{Version: 1, Host: "a", ID: "0a", Pair: "a", Settings: "00ff", Time: now.UnixNano()}
	var atA, atB peers
	settings := newOwnSettings(rule.Settings{})
	_ = atA.receive("0a", fromB, now)
	found := atA.survey(&a, settings, 5*time.Millisecond, now)
	if len(found.skewed) != 1 || found.peers[0].Skew != 20*time.Millisecond || len(found.other) != 0 {
		t.Errorf("a finds %+v", found)
	}
	a.Ahead = found.ahead
	fromA, _ := json.Marshal(a)
	_ = atB.receive("0b", fromA, now.Add(22*time.Millisecond))
	if found := atB.survey(&heartbeat{Host: "b"}, settings, 5*time.Millisecond, now); len(found.skewed) != 1 || found.peers[0].Skew != -20*time.Millisecond || len(found.other) != 1 {
		t.Errorf("b finds %+v", found)
	}

	if err := atA.receive("0a", []byte(`{"version":2,"host":"c","time":"soon"}`), now); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a later version: %v", err)
	}

	var slow peers
	_ = slow.receive("0a", fromB, now.Add(time.Second))
	if found := slow.survey(&a, settings, 5*time.Millisecond, now.Add(time.Second)); len(found.skewed) != 0 {
		t.Errorf("a slow network is taken for skew: %+v", found)
	}
}

func TestProgressFile(t *testing.T) {
	m, err := loadProgress("testdata/memory-v1.json")
	if err != nil || m.Fed != wire.OffsetOf(41, 3) || m.Command != 40 || m.Cleared["g"] == 0 {
		t.Fatalf("got %+v, %v", m, err)
	}
	path := filepath.Join(t.TempDir(), "newer.json")
	if err := os.WriteFile(path, []byte(`{"version":2,"applied":[]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := loadProgress(path); err == nil || !strings.Contains(err.Error(), "version") {
		t.Errorf("a newer file gives %v", err)
	}
}

// Whatever the names and the times, a full batch fits in a server's default limit.
func TestBatchFits(t *testing.T) {
	for _, name := range []string{"A", strings.Repeat("<", rule.MaxName)} {
		var b batch
		for i := uint32(1); b.size < batchSize; i++ {
			b.add(i, name, rule.Event{Time: int64(i%2)*(rule.MaxTime-1) + 1, Amount: rule.MaxQuantity, Value: rule.MaxValue})
		}
		b.addLine([]byte(strings.Repeat(`"`, maxLine)))
		if n := len(b.Append(nil)); n > (1<<20)-4096 {
			t.Errorf("a batch takes %d bytes", n)
		}
	}
}

func TestAnOldBrokerIsRefused(t *testing.T) {
	for version, refused := range map[string]bool{"2.9.25": true, "2.10.29": true, "2.11.0-RC.1": false, "3.0.0": false} {
		if err := checkServer(version); (err != nil) != refused {
			t.Errorf("NATS %s: %v", version, err)
		}
	}
}

// Each file is read whole, and written back as it was.
func TestGoldenFiles(t *testing.T) {
	for name, v := range map[string]any{
		"key-v1.json": new(claim), "term-v1.json": new(storedTerm),
		"memory-v1.json": new(savedProgress), "memory-v1-early.json": new(savedProgress), "memory-v1-quiet.json": new(savedProgress),
		"beat-v1.json": new(heartbeat), "beat-v1-behind.json": new(heartbeat), "beat-v1-plan.json": new(heartbeat),
	} {
		path := filepath.Join("testdata", name)
		want, err := os.ReadFile(path)
		err = errors.Join(err, load(path, v))
		if got, _ := json.Marshal(v); err != nil || string(got)+"\n" != string(want) {
			t.Errorf("%s gives %s, %v", name, got, err)
		}
	}
}

func TestWhichPassesOfTheConsumerAreLosses(t *testing.T) {
	for _, c := range []struct{ applied, quietTo, next, first, missed uint64 }{
		{applied: 5, next: 6, first: 50},
		{applied: 5, next: 9, first: 6},
		{applied: 5, next: 9, first: 8, missed: 7},
		{applied: 5, quietTo: 8, next: 12, first: 9},
		{next: 9, first: 8}, // a new host
	} {
		f := &feeder{relay: new(relay), saved: savedProgress{Applied: c.applied, QuietTo: c.quietTo}}
		f.notePass(c.next)
		f.checkFirst(f.passed.Load(), c.first)
		f.checkedTo.Store(c.next)
		if f.missed.Load() != c.missed || f.hasSeen(c.next) != (c.missed == 0) || f.hasSeen(c.next+1) || (f.alarms.detail(alarmGap) != "") != (c.missed != 0) {
			t.Errorf("%+v: missed %d, alarm %q", c, f.missed.Load(), f.alarms.detail(alarmGap))
		}
	}
}

func TestProgressPassesWhatTheLogHasLost(t *testing.T) {
	path := filepath.Join(t.TempDir(), "audit.jsonl")
	kill := func(seq, message uint64, early bool) record.Record {
		return record.Record{Seq: seq, Kind: record.KindCommand, Command: &rule.Command{Op: rule.OpKill}, By: &record.Actor{Message: message, Early: early}}
	}
	w, err := audit.OpenWriter(disk.New(-1), path)
	testenv.Must(t, err)
	defer w.Close()
	for _, r := range []record.Record{kill(1, 10, false), kill(2, 11, false), {Seq: 7, Kind: record.KindGap, Gap: &record.Gap{From: 3}}, kill(8, 20, false), kill(9, 25, true)} {
		testenv.Must(t, w.Add(&r))
	}
	testenv.Must(t, w.Sync())
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	testenv.Must(t, os.WriteFile(path, []byte(strings.Replace(string(text), `"seq":2,`, "garbage", 1)), 0o600))

	lines, err := audit.OpenFollower(path, 1, func(audit.Hole) {})
	testenv.Must(t, err)
	defer lines.Close()
	var m savedProgress
	if _, err := m.follow(lines); err != nil || m.Record != 9 || m.Command != 20 || m.Early != 25 {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestAFileThatCannotBeSavedIsAnAlarm(t *testing.T) {
	r := &relay{state: store.Dir(t.TempDir())}
	testenv.Must(t, os.MkdirAll(r.path("blocked/inside"), 0o700))
	if r.save("blocked", 1) == nil || r.save("other", 1) != nil || !strings.Contains(r.alarms.detail(alarmDisk), "blocked") {
		t.Errorf("the alarm is %q", r.alarms.detail(alarmDisk))
	}
	testenv.Must(t, os.RemoveAll(r.path("blocked")))
	if err := r.save("blocked", 1); err != nil || r.alarms.detail(alarmDisk) != "" {
		t.Errorf("got %v, and the alarm %q", err, r.alarms.detail(alarmDisk))
	}
}
