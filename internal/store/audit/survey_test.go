package audit

import (
	"bytes"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func surveyAll(w *Writer, s *Survey) (err error) {
	for s.At = (Place{}); err == nil && !w.Surveyed(s); {
		err = w.Survey(s)
	}
	return err
}

func TestWatchingASoundLogAllocatesNothing(t *testing.T) {
	if testenv.Race {
		t.Skip("the race detector moves the buffer of each read to the heap")
	}
	w := must(OpenWriter(disk.New(-1), newLog(t, 3000)))
	defer w.Close()
	s := new(Survey)
	allocations := testing.AllocsPerRun(5, func() {
		if err := surveyAll(w, s); err != nil || s.At.Seq != 3000 || w.Disturbed() {
			t.Errorf("%v at record %d", err, s.At.Seq)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestASurveyFindsAChangeToAnyByte(t *testing.T) {
	path := newLog(t, 3)
	whole := must(os.ReadFile(path))
	w := must(OpenWriter(disk.New(-1), path))
	defer w.Close()
	for i := range whole {
		changed := slices.Clone(whole)
		changed[i] ^= 1
		check(os.WriteFile(path, changed, 0o600))
		s := new(Survey)
		if err := surveyAll(w, s); err == nil || int(s.At.Seq) != bytes.Count(whole[:i], []byte("\n")) {
			t.Fatalf("byte %d: %v after record %d", i, err, s.At.Seq)
		}
	}
}

func TestAForgedRecordIsNamedAndLeftAsItIs(t *testing.T) {
	path := newLog(t, 3)
	lines := slices.Collect(bytes.Lines(must(os.ReadFile(path))))
	forged := sample(2)
	forged.By.User = "other"
	second, _, err := appendLine(nil, forged, must(ParseLine(bytes.TrimSpace(lines[0]))).Hash, new(bytes.Buffer))
	check(err)
	check(os.WriteFile(path, slices.Concat(lines[0], second, lines[2]), 0o600))
	w := must(OpenWriter(disk.New(-1), path))
	defer w.Close()
	s := new(Survey)
	if err := surveyAll(w, s); err != nil || s.Broken != 2 {
		t.Errorf("%v, broken at %d", err, s.Broken)
	}
}

// The golden log has a gap in the middle, and one that was at the end when it was written.
func TestGoldenGaps(t *testing.T) {
	const golden = "testdata/v1-gaps.jsonl"
	lines := slices.Collect(bytes.Lines(must(os.ReadFile(newLog(t, 4)))))
	fourth := must(ParseLine(bytes.TrimSpace(lines[3])))
	last, got, found := must(ParseLine(bytes.TrimSpace(lines[0]))).Hash, lines[0], morning.Add(time.Hour).UTC()
	for _, r := range []*record.Record{
		{Seq: 3, Time: morning, Kind: record.KindGap, Position: 10, Gap: &record.Gap{From: 2, Cause: "lost", Found: found, LastHash: fourth.Prev.String()}},
		{Seq: 9, Time: morning, Kind: record.KindGap, Position: 40, Gap: &record.Gap{From: 5, Cause: "lost", Found: found}},
	} {
		line, _, err := appendLine(nil, r, last, new(bytes.Buffer))
		check(err)
		got, last = append(got, line...), fourth.Hash
		if r.Seq == 3 {
			got = append(got, lines[3]...)
		}
	}
	if !bytes.Equal(got, must(os.ReadFile(golden))) || must(Check(golden, nil)).Seq != 9 {
		t.Errorf("the format has changed:\n%s", got)
	}
}
