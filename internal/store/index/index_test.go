package index

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var update = flag.Bool("update", false, "write the golden files of a new version")

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func never() error { return nil }

var morning = time.Date(2016, 7, 25, 9, 30, 0, 0, time.FixedZone("", -4*3600))

func at(seq uint64) time.Time { return morning.Add(time.Duration(seq) * time.Second) }

// A site is a log and its index.
type site struct {
	log, dir string
	builder  *Builder
	queries  int // that agrees puts
}

func newSite(t testing.TB, step uint64) *site {
	root := testenv.RunDir(t)
	s := &site{log: filepath.Join(root, "audit.jsonl"), dir: filepath.Join(root, "index"), queries: 8}
	s.builder = NewBuilder(disk.New(-1), s.log, s.dir)
	s.builder.step = step
	return s
}

func (s *site) write(n uint64, next func(seq uint64) *record.Record) {
	w := must(audit.OpenWriter(disk.New(-1), s.log))
	for i := range n {
		seq, _ := w.Last()
		check(w.Add(next(seq + 1)))
		if i%4096 == 0 {
			check(w.Sync())
		}
	}
	check(errors.Join(w.Sync(), w.Close()))
}

func (s *site) files() []string { return must(filepath.Glob(filepath.Join(s.dir, "*"+extension))) }

func (s *site) editLines(change func([][]byte) [][]byte) {
	check(os.WriteFile(s.log, slices.Concat(change(slices.Collect(bytes.Lines(must(os.ReadFile(s.log)))))...), 0o600))
}

// indexed returns the last record that the index is believed for.
func (s *site) indexed() uint64 {
	l := must(Open(s.log, s.dir))
	defer l.Close()
	return l.runs.end().Seq
}

type dice struct{ *rand.Rand }

func roll(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 1))} }

func (d dice) name(prefix string) string { return fmt.Sprint(prefix, d.IntN(4)) }

// record draws one of every shape that keys tell apart. Now and then its time is out of order.
func (d dice) record(seq uint64) *record.Record {
	r := &record.Record{Seq: seq, Time: at(seq), Position: seq}
	if d.IntN(20) == 0 {
		r.Time = []time.Time{{}, at(d.Uint64N(3000)), time.Date(9000, 1, 1, 0, 0, 0, 0, time.UTC)}[d.IntN(3)]
	}
	switch n := d.IntN(100); {
	case n < 60:
		r.Kind, r.Trigger = record.KindTrigger, &record.Trigger{ID: seq, Target: d.name("U"), Program: d.name("U"), Unit: d.name("u"), Member: d.name("M")}
		r.Trigger.Action = []rule.Action{rule.Block, rule.Notify}[n%2]
		if n < 10 {
			r.Kind, r.Trigger.ID, r.Trigger.Owner = record.KindWarning, 0, d.name("M")
		}
	case n < 90:
		op := []rule.Op{rule.OpEnable, rule.OpSetLimit, rule.OpAddUnit, rule.OpSettings}[n%4]
		r.Kind, r.Command = record.KindCommand, &rule.Command{Op: op, Target: d.name("u")}
		r.Outcome = &rule.Outcome{Program: d.name("U"), Count: d.name("c"), Members: []string{d.name("M"), d.name("m")}}
		for i := range d.IntN(2) * maxPairs {
			r.Outcome.Units = append(r.Outcome.Units, fmt.Sprint("U", i+2))
		}
	case n < 99:
		r.Kind, r.Engine = record.KindEngine, &record.Engine{Change: []string{record.Attached, record.Acknowledged}[n%2]}
	default:
		r.Seq, r.Kind, r.Gap = seq+2, record.KindGap, &record.Gap{From: seq, Cause: "lost"}
	}
	return r
}

func (d dice) query(last uint64) (q Query) {
	for _, set := range []func(){
		func() { q.Kinds = []record.Kind{record.KindTrigger, record.Kinds[d.IntN(3)]}[d.IntN(2):] },
		func() { q.Target = d.name(" u") },
		func() { q.Member = d.name("m") },
		func() { q.Since = at(d.Uint64N(last)) },
		func() { q.Until = at(d.Uint64N(last)) },
		func() { q.From = d.Uint64N(last) },
		func() { q.Before = d.Uint64N(last) },
		func() {
			q.Topics = []Topic{{Program: d.name("u")}, {Target: d.name("u")}, {Member: d.name("m")}}[d.IntN(3):]
		},
		func() { q.NoRoutine = true },
		func() { q.NoNotify = true },
	} {
		if d.IntN(4) == 0 {
			set()
		}
	}
	switch d.IntN(10) {
	case 0:
		return Query{Trigger: 1 + d.Uint64N(last)}
	case 1:
		return Query{Before: q.Before, LimitOf: &Counted{d.name("u"), d.name("c")}}
	case 2:
		return Query{Before: q.Before, Uploads: true, Moved: q.Member}
	}
	return q
}

