package store_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func linesOf(dir store.Dir) [][]byte {
	return slices.Collect(bytes.Lines(must(os.ReadFile(dir.Audit()))))
}

func rewrite(dir store.Dir, lines [][]byte) {
	check(os.WriteFile(dir.Audit(), bytes.Join(lines, nil), 0o600))
}

// setAside returns all that is in the files beside the audit log.
func setAside(dir store.Dir) (all []byte) {
	for _, path := range must(filepath.Glob(dir.Audit() + ".*")) {
		all = append(all, must(os.ReadFile(path))...)
	}
	return all
}

// gapsIn returns the recorded gaps, and fails the test if anything else is wrong with the records.
func gapsIn(t *testing.T, dir store.Dir) string {
	t.Helper()
	var firsts []uint64
	var gaps []string
	for _, gap := range must(history.Verify(dir)).Gaps {
		firsts, gaps = append(firsts, gap.From), append(gaps, fmt.Sprintf("%d-%d", gap.From, gap.To))
	}
	if problem := must(history.Verify(dir, firsts...)).Problem; problem != nil {
		t.Fatal(problem)
	}
	return strings.Join(gaps, " ")
}

func isOpen(m *rule.Machine, name string) bool {
	unit, _ := m.Lookup(name)
	return unit == 0 || m.Open(unit)
}

// harms are what can happen to line i of a log. Each returns the log, and the bytes that a mend must keep.
var harms = map[string]func(lines [][]byte, i int) (harmed [][]byte, kept []byte){
	"gone":       func(l [][]byte, i int) ([][]byte, []byte) { return slices.Delete(l, i, i+1), nil },
	"end gone":   func(l [][]byte, i int) ([][]byte, []byte) { return l[:i], nil },
	"start gone": func(l [][]byte, i int) ([][]byte, []byte) { return l[i+1:], nil },
	"cut": func(l [][]byte, i int) ([][]byte, []byte) {
		l[i] = l[i][:len(l[i])-50]
		return l[:i+1], l[i]
	},
	"altered": func(l [][]byte, i int) ([][]byte, []byte) {
		l[i] = bytes.Replace(l[i], []byte("2016"), []byte("2017"), 1)
		return l, l[i]
	},
	"renumbered": func(l [][]byte, i int) ([][]byte, []byte) {
		l[i] = bytes.Replace(l[i], fmt.Appendf(nil, `"seq":%d,`, i+1), []byte(`"seq":900,`), 1)
		return l, l[i]
	},
	"joined": func(l [][]byte, i int) ([][]byte, []byte) {
		l[i] = bytes.TrimSpace(l[i])
		return l, l[i]
	},
	"zeroed": func(l [][]byte, i int) ([][]byte, []byte) {
		clear(l[i][20:90])
		return l, l[i]
	},
	"twice": func(l [][]byte, i int) ([][]byte, []byte) { return slices.Insert(l, i, l[i]), l[i] },
	"swapped": func(l [][]byte, i int) ([][]byte, []byte) {
		next := (i + 1) % len(l)
		l[i], l[next] = l[next], l[i]
		return l, nil
	},
	"stray": func(l [][]byte, i int) ([][]byte, []byte) {
		return slices.Insert(l, i+1, []byte("hello\n")), []byte("hello")
	},
}

func TestAStartMendsAnyHarmToAnyLineFromTheJournal(t *testing.T) {
	d := traded(t)
	whole := must(os.ReadFile(d.Dir.Audit()))
	for name, harm := range harms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for i := range linesOf(d.Dir) {
				dir := copyOf(t, d.Dir)
				harmed, kept := harm(linesOf(dir), i)
				rewrite(dir, harmed)
				again := storetest.New(t, string(dir), defaults())
				if got := must(os.ReadFile(dir.Audit())); !bytes.Equal(got, whole) {
					t.Fatalf("line %d: the log is\n%s", i+1, got)
				}
				if !bytes.Contains(setAside(dir), kept) {
					t.Fatalf("line %d: %q was not kept", i+1, kept)
				}
				sameState(t, again, d, true)
				again.Close()
			}
		})
	}
}

