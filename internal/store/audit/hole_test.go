package audit

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

func add(path string, r *record.Record) {
	w := must(OpenWriter(disk.New(-1), path))
	check(errors.Join(w.Add(r), w.Sync(), w.Close()))
}

func linesOf(path string) [][]byte { return slices.Collect(bytes.Lines(must(os.ReadFile(path)))) }

// A trace holds the numbers of the records that a reader met, and its holes in brackets.
type trace []string

func (t *trace) hole(h Hole) { *t = append(*t, fmt.Sprintf("[%d-%d]", h.From, h.To)) }

// drain reads to the end, and returns what has been met since the last call.
func (t *trace) drain(r *Follower) string {
	for {
		l, err := r.Next()
		if errors.Is(err, io.EOF) {
			met := strings.Join(*t, " ")
			*t = nil
			return met
		}
		*t = append(*t, fmt.Sprint(must(l, err).Seq))
	}
}

func follow(t *testing.T, path string, from uint64) func() string {
	met := new(trace)
	r := must(OpenFollower(path, from, met.hole))
	t.Cleanup(r.Close)
	return func() string { return met.drain(r) }
}

func TestAReaderGoesOnPastEachKindOfHole(t *testing.T) {
	path := newLog(t, 5)
	l := linesOf(path)
	alter := func(line []byte, from, to string) []byte { return bytes.Replace(line, []byte(from), []byte(to), 1) }
	for name, c := range map[string]struct {
		lines [][]byte
		want  string
	}{
		"gone":            {[][]byte{l[0], l[3], l[4]}, "1 [2-3] 4 5"},
		"the first gone":  {l[2:], "[1-2] 3 4 5"},
		"altered":         {[][]byte{l[0], l[1], alter(l[2], "Acme", "Acne"), l[3]}, "1 2 [3-3] 4"},
		"another number":  {[][]byte{l[0], alter(l[1], `"seq":2`, `"seq":9`), l[2]}, "1 [2-2] 3"},
		"another version": {[][]byte{l[0], alter(l[1], `"version":1`, `"version":3`), l[2]}, "1 [2-2] 3"},
		"joined":          {[][]byte{l[0], l[1][:40], l[2], l[3]}, "1 [2-3] 4"},
		"repeated":        {[][]byte{l[0], l[1], l[0], l[2]}, "1 2 [3-0] 3"},
		"damaged at last": {[][]byte{l[0], []byte("\x00\x00\n")}, "1 [2-0]"},
	} {
		check(os.WriteFile(path, slices.Concat(c.lines...), 0o600))
		if got := follow(t, path, 1)(); got != c.want {
			t.Errorf("%s: met %s, want %s", name, got, c.want)
		}
	}
}

func TestARecordedGapIsReportedAndKeepsTheChain(t *testing.T) {
	path := newLog(t, 2)
	add(path, &record.Record{Seq: 6, Time: morning, Kind: record.KindGap, Gap: &record.Gap{From: 3, Cause: "restored"}})
	extend(path, 7)
	for from, want := range map[uint64]string{1: "1 2 [3-6] 6 7", 4: "[3-6] 6 7", 7: "7"} {
		if got := follow(t, path, from)(); got != want {
			t.Errorf("from %d: met %s, want %s", from, got, want)
		}
	}
	if last := must(Check(path, nil)); last.Seq != 7 {
		t.Errorf("the chain ends at %d", last.Seq)
	}
	// A gap's record must not cover for a line that went after it was written.
	check(os.WriteFile(path, slices.Concat(slices.Delete(linesOf(path), 1, 2)...), 0o600))
	if _, err := Check(path, nil); err == nil || !strings.HasPrefix(err.Error(), "audit record 2 is missing") {
		t.Error(err)
	}
}

func TestAGapBeforeOlderLinesStandsForTheLastLostOne(t *testing.T) {
	path := newLog(t, 5)
	l := linesOf(path)
	hashOf := func(line []byte) Hash { return must(ParseLine(bytes.TrimSpace(line))).Hash }
	for lost, want := range map[int]string{2: "1 [2-3] 3 4 5", 1: "1 [2-3] 3 [4-0] 4 5"} {
		gap := fmt.Sprintf(`{"version":1,"seq":3,"time":"2016-07-25T09:30:03-04:00","kind":"gap","position":30,"gap":{"from":2,"cause":"gone","last_hash":"%s"},"prev":"%s"`, hashOf(l[lost]), hashOf(l[0]))
		gap += fmt.Sprintf(`,"hash":"%x"}`+"\n", sha256.Sum256([]byte(gap)))
		check(os.WriteFile(path, slices.Concat(l[0], []byte(gap), l[3], l[4]), 0o600))
		if _, err := Check(path, nil); (err == nil) != (lost == 2) {
			t.Errorf("with the hash of record %d: %v", lost+1, err)
		}
		if got := follow(t, path, 1)(); got != want {
			t.Errorf("met %s, want %s", got, want)
		}
	}
}

func TestAFollowerMovesToTheLogThatReplacesItsOwn(t *testing.T) {
	path := newLog(t, 6)
	whole := linesOf(path)
	replace := func(lines ...[]byte) { check(disk.New(-1).Put(path, lines...)) }
	replace(whole[0], whole[2], whole[3])
	met := follow(t, path, 1)
	expect := func(what, want string) {
		t.Helper()
		if got := met(); got != want {
			t.Fatalf("%s: met %q, want %q", what, got, want)
		}
	}
	expect("at first", "1 [2-2] 3 4")
	replace(whole[:5]...)
	expect("in a mended copy", "5")
	check(os.Remove(path))
	expect("with no file", "")
	replace(whole...)
	expect("with the file back", "6")

	// A backup is written over the file, and gives number 3 to a new record.
	check(os.WriteFile(path, slices.Concat(whole[:2]...), 0o600))
	expect("in a backup", "[7-0]")
	again := sample(3)
	again.Time = morning.Add(time.Hour)
	add(path, again)
	extend(path, 4)
	expect("after the backup", "3 4")
}
