package audit

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
)

const goldenSpan = "testdata/v1.span"

func checkSpan(b []byte) (*Span, error) { return CheckSpan(bytes.NewReader(b), "span", func(*Line) {}) }

func TestGoldenSpan(t *testing.T) {
	golden := must(os.ReadFile(goldenSpan))
	var again bytes.Buffer
	written := must(WriteSpan(&again, "testdata/v1-gaps.jsonl", SpanHeader{StateID: strings.Repeat("0f", 16), From: 1, To: 4}))
	if !bytes.Equal(again.Bytes(), golden) {
		t.Errorf("the span is now\n%s", &again)
	}
	if read, err := checkSpan(golden); err != nil || read.Digest != written.Digest || read.Last.Seq != 4 {
		t.Errorf("it is read as %+v, %v", read, err)
	}
}

func TestASpanShowsAnyChange(t *testing.T) {
	golden := must(os.ReadFile(goldenSpan))
	harmed := [][]byte{append(bytes.Clone(golden), '\n'), slices.Concat(golden, golden)}
	for i := range golden {
		changed := bytes.Clone(golden)
		changed[i] ^= 1
		harmed = append(harmed, changed, golden[:i], slices.Concat(golden[:i], golden[i+1:]))
	}
	lines := slices.Collect(bytes.Lines(golden))
	for i := range lines {
		harmed = append(harmed, slices.Concat(slices.Concat(lines[:i], lines[i+1:])...), slices.Concat(slices.Concat(lines[:i+1], lines[i:])...))
	}
	// Whoever takes off the last record may think of the first line, too.
	harmed = append(harmed, slices.Concat(bytes.Replace(lines[0], []byte(`"to":4`), []byte(`"to":3`), 1), lines[1], lines[2], lines[4]))
	for _, b := range harmed {
		if _, err := checkSpan(b); err == nil {
			t.Fatalf("this passed:\n%s", b)
		}
	}
	_, err := checkSpan(slices.Concat(lines[0], lines[1], lines[2], lines[4]))
	if broken, _ := errors.AsType[*ChainError](err); broken == nil || broken.Seq != 4 || !broken.Missing {
		t.Errorf("without the last record: %v", err)
	}
}

func TestEverySpanOfALogWithGapsHolds(t *testing.T) {
	const path = "testdata/v1-gaps.jsonl"
	last := must(Last(path))
	for from := uint64(1); from <= last; from++ {
		for to := from; to <= last; to++ {
			var b bytes.Buffer
			must(WriteSpan(&b, path, SpanHeader{From: from, To: to}))
			span, err := checkSpan(b.Bytes())
			if hasGap := from <= 3 && to >= 2 || to >= 5; err != nil || span.From > from || span.To < to || hasGap != (len(span.Gaps) > 0) {
				t.Errorf("%d to %d is %+v, %v", from, to, span, err)
			}
		}
	}
}

func TestNoSpanIsMadeOfABrokenChain(t *testing.T) {
	lines, prev := make([][]byte, 5), Hash{}
	for i := range lines {
		lines[i], prev, _ = appendLine(nil, &record.Record{Seq: uint64(i + 1), Kind: record.KindStart}, prev, new(bytes.Buffer))
	}
	for gone := 1; gone <= 3; gone++ {
		path := filepath.Join(t.TempDir(), "audit.jsonl")
		if err := os.WriteFile(path, slices.Concat(slices.Concat(lines[:gone], lines[gone+1:])...), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := WriteSpan(new(bytes.Buffer), path, SpanHeader{From: 2, To: 4})
		if broken, _ := errors.AsType[*ChainError](err); broken == nil || broken.Seq != uint64(gone+1) {
			t.Errorf("without record %d: %v", gone+1, err)
		}
	}
}