func TestADeletedLogIsMadeAgainFromManySegments(t *testing.T) {
	cfg := defaults()
	cfg.SegmentBytes = 1 << 10
	d := storetest.Start(t, cfg)
	trade(d)
	d.Close()
	whole := must(os.ReadFile(d.Dir.Audit()))
	check(os.Remove(d.Dir.Audit()))
	d.Open()
	var log bytes.Buffer
	d.Store.SetLog(slog.New(slog.NewTextHandler(&log, nil)))
	if !bytes.Equal(must(os.ReadFile(d.Dir.Audit())), whole) || !strings.Contains(log.String(), fmt.Sprint(d.State().Seq, " in all")) {
		t.Errorf("the log differs, and the daemon said %q", &log)
	}
}

func TestWhatHasNoCopyBecomesAGapAndNoOtherLineChanges(t *testing.T) {
	d := storetest.Start(t, noJournal())
	trade(d)
	d.Close()
	for _, name := range []string{"gone", "altered", "zeroed"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			whole := linesOf(d.Dir)
			for i := range whole {
				dir := copyOf(t, d.Dir)
				harmed, _ := harms[name](linesOf(dir), i)
				rewrite(dir, harmed)
				again := storetest.New(t, string(dir), noJournal())
				sameState(t, again, d, true)
				again.Record()
				want := fmt.Sprintf("audit record %d is missing", i+1)
				again.Await("the alarm", func() bool { return strings.Contains(again.Alarmed(store.AlarmAuditGap), want) })
				again.Close()
				got := linesOf(dir)
				if gapsIn(t, dir) != fmt.Sprintf("%d-%[1]d", i+1) || !slices.EqualFunc(slices.Delete(got, i, i+1), slices.Delete(slices.Clone(whole), i, i+1), bytes.Equal) {
					t.Fatalf("line %d: the log is\n%s", i+1, must(os.ReadFile(dir.Audit())))
				}
			}
		})
	}
}

func TestALogThatIsOlderThanThePrunedJournalGetsAGapAndTheRest(t *testing.T) {
	cfg := defaults()
	cfg.SegmentBytes = 1 << 10
	d := storetest.Start(t, cfg)
	trade(d)
	d.Close()
	whole := linesOf(d.Dir)
	for _, path := range must(filepath.Glob(d.Dir.Journal() + "/*.seg"))[:2] {
		check(os.Remove(path))
	}
	rewrite(d.Dir, whole[:1])
	sameState(t, storetest.New(t, string(d.Dir), cfg), d, true)
	got := linesOf(d.Dir)
	second := must(audit.ParseLine(bytes.TrimSpace(got[1])))
	gap := must(second.Record())
	if gap.Gap.From != 2 || len(got) < 4 || !slices.EqualFunc(got[2:], whole[gap.Seq:], bytes.Equal) {
		t.Errorf("the log is\n%s", bytes.Join(got, nil))
	}
	must(audit.Check(d.Dir.Audit(), nil))
}

// Only the checkpoints and the journal could say what a lost record did, and they are gone too.
func TestRecoveryPassesAGapWithEveryLaterBlockAndReusesNoID(t *testing.T) {
	d := storetest.New(t, t.TempDir(), noJournal())
	d.SetBusy(true)
	d.Record()
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	d.Do(rule.Command{Op: rule.OpAddUnit, Target: "New"})                                                   // record 2
	d.Do(kill("A1"))                                                                                        // 3 and 4
	d.Do(rule.Command{Op: rule.OpPause, Target: "New", Until: storetest.Morning.Add(time.Hour).UnixNano()}) // 5
	d.Do(kill("New"))                                                                                       // 6 and 7
	d.Send("B1", "", rule.ContractsSimple, 1001)                                                            // 8
	d.Do(kill("A2"))                                                                                        // 9 and 10
	d.Close()
	lines := linesOf(d.Dir)
	for _, i := range []int{1, 2, 3, 8, 9} {
		lines[i] = bytes.ToUpper(lines[i])
	}
	rewrite(d.Dir, lines)

	again := storetest.New(t, string(d.Dir), noJournal())
	for name, want := range map[string]uint64{"New": 2, "B1": 3} {
		unit, _ := again.Machine.Lookup(name)
		if cause := again.Machine.Unit(unit).Cause; cause == nil || cause.Trigger != want {
			t.Errorf("%s is held by %+v", name, cause)
		}
	}
	again.Record()
	again.Do(kill("A1"))
	again.Close()
	if r := again.Triggers()[0]; r.Trigger.ID <= 4 || r.Seq != 12 {
		t.Errorf("the next trigger is %d, in record %d", r.Trigger.ID, r.Seq)
	}
	if gaps := gapsIn(t, d.Dir); gaps != "2-4 9-10" || again.Alarmed(store.AlarmAuditGap) == "" {
		t.Errorf("gaps %s, alarm %q", gaps, again.Alarmed(store.AlarmAuditGap))
	}
}

