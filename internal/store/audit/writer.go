package audit

import (
	"bytes"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// maxUnsynced bounds what is written between two syncs, and so how far from the
// end a power loss can do harm.
const maxUnsynced = 256 << 10

// A Writer appends to the log. One goroutine uses it; any may call Reserve.
type Writer struct {
	file    *disk.File
	size    atomic.Int64 // where pending goes
	pending []byte
	scratch bytes.Buffer
	last    Line // without its Bytes
	synced  bool // false at first: the last writer may have died before its sync
}

// OpenWriter opens or creates the log. It reads only the end, and moves a torn
// tail to a file beside the log. A whole line that is damaged stays, for Check to name.
func OpenWriter(d *disk.Disk, path string) (*Writer, error) {
	f, err := d.Open(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: f}
	if err := w.repair(d); err != nil {
		f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return w, nil
}

func (w *Writer) repair(d *disk.Disk) error {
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
		w.last, err = lastLine(tail[:keep])
		if err != nil {
			return err
		}
		if w.last.Seq == 0 && start > 0 {
			continue
		}
		w.size.Store(start + int64(keep))
		if keep == len(tail) {
			return nil
		}
		// Nobody was told of these bytes, so a full disk is no reason to stop.
		_ = d.Put(fmt.Sprintf("%s.torn-%d", w.file.Name(), w.size.Load()), tail[keep:])
		return w.file.Truncate(w.size.Load())
	}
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

// lastLine returns the last record among whole lines, or the zero Line.
func lastLine(b []byte) (Line, error) {
	for len(b) > 0 {
		start := bytes.LastIndexByte(b[:len(b)-1], '\n') + 1
		if l, err := ParseLine(b[start : len(b)-1]); !errors.Is(err, ErrDamaged) {
			l.Bytes = nil
			return l, err
		}
		b = b[:start]
	}
	return Line{}, nil
}

// Last returns the number and position of the last record that was added.
func (w *Writer) Last() (seq, position uint64) { return w.last.Seq, w.last.Position }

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
	}
	return nil
}

// Reserve makes sure of room on the disk for n more bytes.
func (w *Writer) Reserve(n int64) error { return w.file.Reserve(w.size.Load(), n) }

// Close closes the log, and does not sync it.
func (w *Writer) Close() error { return w.file.Close() }