// agrees puts queries to the index, and holds its answers to a plain reading of the log.
func (s *site) agrees(t *testing.T, exactCounts bool) {
	t.Helper()
	var all []*record.Record
	var holes []holeKey
	lines := must(audit.OpenFollower(s.log, 1, func(h audit.Hole) { holes = append(holes, holeKey{h.From, h.To}) }))
	defer lines.Close()
	for line, err := lines.Next(); err == nil; line, err = lines.Next() {
		all = append(all, must(line.Record()))
	}
	l, d := must(Open(s.log, s.dir)), roll(2)
	defer l.Close()
	for i := range s.queries {
		q := d.query(all[len(all)-1].Seq)
		if i == 0 {
			q = Query{}
		}
		var want, forward, backward []uint64
		var told []holeKey
		count, counted := 0, audit.Filter{Kinds: q.Kinds, Target: q.Target}
		for _, r := range all {
			if q.match(r) {
				want = append(want, r.Seq)
			}
			if r.Seq >= q.From && counted.Match(r) {
				count++
			}
		}
		check(l.Each(q, func(r *record.Record) error { forward = append(forward, r.Seq); return nil },
			func(h audit.Hole) error { told = append(told, holeKey{h.From, h.To}); return nil }))
		check(l.Back(q, func(r *record.Record) error { backward = append(backward, r.Seq); return nil }))
		slices.Reverse(backward)
		if !slices.Equal(forward, want) || !slices.Equal(backward, want) {
			t.Fatalf("%+v\nforward  %v\nbackward %v\nwant     %v", q, forward, backward, want)
		}
		if got := must(l.Count(q.Kinds, q.Target, q.From)); exactCounts && got != count {
			t.Fatalf("%+v: counted %d, want %d", q, got, count)
		}
		if i == 0 && !slices.Equal(told, holes) {
			t.Fatalf("was told of holes %v, want %v", told, holes)
		}
	}
	known, last, err := l.Holes()
	if err != nil || len(known) != len(holes) || last != all[len(all)-1].Seq {
		t.Fatalf("holes %v to record %d, want %v: %v", known, last, holes, err)
	}
}

// grown returns a site whose index has several runs, some of them merged, and whose last records have none.
func grown(t testing.TB, seed uint64) *site {
	s, d := newSite(t, 40), roll(seed)
	for range 23 {
		s.write(50, d.record)
		check(s.builder.Update(never))
	}
	s.write(30, d.record)
	return s
}

func TestTheIndexGivesWhatTheLogDoes(t *testing.T) {
	s := grown(t, 1)
	if runs := len(s.files()); runs != 5 || s.indexed() < 23*50 { // of 16, 4, 1, 1 and 1 steps
		t.Errorf("%d runs, to record %d", runs, s.indexed())
	}
	s.queries = 200
	s.agrees(t, true)
}