func TestAnOlderCopyUnderADaemonsMemoryGetsAGap(t *testing.T) {
	d := storetest.Start(t, defaults())
	d.Do(kill("A1"))
	d.Close()
	older := copyOf(t, d.Dir)
	d.Open()
	d.Record()
	d.Do(rule.Command{Op: rule.OpAddUnit, Target: "New"})
	d.Orders("New", 3)
	d.Do(kill("A2"))
	d.Close()

	d.Dir = older
	d.Open()
	d.Record()
	d.Orders("New", 3)
	d.Do(kill("New"))
	d.Close()
	if gaps := gapsIn(t, older); gaps != "4-6" || !strings.Contains(d.Alarmed(store.AlarmAuditGap), "4 to 6") {
		t.Errorf("gaps %s, alarm %q", gaps, d.Alarmed(store.AlarmAuditGap))
	}
	sameState(t, storetest.New(t, string(copyOf(t, older)), defaults()), d, true)

	// The journal has a copy of the gap's record, which comes back like any other.
	whole := linesOf(older)
	rewrite(older, whole[:2])
	check(os.RemoveAll(filepath.Join(string(older), "checkpoints")))
	again := storetest.New(t, string(older), defaults())
	if !slices.EqualFunc(linesOf(older), whole, bytes.Equal) || isOpen(again.Machine, "New") || again.Machine.Stats().Triggers != 3 {
		t.Errorf("%+v, and the log is\n%s", again.Machine.Stats(), must(os.ReadFile(older.Audit())))
	}
}

func TestTheAlarmOutlastsARestartButNotADay(t *testing.T) {
	for found, raised := range map[time.Time]bool{time.Now(): true, time.Now().Add(-48 * time.Hour): false} {
		d := storetest.Start(t, defaults())
		d.Add(record.Record{Kind: record.KindGap, Gap: &record.Gap{From: 2, Cause: "a test", Found: found}})
		d.Close()
		d.Alarm(store.AlarmAuditGap, "from the last daemon")
		d.Open()
		d.Record()
		d.Await("the alarm to change", func() bool { return d.Alarmed(store.AlarmAuditGap) != "from the last daemon" })
		if got := d.Alarmed(store.AlarmAuditGap); (got != "") != raised {
			t.Errorf("found at %v: %q", found, got)
		}
	}
}

// longLog returns a daemon at rest whose log is too long to be checked at Open, and has lost an early line.
func longLog(t *testing.T) (d *storetest.Daemon, whole []byte) {
	d = storetest.Start(t, defaults())
	for range 2500 {
		d.Add(record.Record{Kind: record.KindAlarmRaised, Alarm: &record.Alarm{Name: "test", Detail: strings.Repeat("x", 700)}})
	}
	d.Close()
	whole = must(os.ReadFile(d.Dir.Audit()))
	rewrite(d.Dir, slices.Delete(linesOf(d.Dir), 700, 702))
	return d, whole
}

