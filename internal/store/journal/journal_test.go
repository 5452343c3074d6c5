package journal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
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

// eventAt makes each event from its position, so that any can be checked.
func eventAt(p uint64) rule.Event {
	return rule.Event{Value: valueAt(p), Time: 1e18 + int64(p*p%1000), Seq: p + p/5, Unit: uint32(p%300 + 1), Contra: uint32(p % 2), Amount: uint32(p%3 + 1), Count: rule.Count(p % 6), Seat: uint16(p / 7 % 16), Marks: uint8(p / 9)}
}

// valueAt gives no value to the events of the sample, which the first release wrote too.
func valueAt(p uint64) uint64 {
	if p < 15 || p%3 == 0 {
		return 0
	}
	return rule.MaxValue >> (p % 40)
}

func addEvents(w *Writer, n int) {
	events := make([]rule.Event, n)
	for i := range events {
		events[i] = eventAt(w.Cursor().Position + uint64(i) + 1)
	}
	w.AddEvents(events)
}

func addRecord(w *Writer) {
	zero := strings.Repeat("0", 64)
	w.AddRecord(new(must(audit.ParseLine(fmt.Appendf(nil, `{"version":1,"seq":%d,"time":"","kind":"stop","position":%d,"prev":"%s","hash":"%[3]s"}`,
		w.Cursor().Seq+1, w.Cursor().Position, zero)))))
}

// sample writes three synced frames, and three that are not.
func sample(t testing.TB) (dir, path string) {
	dir = testenv.RunDir(t)
	w := must(OpenWriter(disk.New(-1), dir))
	defer w.Close()
	check(w.Rotate())
	addEvents(w, 5)
	addRecord(w)
	w.AddGap(9)
	check(w.Sync())
	addEvents(w, 3)
	addRecord(w)
	addEvents(w, 2)
	check(w.Flush())
	return dir, must(Segments(dir))[0].Path
}

const sampleStory = "events:5 record:1 dropped:9 events:12 record:2 events:14"

// story tells what r has left, after checking each event.
func story(t testing.TB, r *Reader) string {
	var words []string
	for {
		item, err := r.Next()
		if errors.Is(err, io.EOF) {
			return strings.Join(words, " ")
		}
		check(err)
		for i, e := range item.Events {
			if p := item.From.Position + uint64(i) + 1; e != eventAt(p) {
				t.Fatalf("event %d is %+v", p, e)
			}
		}
		words = append(words, map[Kind]string{
			Events: fmt.Sprint("events:", item.From.Position+uint64(len(item.Events))),
			Record: fmt.Sprint("record:", item.Line.Seq), Gap: fmt.Sprint(item.Reason, ":", item.To.Position),
		}[item.Kind])
	}
}

func storyFrom(t testing.TB, dir string, from Cursor) string {
	r := NewReader(dir, from)
	defer r.Close()
	return story(t, r)
}

func TestGolden(t *testing.T) {
	if got := storyFrom(t, "testdata", Cursor{}); got != sampleStory {
		t.Error(got)
	}
	if got := storyFrom(t, "testdata/v2", Cursor{}); got != sampleStory+" events:34" {
		t.Error(got)
	}
	dir, path := sample(t)
	golden := func(dir string) []byte { return must(os.ReadFile(filepath.Join(dir, filepath.Base(path)))) }
	if !bytes.Equal(golden(dir), golden("testdata")) {
		t.Error("events with no value are not written as in version 1")
	}
	w := must(OpenWriter(disk.New(-1), dir))
	addEvents(w, 20)
	check(errors.Join(w.Flush(), w.Close()))
	if !bytes.Equal(golden(dir), golden("testdata/v2")) {
		t.Error("the format has changed, or the first value has not raised the version")
	}
}

func TestReadingFromAnyPlace(t *testing.T) {
	dir, _ := sample(t)
	for from, want := range map[Cursor]string{
		{3, 0}: sampleStory, {5, 0}: sampleStory[9:], {5, 1}: sampleStory[18:], {7, 0}: sampleStory[18:], {13, 0}: "events:14", {14, 2}: "", {99, 0}: "",
	} {
		if got := storyFrom(t, dir, from); got != want {
			t.Errorf("from %v: %s", from, got)
		}
	}
}

func TestATailTornAtAnyByteIsMended(t *testing.T) {
	dir, path := sample(t)
	whole := must(os.ReadFile(path))
	last, _ := lastFrame(whole, 0)
	for size := range len(whole) {
		cases := [][]byte{whole[:size]}
		if int64(size) >= last.synced { // later blocks can reach the disk when this one does not
			cases = append(cases, slices.Clone(whole))
			cases[1][size] ^= 0xff
		}
		for _, torn := range cases {
			check(os.WriteFile(path, torn, 0o600))
			before := storyFrom(t, dir, Cursor{})
			w := must(OpenWriter(disk.New(-1), dir))
			addEvents(w, 1)
			check(errors.Join(w.Flush(), w.Close()))
			want := strings.TrimSpace(fmt.Sprint(before, " events:", w.Cursor().Position))
			if got := storyFrom(t, dir, Cursor{}); got != want || !strings.HasPrefix(sampleStory, before) || before == sampleStory {
				t.Fatalf("torn at %d: %q, and then %q", size, before, got)
			}
		}
	}
}

