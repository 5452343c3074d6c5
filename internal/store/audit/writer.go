package audit

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// maxUnsynced bounds what is written between two syncs, and so how far from the
// end a power loss can do harm.
const maxUnsynced = 256 << 10

// A Writer appends to the log. One goroutine uses it; any may call Reserve.
type Writer struct {
	disk     *disk.Disk
	path     string
	file     *disk.File
	swapping sync.Mutex   // held to change file, and by Reserve
	size     atomic.Int64 // where pending goes
	pending  []byte
	scratch  bytes.Buffer
	last     Line  // without its Bytes
	written  Place // the end of the last sound line in the file
	whole    int64 // the end of the last whole line in the file
	synced   bool  // false at first: the last writer may have died before its sync

	// What repair found after the last sound line:
	salvaged []Line // the sound lines of a torn tail
	hinted   uint64
	notes    []string
}

// OpenWriter opens or creates the log. It reads only the end, and moves a torn
// tail to a file beside the log. A whole line that is damaged stays, for Mend.
func OpenWriter(d *disk.Disk, path string) (*Writer, error) {
	f, err := d.Open(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{disk: d, path: path, file: f}
	if err := w.repair(); err != nil {
		f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return w, nil
}

// repair finds the last sound line, and goes on from the last whole one.
func (w *Writer) repair() error {
	info, err := w.file.Stat()
	if err != nil {
		return err
	}
	size := info.Size()
	for window := int64(2 * maxUnsynced); ; window *= 4 {
		start := max(0, size-window)
		tail := make([]byte, size-start)
		if _, err := w.file.ReadAt(tail, start); err != nil {
			return err
		}
		keep := wholeLines(tail)
		last, end, err := lastLine(tail[:keep])
		if err != nil {
			return err
		}
		if last.Seq == 0 && start > 0 {
			continue
		}
		w.last, w.written = last, Place{start + int64(end), last.Seq, last.Hash}
		w.pending, w.synced = w.pending[:0], false
		w.whole = start + int64(keep)
		w.size.Store(w.whole)
		w.hinted = max(w.hinted, last.Seq+recordsIn(tail[end:keep]))
		return w.cut(tail[keep:])
	}
}

// cut moves the torn end of the log aside.
func (w *Writer) cut(torn []byte) error {
	if len(torn) == 0 {
		return nil
	}
	w.salvaged = nil
	for b := range bytes.SplitSeq(torn, []byte{'\n'}) {
		if l, err := ParseLine(b[bytes.LastIndexByte(b, 0)+1:]); err == nil && l.Intact() {
			w.salvaged, w.hinted = append(w.salvaged, l), max(w.hinted, l.Seq)
		}
	}
	kept := disk.Unused(fmt.Sprintf("%s.torn-%d", w.path, w.size.Load()))
	if err := w.disk.Replace(kept, torn); err != nil { // a full disk is no reason to leave the exchange unprotected
		w.note("cut %d torn bytes off the audit log, and could not keep them: %v", len(torn), err)
	} else {
		w.note("moved the torn end of the audit log to %s", kept)
	}
	return w.file.Truncate(w.size.Load())
}

// recordsIn returns how many records some damaged lines seem to have been.
func recordsIn(b []byte) uint64 {
	n := max(bytes.Count(b, []byte(`,"seq":`)), bytes.Count(b, []byte(hashKey)))
	for line := range bytes.Lines(b) {
		if len(line) > chainBytes && !bytes.Contains(line, []byte(`,"seq":`)) && !bytes.Contains(line, []byte(hashKey)) {
			n++
		}
	}
	return uint64(n)
}

// wholeLines returns the length of tail without what a cut-off write left: a
// line with no end, or blocks that never reached the disk and read as zeros.
func wholeLines(tail []byte) int {
	from := max(0, len(tail)-maxUnsynced)
	if hole := bytes.IndexByte(tail[from:], 0); hole >= 0 {
		tail = tail[:from+hole]
	}
	return bytes.LastIndexByte(tail, '\n') + 1
}

// lastLine returns the last sound record among whole lines and where it ends, or the zero Line.
func lastLine(b []byte) (l Line, end int, err error) {
	for len(b) > 0 {
		start := bytes.LastIndexByte(b[:len(b)-1], '\n') + 1
		l, err := ParseLine(b[start : len(b)-1])
		if !errors.Is(err, ErrDamaged) && (err != nil || l.Intact()) {
			l.Bytes = nil
			return l, len(b), err
		}
		b = b[:start]
	}
	return Line{}, 0, nil
}

// Last returns the number and position of the last record that was added.
func (w *Writer) Last() (seq, position uint64) { return w.last.Seq, w.last.Position }

// Size returns the bytes that are on disk.
func (w *Writer) Size() int64 { return w.size.Load() }

// Hinted returns the last record that the log seemed to have had when it was opened.
// That is above Last if its end was damaged.
func (w *Writer) Hinted() uint64 { return w.hinted }

func (w *Writer) note(format string, args ...any) {
	w.notes = append(w.notes, fmt.Sprintf(format, args...))
}

// Notes returns a sentence for each repair since the last call.
func (w *Writer) Notes() (notes []string) {
	notes, w.notes = w.notes, nil
	return notes
}

// Add chains r to the log, in memory.
func (w *Writer) Add(r *record.Record) error {
	if r.Seq <= w.last.Seq {
		return fmt.Errorf("audit record %d cannot follow record %d", r.Seq, w.last.Seq)
	}
	pending, hash, err := appendLine(w.pending, r, w.last.Hash, &w.scratch)
	if err != nil {
		return fmt.Errorf("audit record %d: %w", r.Seq, err)
	}
	w.pending, w.last = pending, Line{Seq: r.Seq, Position: r.Position, Hash: hash}
	return nil
}

// Sync puts what was added on disk. After an error it can be called again, and
// writes the same bytes in the same place, so a reader never sees a record change.
func (w *Writer) Sync() error {
	if size := w.size.Load(); !w.synced {
		if err := w.file.Rewrite(max(0, size-maxUnsynced), size); err != nil {
			return err
		}
	}
	for len(w.pending) > 0 || !w.synced {
		n := min(len(w.pending), maxUnsynced)
		if _, err := w.file.WriteAt(w.pending[:n], w.size.Load()); err != nil {
			return err
		}
		if err := w.file.Sync(); err != nil {
			return err
		}
		w.size.Add(int64(n))
		w.pending, w.synced = w.pending[:copy(w.pending, w.pending[n:])], true
		if n > 0 && len(w.pending) == 0 {
			w.whole = w.size.Load()
			w.written = Place{w.whole, w.last.Seq, w.last.Hash}
		}
	}
	return nil
}

// Reserve makes sure of room on the disk for n more bytes.
func (w *Writer) Reserve(n int64) error {
	w.swapping.Lock()
	defer w.swapping.Unlock()
	return w.file.Reserve(w.size.Load(), n)
}

// Close closes the log, and does not sync it.
func (w *Writer) Close() error { return w.file.Close() }
