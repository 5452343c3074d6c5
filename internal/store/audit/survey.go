package audit

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
)

// A Survey checks a writer's log a piece at a time. The daemon runs with its
// collector off, so it allocates nothing for a line that is in order.
type Survey struct {
	At Place // all before this has been checked
	// Gap is the gap that was found last, among those that the survey has passed.
	Gap *record.Record
	// Broken is the first record whose hash the next does not bear. Both match their own
	// hashes, so one of them was forged, and that is not for the daemon to put right.
	Broken uint64

	buf []byte
}

// ErrUnsound says that what follows a survey's place needs Mend.
var ErrUnsound = errors.New("the audit log is unsound")

// surveySize is how much a survey reads at once. It takes less than a millisecond to check.
const surveySize = 256 << 10

var gapKind = []byte(`","kind":"` + record.KindGap + `"`)

// SurveyFrom returns a survey that starts a little before the record numbered from.
func (w *Writer) SurveyFrom(from uint64) *Survey {
	at, _ := seek(w.file.File, Place{}, from) // if that fails the survey starts at the first, and says what is wrong
	return &Survey{At: at}
}

// Holds reports whether a place is still where it was in the log.
func (w *Writer) Holds(at Place) bool { return at.In(w.file.File) }

// Surveyed reports whether s has reached the end of what is on disk.
func (w *Writer) Surveyed(s *Survey) bool { return s.At.Offset >= w.whole }

// Survey checks the next piece of the log.
func (w *Writer) Survey(s *Survey) error {
	left := w.whole - s.At.Offset
	for size := min(left, surveySize); size > 0; size = min(left, 2*size) {
		s.buf = slices.Grow(s.buf[:0], int(size))[:size]
		if _, err := w.file.ReadAt(s.buf, s.At.Offset); errors.Is(err, io.EOF) {
			return ErrUnsound
		} else if err != nil {
			return err
		}
		if end := bytes.LastIndexByte(s.buf, '\n') + 1; end > 0 {
			return w.surveyLines(s, s.buf[:end])
		} else if size == left || size > MaxLine {
			return ErrUnsound
		}
	}
	return nil
}

func (w *Writer) surveyLines(s *Survey, lines []byte) error {
	for len(lines) > 0 {
		var b []byte
		b, lines, _ = bytes.Cut(lines, []byte{'\n'})
		l, sound := skim(b)
		if !sound {
			return ErrUnsound
		}
		first := l.Seq
		if bytes.Contains(b[:min(len(b), 128)], gapKind) {
			if r, err := l.Record(); err == nil && r.Gap != nil {
				first = r.Gap.From
				if s.Gap == nil || !r.Gap.Found.Before(s.Gap.Gap.Found) {
					s.Gap = r
				}
			}
		}
		if first != s.At.Seq+1 || l.Seq < first {
			return ErrUnsound
		}
		if s.Broken == 0 && l.Prev != s.At.Hash && !s.At.leadsTo(&Line{Prev: l.Prev}, w.file.File) {
			s.Broken = max(s.At.Seq, 1)
		}
		s.At = Place{s.At.Offset + int64(len(b)) + 1, l.Seq, l.Hash}
	}
	return nil
}

// skim is ParseLine and Intact, for a caller that needs only the number and the hashes.
func skim(b []byte) (l Line, sound bool) {
	s := scanner{rest: b}
	s.number(`{"version":`)
	l.Seq, l.Bytes = s.number(`,"seq":`), b
	if s.failed || len(s.rest) < chainBytes {
		return l, false
	}
	chain := b[len(b)-chainBytes:]
	l.Hash = sha256.Sum256(b[:len(b)-hashDigits-len(hashKey)-1])
	var digits [hashDigits]byte
	hex.Encode(digits[:], l.Hash[:])
	_, err := hex.Decode(l.Prev[:], chain[len(prevKey):][:hashDigits])
	end := chain[len(prevKey)+hashDigits:]
	return l, err == nil && string(end[:len(hashKey)]) == hashKey && [hashDigits]byte(end[len(hashKey):]) == digits && string(end[len(end)-2:]) == `"}`
}