func TestALongLogIsMendedAfterTheStartWhileRecordsCome(t *testing.T) {
	d, whole := longLog(t)
	d.Open()
	if must(os.Stat(d.Dir.Audit())).Size() == int64(len(whole)) {
		t.Fatal("Open read all of the log")
	}
	d.Record()
	d.Await("the mend", func() bool {
		d.Add(record.Record{Kind: record.KindStop})
		return bytes.HasPrefix(must(os.ReadFile(d.Dir.Audit())), whole)
	})
	trade(d)
	d.Close()
	if r := verified(t, d.Dir); r.Records != d.State().Seq || r.Confirmed != 3 || d.Alarmed(store.AlarmAuditGap) != "" {
		t.Errorf("%+v, alarm %q", r, d.Alarmed(store.AlarmAuditGap))
	}
}

func TestALongLogThatWasDeletedIsMadeAgainAfterTheStart(t *testing.T) {
	d, whole := longLog(t)
	check(os.Remove(d.Dir.Audit()))
	d.Open()
	if must(os.Stat(d.Dir.Audit())).Size() > 0 {
		t.Fatal("Open waited for it")
	}
	d.Do(kill("A1"))
	d.Record()
	d.Sync()
	if !bytes.HasPrefix(must(os.ReadFile(d.Dir.Audit())), whole) || must(audit.Check(d.Dir.Audit(), nil)).Seq != d.State().Seq {
		t.Error("the log differs, or lacks the kill")
	}
}

func TestAMendWithNoRoomIsAlarmedAndRecordsGoOn(t *testing.T) {
	d, _ := longLog(t)
	harmed := must(os.ReadFile(d.Dir.Audit()))
	d.Open()
	d.Store.SetFault(func(_, path string) error {
		if strings.HasSuffix(path, "audit.jsonl.new") {
			return syscall.ENOSPC
		}
		return nil
	})
	d.Record()
	d.Await("the alarm", func() bool { return strings.Contains(d.Alarmed(store.AlarmAuditGap), "no space") })
	d.Do(kill("A1"))
	d.Close()
	if drafts := must(filepath.Glob(string(d.Dir) + "/.*.new")); len(drafts) > 0 || d.Unrecorded != nil {
		t.Errorf("drafts %v, error %v", drafts, d.Unrecorded)
	}
	if !bytes.HasPrefix(must(os.ReadFile(d.Dir.Audit())), harmed) || must(audit.Last(d.Dir.Audit())) != d.State().Seq {
		t.Error("the log has changed, or lacks the kill")
	}
}

func TestAMendIsTriedAgainOnceThereIsRoom(t *testing.T) {
	d, whole := longLog(t)
	d.Open()
	var room atomic.Bool
	d.Store.SetFault(func(_, path string) error {
		if strings.HasSuffix(path, "audit.jsonl.new") && !room.Load() {
			return syscall.ENOSPC
		}
		return nil
	})
	d.Record()
	d.Await("the alarm", func() bool { return strings.Contains(d.Alarmed(store.AlarmAuditGap), "no space") })
	room.Store(true)
	d.Await("the alarm to clear", func() bool { return d.Alarmed(store.AlarmAuditGap) == "" })
	if !bytes.HasPrefix(must(os.ReadFile(d.Dir.Audit())), whole) {
		t.Error("the log still lacks its lines")
	}
}

func TestAGapThatTheDiskRefusesIsWrittenOnce(t *testing.T) {
	d := storetest.Start(t, noJournal())
	d.Close()
	older := copyOf(t, d.Dir)
	d.Open()
	d.Record()
	d.Do(kill("A1"))
	d.Close()
	d.Dir = older
	d.Open()
	var refusals atomic.Int64
	d.Store.SetFault(func(op, path string) error {
		if op == "write" && path == older.Audit() && bytes.Count(must(os.ReadFile(path)), []byte("\n")) == 1 && refusals.Add(1) < 5 {
			return syscall.ENOSPC
		}
		return nil
	})
	d.Do(kill("A2"))
	d.Record()
	check(d.Store.Sync(context.Background(), d.State().Seq, 0))
	d.Close()
	if gaps := gapsIn(t, older); gaps != "2-3" || len(linesOf(older)) != 4 {
		t.Errorf("gaps %s in\n%s", gaps, must(os.ReadFile(older.Audit())))
	}
}