func TestAWrongIndexGivesRightAnswersAndIsMadeAgain(t *testing.T) {
	sound := grown(t, 1)
	editRun := func(i int, change func([]byte) []byte) func(*site) {
		return func(s *site) { // a new file, so that the builder's notice of it does not hang on the clock
			check(disk.New(-1).Put(s.files()[i], change(must(os.ReadFile(s.files()[i])))))
		}
	}
	for name, harm := range map[string]func(*site){
		"no index":          func(s *site) { check(os.RemoveAll(s.dir)) },
		"a run gone":        func(s *site) { check(os.Remove(s.files()[1])) },
		"a run cut short":   editRun(0, func(b []byte) []byte { return b[:len(b)/2] }),
		"an empty run":      editRun(2, func([]byte) []byte { return nil }),
		"pages of zeros":    editRun(0, func(b []byte) []byte { clear(b[len(b)/4 : len(b)/2]); return b }),
		"a changed fact":    editRun(1, func(b []byte) []byte { return bytes.Replace(b, []byte(`"trigger"`), []byte(`"trogger"`), 1) }),
		"a later version":   editRun(0, func(b []byte) []byte { b[len(magic)]++; return b }),
		"another log's":     func(s *site) { check(os.Rename(grown(t, 7).log, s.log)) },
		"an older log":      func(s *site) { s.editLines(func(l [][]byte) [][]byte { return l[:900] }) },
		"a line gone":       func(s *site) { s.editLines(func(l [][]byte) [][]byte { return slices.Delete(l, 850, 851) }) },
		"a log that forked": func(s *site) { s.editLines(func(l [][]byte) [][]byte { return l[:900] }); s.write(400, roll(9).record) },
		"a line mended in place": func(s *site) {
			flip := func(l [][]byte) [][]byte { l[300][60] ^= 1; return l }
			s.editLines(flip)
			check(os.RemoveAll(s.dir))
			check(s.builder.Update(never))
			s.agrees(t, true)
			s.editLines(flip)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, 40)
			check(os.CopyFS(filepath.Dir(s.log), os.DirFS(filepath.Dir(sound.log))))
			check(s.builder.Update(never))
			harm(s)
			s.agrees(t, true)
			check(s.builder.Update(never))
			s.agrees(t, true)
			l := must(Open(s.log, s.dir))
			defer l.Close()
			if len(l.runs) != len(s.files()) || l.runs.end().Seq+50 < must(audit.Last(s.log)) || mergeRows(l.runs, never, func(row) error { return nil }) != nil {
				t.Errorf("%v is sound up to record %d", s.files(), l.runs.end().Seq)
			}
		})
	}
}

func TestALineThatIsDamagedAfterItWasIndexedIsAHole(t *testing.T) {
	s := grown(t, 1)
	s.editLines(func(l [][]byte) [][]byte { l[300][60] ^= 1; l[301][70] ^= 1; return l })
	s.agrees(t, false) // a count still has them
}

func TestAFailedUpdateIsReportedAndDoesNoHarm(t *testing.T) {
	s, d := newSite(t, 40), roll(1)
	for range 3 {
		s.write(50, d.record)
		check(s.builder.Update(never))
	}
	s.write(50, d.record)
	for nth := 1; ; nth++ {
		calls := 0
		s.builder.disk.Fault = func(string, string) error {
			calls++
			if calls == nth {
				return syscall.ENOSPC
			}
			return nil
		}
		err := s.builder.Update(never)
		s.agrees(t, true)
		if calls < nth {
			break
		} else if !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("failure %d gave %v", nth, err)
		}
	}
	if entries := must(os.ReadDir(s.dir)); len(entries) != 1 {
		t.Errorf("the directory has %v", entries)
	}
}

func TestGolden(t *testing.T) {
	golden := &site{log: "testdata/v2/audit.jsonl", dir: "testdata/v2/index", queries: 100}
	s := newSite(t, 40)
	if *update {
		s.write(59, roll(3).record)
		s.write(1, func(seq uint64) *record.Record {
			return &record.Record{Seq: seq + 1, Time: at(seq), Kind: record.KindGap, Gap: &record.Gap{From: seq, Cause: "lost"}}
		})
		check(s.builder.Update(never))
		check(os.CopyFS(filepath.Dir(golden.log), os.DirFS(filepath.Dir(s.log))))
	}
	check(os.WriteFile(s.log, must(os.ReadFile(golden.log)), 0o600))
	check(s.builder.Update(never))
	if !bytes.Equal(must(os.ReadFile(s.files()[0])), must(os.ReadFile(golden.files()[0]))) {
		t.Error("the format has changed")
	}
	if golden.indexed() != must(audit.Last(golden.log)) {
		t.Error("the golden index is not believed")
	}
	golden.agrees(t, true)
}

func TestAnIndexOfVersion1IsLeftAsideAndMadeAgain(t *testing.T) {
	s := newSite(t, 40)
	check(os.CopyFS(filepath.Dir(s.log), os.DirFS("testdata/v1")))
	if s.indexed() != 0 {
		t.Error("it is believed, though it has no keys for uploads")
	}
	s.agrees(t, true)
	check(s.builder.Update(never))
	if s.indexed() != must(audit.Last(s.log)) {
		t.Error("it was not made again")
	}
}
