package audit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/testenv"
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

var morning = time.Date(2016, 7, 25, 9, 30, 0, 0, time.FixedZone("", -4*3600))

// sample is a trigger of Acme's if seq is odd, and otherwise an enable of Bolt's.
func sample(seq uint64) *record.Record {
	r := &record.Record{Seq: seq, Time: morning.Add(time.Duration(seq) * time.Second), Position: 10 * seq}
	if seq%2 == 1 {
		r.Kind, r.Trigger = record.KindTrigger, &record.Trigger{ID: seq, Target: "DESK", Program: "DESK", Unit: "A1", Member: "Acme", Value: 3, Limit: rule.Limit{Limit: 2, Action: rule.Block}}
		return r
	}
	r.Kind, r.Command, r.Outcome = record.KindCommand, &rule.Command{Op: rule.OpEnable, Target: "B1"}, &rule.Outcome{Members: []string{"Bolt"}}
	r.By = &record.Actor{User: "ops", Reason: "two\nlines\x00 \",\"hash\":\""}
	return r
}

func extend(path string, to uint64) {
	w := must(OpenWriter(disk.New(-1), path))
	defer w.Close()
	for seq, _ := w.Last(); seq < to; seq++ {
		check(w.Add(sample(seq + 1)))
	}
	check(w.Sync())
}

func newLog(t *testing.T, records uint64) string {
	path := filepath.Join(testenv.RunDir(t), "audit.jsonl")
	extend(path, records)
	return path
}

func TestGolden(t *testing.T) {
	const golden = "testdata/v1.jsonl"
	if got := must(os.ReadFile(newLog(t, 2))); !bytes.Equal(got, must(os.ReadFile(golden))) {
		t.Errorf("the format has changed:\n%s", got)
	}
	if last := must(Check(golden, nil)); last.Seq != 2 {
		t.Errorf("%+v", last)
	}
}

func TestATailTornAtAnyByteIsMended(t *testing.T) {
	path := newLog(t, 3)
	whole := must(os.ReadFile(path))
	for size := range len(whole) {
		holed := slices.Clone(whole)
		holed[size] = 0
		for _, torn := range [][]byte{whole[:size], holed} {
			check(os.WriteFile(path, torn, 0o600))
			extend(path, 3)
			if !bytes.Equal(must(os.ReadFile(path)), whole) {
				t.Fatalf("torn at %d:\n%s", size, must(os.ReadFile(path)))
			}
		}
	}
	if kept := must(os.ReadFile(path + ".torn-0")); len(kept) != len(whole) {
		t.Errorf("%d bytes were set aside", len(kept))
	}
}

func TestAChangeToAnyByteNamesItsRecord(t *testing.T) {
	path := newLog(t, 3)
	whole := must(os.ReadFile(path))
	for i := range len(whole) - 1 {
		changed := slices.Clone(whole)
		changed[i] ^= 1
		check(os.WriteFile(path, changed, 0o600))
		_, err := Check(path, nil)
		if broken, ok := errors.AsType[*ChainError](err); !ok || int(broken.Seq) != bytes.Count(whole[:i], []byte("\n"))+1 {
			t.Fatalf("byte %d: %v", i, err)
		}
	}
}

func TestAMissingOrRehashedRecordIsNamed(t *testing.T) {
	path := newLog(t, 3)
	lines := bytes.SplitAfter(must(os.ReadFile(path)), []byte("\n"))
	forged := sample(2)
	forged.By.User = "other"
	second, _, err := appendLine(nil, forged, must(ParseLine(bytes.TrimSpace(lines[0]))).Hash, new(bytes.Buffer))
	check(err)
	for want, line := range map[string][]byte{"audit record 2 is missing": nil, "audit record 2 is altered": second} {
		check(os.WriteFile(path, slices.Concat(lines[0], line, lines[2]), 0o600))
		if _, err := Check(path, nil); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
	check(os.WriteFile(path, slices.Concat(lines[0], lines[2]), 0o600))
	if err := Each(path, 1, Filter{}, func(*record.Record) error { return nil }); err == nil {
		t.Error("a reader passed over a missing record")
	}
}

func TestOpenFindsEachRecordOfALargeLog(t *testing.T) {
	const n = 5000
	path := newLog(t, n)
	w := must(OpenWriter(disk.New(-1), path))
	long := sample(n + 1)
	long.Trigger.Owner = strings.Repeat("x", 1<<20)
	check(errors.Join(w.Add(long), w.Sync(), w.Close()))
	if last := must(Last(path)); last != n+1 {
		t.Errorf("the last is %d", last)
	}
	extend(path, n+2)
	for from := uint64(n + 2); from <= n+2; from -= 1 + (n+2-from)/8 {
		r := must(Open(path, max(from, 1)))
		if l := must(r.Next()); l.Seq != max(from, 1) || !l.Intact() {
			t.Fatalf("from %d: record %d", from, l.Seq)
		}
		r.Close()
	}
	must(Check(path, nil))
}

func TestFollowSeesEachRecordOnceAcrossTornWrites(t *testing.T) {
	path := newLog(t, 5)
	seen, done := make(chan uint64), make(chan error)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		done <- Follow(ctx, path, 4, Filter{}, func(r *record.Record) error { seen <- r.Seq; return nil }, func(h Hole) error { return errors.New(h.String()) })
	}()
	for want := uint64(4); want < 30; want++ {
		extend(path, want)
		select {
		case err := <-done:
			t.Fatalf("Follow ended before record %d: %v", want, err)
		case got := <-seen:
			if got != want {
				t.Fatalf("record %d came in place of %d", got, want)
			}
		}
		f := must(os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0))
		must(f.WriteString(`{"version":1,"seq":99`))
		f.Close()
		time.Sleep(time.Duration(want%8) * time.Millisecond)
	}
	cancel()
	if !errors.Is(<-done, context.Canceled) {
		t.Error("Follow ended for another reason")
	}
}

func TestFilter(t *testing.T) {
	path := newLog(t, 6)
	for want, f := range map[string]Filter{
		"[1 3 5]": {Target: " a1"},
		"[2 4 6]": {Member: "BOLT"},
		"[3]":     {Kinds: []record.Kind{record.KindTrigger}, Since: sample(3).Time, Until: sample(5).Time},
		"[]":      {Kinds: []record.Kind{record.KindCommand}, Ops: []rule.Op{rule.OpKill}},
	} {
		var got []uint64
		check(Each(path, 0, f, func(r *record.Record) error { got = append(got, r.Seq); return nil }))
		if fmt.Sprint(got) != want {
			t.Errorf("%+v picks %v", f, got)
		}
	}
}

func FuzzParseLine(f *testing.F) {
	for line := range bytes.Lines(must(os.ReadFile("testdata/v1.jsonl"))) {
		f.Add(bytes.TrimSpace(line))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		l, err := ParseLine(b)
		if err != nil {
			return
		}
		l.Intact()
		if quick := l.plainTrigger(); quick != nil && !reflect.DeepEqual(quick, must(l.decode())) {
			t.Errorf("the two decoders differ on %s", b)
		}
		if r, err := l.Record(); err == nil && !new(Filter).Match(r) {
			t.Errorf("the empty filter drops %s", b)
		}
	})
}