func TestDamageToAnySyncedByteIsAGap(t *testing.T) {
	dir, path := sample(t)
	whole := must(os.ReadFile(path))
	last, _ := lastFrame(whole, 0)
	for i := segmentHeader; i < int(last.synced); i++ {
		changed := slices.Clone(whole)
		changed[i] ^= 0x10
		check(os.WriteFile(path, changed, 0o600))
		if got := storyFrom(t, dir, Cursor{}); strings.Count(got, "damaged:") != 1 || !strings.HasSuffix(got, "events:12 record:2 events:14") {
			t.Fatalf("byte %d: %s", i, got)
		}
		w := must(OpenWriter(disk.New(-1), dir))
		w.Close()
		if w.Cursor() != (Cursor{14, 2}) {
			t.Fatalf("byte %d: the writer goes on from %v", i, w.Cursor())
		}
	}
}

func TestAFollowerCrossesSegmentsAndNoticesLostOnes(t *testing.T) {
	dir := testenv.RunDir(t)
	w, r := must(OpenWriter(disk.New(-1), dir)), NewReader(dir, Cursor{})
	defer w.Close()
	defer r.Close()
	for i := range 4 {
		check(w.Rotate())
		idle := story(t, r)
		addEvents(w, 10)
		check(w.Flush())
		if got := idle + story(t, r); got != fmt.Sprint("events:", 10*i+10) {
			t.Fatalf("segment %d: %s", i, got)
		}
	}
	segments := must(Segments(dir))
	check(errors.Join(os.Remove(segments[0].Path), os.Remove(segments[2].Path)))
	if got := storyFrom(t, dir, Cursor{}); got != "pruned:10 events:20 damaged:30 events:40" {
		t.Error(got)
	}
}

func TestAFollowerKeepsUpWithAWriter(t *testing.T) {
	const total = 300 * 1001
	dir, done := testenv.RunDir(t), make(chan struct{})
	go func() {
		defer close(done)
		w := must(OpenWriter(disk.New(-1), dir))
		defer w.Close()
		for i := range 300 {
			if i%7 == 0 {
				check(w.Rotate())
			}
			addEvents(w, 1001)
			check(w.Flush())
		}
	}()
	defer func() { <-done }()
	r := NewReader(dir, Cursor{})
	defer r.Close()
	for at := uint64(0); at < total; {
		item, err := r.Next()
		if errors.Is(err, io.EOF) {
			time.Sleep(time.Millisecond)
			continue
		}
		check(err)
		if item.Kind != Events || item.From.Position != at || item.Events[0] != eventAt(at+1) {
			t.Fatalf("after %d: %v from %v, %s", at, item.Kind, item.From, item.Detail)
		}
		at = item.To.Position
	}
}

func encode(events []rule.Event) []byte {
	b, _ := appendEvents(nil, events)
	return b
}

func TestAnyEventsComeBackTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		events := rapid.SliceOf(rapid.Make[rule.Event]()).Draw(t, "events")
		b, got := encode(events), make([]rule.Event, len(events))
		if !decodeEvents(got, b) || !slices.Equal(got, events) || len(b) > len(events)*maxEventBytes {
			t.Fatalf("%d bytes: %+v", len(b), got)
		}
	})
}

func FuzzEvents(f *testing.F) {
	f.Add(encode([]rule.Event{eventAt(1), eventAt(19)}), uint8(2))
	f.Fuzz(func(t *testing.T, b []byte, n uint8) {
		events, again := make([]rule.Event, n), make([]rule.Event, n)
		if decodeEvents(events, b) && (!decodeEvents(again, encode(events)) || !slices.Equal(events, again)) {
			t.Errorf("%+v became %+v", events, again)
		}
	})
}

func FuzzSegment(f *testing.F) {
	dir, path := sample(f)
	f.Add(must(os.ReadFile(path)))
	f.Fuzz(func(t *testing.T, b []byte) {
		check(os.WriteFile(path, b, 0o600))
		if w, err := OpenWriter(disk.New(-1), dir); err == nil {
			w.Close()
		}
		r := NewReader(dir, Cursor{})
		defer r.Close()
		for at := (Cursor{}); ; {
			item, err := r.Next()
			if err != nil {
				return
			} else if item.From.Position != at.Position || !at.Before(item.To) {
				t.Fatalf("after %v: %+v", at, item)
			}
			at = item.To
		}
	})
}

func BenchmarkRead(b *testing.B) {
	dir := b.TempDir()
	w := must(OpenWriter(disk.New(-1), dir))
	check(w.Rotate())
	addEvents(w, 1_000_000)
	check(errors.Join(w.Flush(), w.Close()))
	for b.Loop() {
		r := NewReader(dir, Cursor{})
		for _, err := r.Next(); err == nil; {
			_, err = r.Next()
		}
		r.Close()
	}
	b.ReportMetric(1e6*float64(b.N)/b.Elapsed().Seconds(), "events/s")
}
