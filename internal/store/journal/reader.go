package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// An Item is a run of events, an audit record or a gap. What it points to is
// good until the reader's next call.
type Item struct {
	Kind Kind
	// From and To are the places before and after it. To open a reader at To is
	// to go on with the next item. Events[i] has position From.Position + i + 1.
	From, To Cursor
	Events   []rule.Event
	Line     audit.Line // Record

	// Reason says why a Gap's events are not here. Unless it is Dropped, copies of
	// records may be missing too.
	Reason GapReason
	Detail string // where the damage is
}

// GapReason is the reason for a gap.
type GapReason string

// The reasons.
const (
	Dropped GapReason = "dropped" // the daemon recorded that it could not keep them
	Pruned  GapReason = "pruned"  // they are older than the oldest segment
	Damaged GapReason = "damaged" // a segment is altered, cut short or gone
)

// A Reader reads the journal in order, while the daemon writes it or not.
type Reader struct {
	dir     string
	at      Cursor
	segment segment
	held    frame // read, and not yet returned
	events  []rule.Event
	cause   GapReason // of a jump, should the next frame show one
	detail  string
	listed  time.Time
}

// NewReader returns a reader of the events after from.Position, and of the
// records after from.Seq that are not at an earlier position.
func NewReader(dir string, from Cursor) *Reader {
	return &Reader{dir: dir, at: from, events: make([]rule.Event, MaxEvents)}
}

// Next returns the next item. At the end it returns io.EOF, and may be called
// again for what has been written since.
func (r *Reader) Next() (Item, error) {
	for {
		if r.held.kind == 0 {
			if err := r.read(); errors.Is(err, io.EOF) && r.at.Position < r.segment.start.Position {
				return r.jump(Cursor{r.segment.start.Position, max(r.at.Seq, r.segment.start.Seq)}), nil // it is empty so far
			} else if err != nil {
				return Item{}, err
			}
		}
		f := r.held
		if r.at.Position < f.at.Position || r.cause == Damaged && r.at.Before(f.at) {
			return r.jump(Cursor{f.at.Position, max(r.at.Seq, f.at.Seq)}), nil
		}
		r.held, r.cause, r.detail = frame{}, "", ""
		if f.kind == Record && (f.at.Position < r.at.Position || f.end <= r.at.Seq) || f.kind != Record && f.end <= r.at.Position {
			continue
		}
		if item, ok := r.decode(&f); ok {
			r.at = item.To
			return item, nil
		}
		r.cause, r.detail = Damaged, fmt.Sprintf("%s has a frame that cannot be decoded", r.segment.file.Name())
	}
}

func (r *Reader) jump(to Cursor) Item {
	item := Item{Kind: Gap, From: r.at, To: to, Reason: r.cause, Detail: r.detail}
	if item.Reason == "" {
		item.Reason, item.Detail = Damaged, fmt.Sprintf("a segment before %s is cut short or gone", r.segment.file.Name())
	}
	r.at, r.cause, r.detail = to, "", ""
	return item
}

func (r *Reader) decode(f *frame) (item Item, ok bool) {
	seq := max(r.at.Seq, f.at.Seq)
	item = Item{Kind: f.kind, From: Cursor{r.at.Position, seq}, To: Cursor{f.end, seq}}
	switch f.kind {
	case Events:
		n := f.end - f.at.Position
		if n > MaxEvents || !decodeEvents(r.events[:n], f.payload) {
			return item, false
		}
		item.Events = r.events[r.at.Position-f.at.Position : n]
	case Record:
		line, err := audit.ParseLine(f.payload)
		item.Line, item.To = line, f.after()
		return item, err == nil && line.Seq == f.end
	case Gap:
		item.Reason = Dropped
	}
	return item, true
}

// read fills held, from this segment or a later one.
func (r *Reader) read() (err error) {
	for {
		if r.segment.file != nil {
			r.held, err = r.segment.next()
			if d, ok := errors.AsType[*damage](err); ok {
				r.cause, r.detail = Damaged, d.Error()
				continue
			} else if !errors.Is(err, io.EOF) {
				return err
			}
		}
		if err := r.advance(); err != nil && !errors.Is(err, fs.ErrNotExist) { // else it was pruned just now
			return err
		}
	}
}

// advance opens the first segment that is wanted, seals the open one, or opens
// the one after it.
func (r *Reader) advance() error {
	s := &r.segment
	if s.file != nil && !s.sealed && time.Since(r.listed) < time.Second {
		// A follower is mostly at the end. It knows the next segment's name, so it need not list them.
		if _, err := os.Stat(filepath.Join(r.dir, r.at.FileName(Extension))); err != nil || r.at == s.start {
			return io.EOF
		}
	}
	files, err := Segments(r.dir)
	if err != nil {
		return err
	}
	next := 0
	if s.file == nil {
		for next+1 < len(files) && !r.at.Before(files[next+1].Cursor) {
			next++
		}
	}
	for s.file != nil && next < len(files) && !s.start.Before(files[next].Cursor) {
		next++
	}
	switch {
	case next == len(files):
		r.listed = time.Now()
		return io.EOF
	case s.file != nil && !s.sealed:
		s.sealed = true // it may have grown since it was last read
		return nil
	case next == 0 && r.cause == "":
		r.cause = Pruned
	}
	r.listed = time.Time{}
	return s.open(files[next])
}

// Sync puts what has been read on disk. Without it a power loss can take back
// the latest events, and their positions are then given to others.
func (r *Reader) Sync() error {
	if r.segment.file == nil {
		return nil
	}
	return r.segment.file.Sync()
}

// Close closes the open segment.
func (r *Reader) Close() error {
	if r.segment.file == nil {
		return nil
	}
	return r.segment.file.Close()
}
