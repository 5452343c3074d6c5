package history

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/events"
	flow "github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func settingsAt(dir store.Dir, t time.Time) *rule.Settings {
	s, _, err := SettingsAt(dir, t)
	return must(s, err)
}

var threeOrders = rule.Limit{Limit: 3, Period: 60 * rule.Second, Action: rule.Block}

// day makes records 2 to 9: a warning, trigger 1, an enable, a set-limit,
// trigger 2, a kill and its trigger 3, and trigger 4.
func day(t *testing.T, tamper func(*record.Trigger) bool) *storetest.Daemon {
	d := storetest.Start(t, config.Default().Journal)
	d.Tamper(tamper)
	d.Orders("A1", 7)
	d.Send("B1", "A2", rule.OrdersSimple, 1)
	d.Orders("A2", 5)
	d.Now = d.Now.Add(time.Minute)
	d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: threeOrders})
	d.Send("A1", "B1", rule.ContractsSimple, 600)
	d.Orders("A1", 9)
	d.Do(rule.Command{Op: rule.OpKill, Target: "A2", Limit: rule.Limit{Action: rule.DeleteAndBlock}})
	d.Send("B1", "", rule.ContractsSimple, 401)
	d.Orders("A1", 1)
	d.Close()
	return d
}

func edit(path string, change func([]byte) []byte) {
	check(os.WriteFile(path, change(must(os.ReadFile(path))), 0o600))
}

func editLines(dir store.Dir, change func([][]byte) [][]byte) {
	edit(dir.Audit(), func(b []byte) []byte { return bytes.Join(change(bytes.SplitAfter(b, []byte("\n"))), nil) })
}

// rewrite makes a whole new chain, in which record 4 has another reason.
func rewrite(dir store.Dir) {
	w := must(audit.OpenWriter(disk.New(-1), dir.Audit()+".new"))
	check(audit.Each(dir.Audit(), 1, audit.Filter{}, func(r *record.Record) error {
		if r.Seq == 4 {
			r.By.Reason = "another"
		}
		return w.Add(r)
	}))
	check(errors.Join(w.Sync(), w.Close(), os.Rename(dir.Audit()+".new", dir.Audit())))
}

func TestVerifyNamesTheFirstProblem(t *testing.T) {
	d := day(t, nil)
	if r := must(Verify(d.Dir)); r.Problem != nil || r.Records != 9 || r.Confirmed != 4 || r.Events != 17 || len(r.Unchecked) != 0 {
		t.Fatalf("%+v", r)
	}
	first := func(dir store.Dir, pattern string) string {
		return must(filepath.Glob(filepath.Join(string(dir), pattern)))[0]
	}
	truncate := func(dir store.Dir) { editLines(dir, func(l [][]byte) [][]byte { return l[:7] }) }
	for want, harm := range map[string]func(store.Dir){
		"altered: audit record 3 is altered: its content": func(dir store.Dir) {
			edit(dir.Audit(), func(b []byte) []byte { return bytes.Replace(b, []byte(`"value":11`), []byte(`"value":12`), 1) })
		},
		"missing: audit record 4 is missing": func(dir store.Dir) {
			editLines(dir, func(l [][]byte) [][]byte { return append(l[:3], l[4:]...) })
		},
		"missing: audit record 8 is missing: the log ends before it, and the journal": func(dir store.Dir) {
			truncate(dir)
			check(os.RemoveAll(filepath.Join(string(dir), "checkpoints")))
		},
		"checkpoints/00000000000000000017-00000000000000000009.ckpt reflects 9": func(dir store.Dir) {
			truncate(dir)
			check(os.RemoveAll(dir.Journal()))
		},
		"missing: audit record 1 is missing":             func(dir store.Dir) { check(os.Remove(dir.Audit())) },
		"altered: audit record 4 is altered: it differs": rewrite,
		"is altered: its content does not match its name": func(dir store.Dir) {
			edit(first(dir, "settings/*"), func(b []byte) []byte { return bytes.Replace(b, []byte("Acme"), []byte("Acne"), 1) })
		},
		"the checkpoint is damaged": func(dir store.Dir) { check(os.Truncate(first(dir, "checkpoints/*"), 100)) },
		"fail their checksum": func(dir store.Dir) {
			w := must(journal.OpenWriter(disk.New(-1), dir.Journal()))
			check(errors.Join(w.Rotate(), w.Close()))
			edit(first(dir, "journal/*"), func(b []byte) []byte { b[len(b)/2]++; return b })
		},
	} {
		dir := store.Dir(t.TempDir())
		check(os.CopyFS(string(dir), os.DirFS(string(d.Dir))))
		harm(dir)
		if p := must(Verify(dir)).Problem; p == nil || !strings.Contains(p.Kind+": "+p.Detail, want) {
			t.Errorf("found %+v, want %s", p, want)
		}
	}
}

