package audit

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// A Place is the end of a sound line. The zero Place is the start of the log.
type Place struct {
	Offset int64  `json:"offset"` // of the next line
	Seq    uint64 `json:"seq"`
	Hash   Hash   `json:"hash"`
}

// In reports whether a line with p's hash ends at p in the log. Each hash covers the one before it, so
// the log was then written as the one in which p was found, up to there and back to any gap in its middle.
func (p Place) In(log *os.File) bool {
	if p.Offset == 0 {
		return true
	}
	var got, want [hashDigits + len(lineEnd)]byte
	hex.Encode(want[:], p.Hash[:])
	copy(want[hashDigits:], lineEnd)
	_, err := log.ReadAt(got[:], p.Offset-int64(len(got)))
	return err == nil && got == want
}

// leadsTo reports whether l is chained to the line that ends at p. A gap's record that was put
// before older lines ends with the hash of the last lost record, and stands for that one.
func (p Place) leadsTo(l *Line, log *os.File) bool {
	if l.Prev == p.Hash {
		return true
	}
	want := fmt.Appendf(nil, `"last_hash":"%s"}`, l.Prev)
	got := make([]byte, len(want))
	_, err := log.ReadAt(got, p.Offset-int64(len(want)+chainBytes+len("\n")))
	return err == nil && bytes.Equal(got, want)
}

// A Walker reads the sound lines of a log in order, and goes on past all else.
// A line is sound if it matches its hash, and has a higher number than the last.
type Walker struct {
	At Place // the last sound line
	// From is the first record that is wanted. Earlier ones, and their holes, are passed over.
	From uint64

	lines    Reader
	time     []byte // of the last sound line, as it is written
	position uint64
	unsound  bool   // there is such a line after At
	told     uint64 // From of the last hole that was reported at the log's end
}

// NewWalker returns a walker that goes on from a place. It does not close the log, which walkers may share.
func NewWalker(log *os.File, at Place) *Walker {
	return &Walker{At: at, lines: Reader{file: log, offset: at.Offset}}
}

// WalkFrom returns a walker whose first record is the one numbered from, or the next that
// there is. It does not look before the place low.
func WalkFrom(log *os.File, low Place, from uint64) (*Walker, error) {
	at, err := seek(log, low, from)
	w := NewWalker(log, at)
	w.From = from
	return w, err
}

// Next returns the next sound line, whose Bytes are good until the next call. It first calls
// hole for what is wrong before that line, and for the gap that the line declares. At the end
// it returns io.EOF, and may be called again for what has been written since.
func (w *Walker) Next(hole func(Hole) error) (Line, error) {
	for {
		l, err := w.line()
		switch {
		case errors.Is(err, io.EOF):
			return Line{}, w.end(hole)
		case errors.Is(err, ErrDamaged), err == nil && (l.Seq <= w.At.Seq || !l.Intact()):
			w.unsound = true
			continue
		case err != nil:
			return Line{}, err
		}
		for _, h := range w.holesBefore(&l) {
			if !h.Reaches(w.From) {
				continue
			}
			if err := hole(h); err != nil {
				return Line{}, err
			}
		}
		w.At, w.unsound = Place{w.lines.offset, l.Seq, l.Hash}, false
		w.time, w.position = append(w.time[:0], l.timeText()...), l.Position
		if l.Seq >= w.From {
			return l, nil
		}
	}
}

// line returns the next line, sound or not. One that would be sound with today's
// version in the place of its own is damaged, and not the work of a later release.
func (w *Walker) line() (Line, error) {
	b, err := w.lines.line()
	if err != nil {
		return Line{}, err
	}
	l, err := ParseLine(b)
	if _, later := errors.AsType[*disk.VersionError](err); later {
		_, rest, _ := bytes.Cut(b, []byte{','})
		if l, err := ParseLine(fmt.Appendf(nil, `{"version":%d,%s`, Version, rest)); err == nil && l.Intact() {
			return Line{}, ErrDamaged
		}
	}
	return l, err
}

// end reports unsound lines at the log's end, once. Their numbers are unknown, and the daemon may give them again.
func (w *Walker) end(hole func(Hole) error) error {
	if next := w.At.Seq + 1; w.unsound && w.told != next {
		w.told = next
		if err := hole(Hole{From: next, Cause: causeDamaged, Time: w.Time(), Position: w.position}); err != nil {
			return err
		}
	}
	return io.EOF
}

// Time returns the time of the last line that was read, or the zero time.
func (w *Walker) Time() time.Time { return parseTime(w.time) }

func (w *Walker) holesBefore(l *Line) (holes []Hole) {
	next, resumes := w.At.Seq+1, l.Seq
	gap := declaredGap(l)
	if gap != nil {
		resumes = gap.From
	}
	h := Hole{From: next, Position: l.Position}
	switch {
	case resumes > next && w.unsound:
		h.To, h.Cause = resumes-1, causeDamaged
	case resumes > next:
		h.To, h.Cause = resumes-1, causeGone
	case w.unsound && w.told != next && gap == nil:
		h.Cause = causeDamaged
	case !w.unsound && !w.At.leadsTo(l, w.lines.file):
		h.Cause = causeRechained
	}
	if h.Cause != "" {
		h.Time = parseTime(l.timeText())
		holes = append(holes, h)
	}
	if gap != nil {
		holes = append(holes, *gap)
	}
	return holes
}

// declaredGap returns the gap that l declares, or nil.
func declaredGap(l *Line) *Hole {
	if l.Kind != record.KindGap {
		return nil
	}
	r, err := l.Record()
	if err != nil || r.Gap.From == 0 || r.Gap.From > r.Seq {
		return nil
	}
	return new(GapOf(r))
}

// LineAt returns the line that begins at an offset, if it is sound and has that number.
// Otherwise the error is ErrDamaged. Next must not be called afterwards.
func (w *Walker) LineAt(offset int64, seq uint64) (Line, error) {
	r := &w.lines
	ahead := offset - r.offset
	if ahead >= 0 && ahead < int64(len(r.unread)) {
		r.unread = r.unread[ahead:]
	} else {
		r.unread = nil
	}
	// Lines that come close together are worth a long read, and a lone one is not.
	r.offset, r.sparse = offset, r.buf == nil || ahead < 0 || ahead > probeSize
	l, err := w.line()
	if errors.Is(err, io.EOF) || err == nil && (l.Seq != seq || !l.Intact()) {
		return Line{}, ErrDamaged
	}
	return l, err
}

// timeText returns the line's time as it is written.
func (l *Line) timeText() []byte {
	_, rest, _ := bytes.Cut(l.Bytes, []byte(timeKey))
	text, _, _ := bytes.Cut(rest, []byte{'"'})
	return text
}

func parseTime(text []byte) (t time.Time) {
	if t.UnmarshalText(text) != nil {
		return time.Time{}
	}
	return t
}