func TestVerifyCatchesADaemonThatJudgesWrongly(t *testing.T) {
	for want, tamper := range map[string]func(*record.Trigger) bool{
		"audit record 6 is different: it has trigger 2 for DESK (orders-simple at 5,": func(v *record.Trigger) bool {
			if v.ID == 2 {
				v.Value++
			}
			return true
		},
		"a record is missing after audit record 8: at event 17 the rule gives trigger 4": func(v *record.Trigger) bool { return v.ID != 4 },
	} {
		if p := must(Verify(day(t, tamper).Dir)).Problem; p == nil || !strings.HasPrefix(p.Detail, want) {
			t.Errorf("found %+v, want %s", p, want)
		}
	}
}

func TestExplain(t *testing.T) {
	d := day(t, nil)
	for target, want := range map[string]uint64{"desk": 3, "A1": 2, "A2": 3, "B1": 4} {
		if e := must(Explain(d.Dir, target, 0)); e.Trigger.ID != want || (e.Window == nil) != (want == 3) {
			t.Errorf("%s: %+v", target, e)
		}
	}
	e := must(Explain(d.Dir, "", 1))
	got := fmt.Sprint(e.Window.Units[0].Amount, e.Window.Units[1].Amount, e.Window.Crossed.Event, e.Later, e.Since[0].Command.Op, e.LimitSet, e.Units)
	if want := "7 4 11 5enable<nil> [{A1 blocked open false <nil>} {A2 deleted open false <nil>}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	e = must(Explain(d.Dir, "", 2))
	if e.LimitSet.Seq != 5 || !e.Units[0].Held || e.Units[1].Held {
		t.Errorf("%+v", e)
	}
	if _, err := Explain(d.Dir, "DSEK", 0); err == nil || !strings.Contains(err.Error(), `did you mean "DESK"`) {
		t.Error(err)
	}
	if _, err := Explain(d.Dir, "", 5); !errors.As(err, new(*NoTriggerError)) {
		t.Error(err)
	}
}

func TestAnExportReplaysToTheSameTriggers(t *testing.T) {
	d, cfg := day(t, nil), config.Default()
	fail := func(text string) { t.Error(text) }
	for _, c := range []struct {
		Selection
		triggers []int
	}{
		{Selection{}, []int{0, 1, 2, 3}},
		{Selection{Member: "acme"}, []int{0, 1, 2}},
		{Selection{Member: "Bolt"}, []int{3}},
		{Selection{Since: storetest.Morning.Add(time.Second)}, []int{1, 2, 3}},
		{Selection{Until: d.Triggers()[1].Time}, []int{0}},
	} {
		var table bytes.Buffer
		must(Export(&table, d.Dir, c.Selection, fail))
		if c.Member == "acme" && strings.Contains(table.String(), "B1") {
			t.Errorf("another member's unit is named:\n%s", &table)
		}
		path := filepath.Join(t.TempDir(), "events.csv")
		check(os.WriteFile(path, table.Bytes(), 0o600))
		in, settings := must(events.Open(path, events.Options{Policy: cfg.Policy})), settingsAt(d.Dir, storetest.Morning)
		var got, want string
		for _, v := range must(flow.Play(in, settings, must(flow.NewLocal(&cfg, settings, fail)), fail)).Triggers {
			got += fmt.Sprintln(v.Time.UnixNano(), v.Target, v.Count, v.Action)
		}
		for _, i := range c.triggers {
			r := d.Triggers()[i]
			want += fmt.Sprintln(r.Time.UnixNano(), r.Trigger.Target, r.Trigger.Count, r.Trigger.Action)
		}
		in.Close()
		if got != want {
			t.Errorf("%+v replays to\n%swant\n%s", c.Selection, got, want)
		}
	}
}

func TestExportWarnsOfWhatItLeavesOut(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Lose(func() { d.Orders("B1", 4) })
	d.Orders("B1", 1)
	d.Do(rule.Command{Op: rule.OpReset, Target: "B1"})
	d.Close()
	var said string
	rows := must(Export(new(bytes.Buffer), d.Dir, Selection{}, func(text string) { said += text + "\n" }))
	if rows != 1 || !strings.Contains(said, "lacks 4 events") || !strings.Contains(said, "has no reset") {
		t.Errorf("%d rows, and\n%s", rows, said)
	}
	if _, err := Export(new(bytes.Buffer), d.Dir, Selection{Member: "Blot"}, nil); err == nil {
		t.Error("an unknown member was exported")
	}
}

func TestSettingsAtNeedsNoJournal(t *testing.T) {
	d := day(t, nil)
	check(errors.Join(os.RemoveAll(d.Dir.Journal()), os.RemoveAll(filepath.Join(string(d.Dir), "checkpoints"))))
	changed := d.Triggers()[0].Time.Add(time.Minute + 2*time.Millisecond)
	for at, want := range map[time.Time]uint64{changed.Add(-1): 10, changed: 3} {
		if got := settingsAt(d.Dir, at).Limits[0]; got.Target != "DESK" || got.Limit.Limit != want {
			t.Errorf("at %v: %+v", at, got)
		}
	}
	if _, _, err := SettingsAt(d.Dir, storetest.Morning.Add(-1)); err == nil {
		t.Error("there were settings before the first record")
	}
}
