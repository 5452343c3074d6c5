package audit

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// A stretch is some bytes of the log that are not sound lines in their order.
type stretch struct{ from, to int64 }

// Mend puts right what follows a sound place. A sound line never changes by a byte, so every hash
// that was kept elsewhere still holds. What is not sound goes to a file beside the log, and what
// is missing comes from the sources or is declared a gap of this cause. The log is written anew
// and then renamed, so a kill leaves the old one or the new.
func (w *Writer) Mend(from Place, cause string, sources ...Copies) error {
	if err := w.Sync(); err != nil {
		return err
	}
	if from == w.written {
		return w.CutDamagedEnd()
	}
	f := &filler{sources: sources, cause: cause}
	kept := disk.Unused(fmt.Sprintf("%s.damaged-%d", w.path, from.Offset))
	var unsound []stretch
	err := w.disk.Stream(w.path, func(out io.Writer) (err error) {
		f.put = func(line []byte, _ Line) error {
			_, err := out.Write(line)
			return err
		}
		if _, err := io.Copy(out, io.NewSectionReader(w.file, 0, from.Offset)); err != nil {
			return err
		}
		unsound, err = w.refill(from, f)
		if err != nil || len(unsound) == 0 {
			return err
		}
		return w.keep(kept, unsound)
	})
	if err != nil {
		return err
	}
	if len(unsound) > 0 {
		w.note("moved what was damaged in the audit log to %s", kept)
	}
	f.tell(w)
	return w.reopen()
}

// CutDamagedEnd moves the lines after the last sound one to a file beside the log. That spares Mend a copy of all the rest.
func (w *Writer) CutDamagedEnd() error {
	end := stretch{w.written.Offset, w.whole}
	if end.from == end.to || len(w.pending) > 0 {
		return nil
	}
	kept := disk.Unused(fmt.Sprintf("%s.damaged-%d", w.path, end.from))
	if err := w.keep(kept, []stretch{end}); err != nil {
		return err
	}
	if err := w.file.Truncate(end.from); err != nil {
		return err
	}
	w.note("moved what was damaged in the audit log to %s", kept)
	w.size.Store(end.from)
	w.whole, w.synced = end.from, false
	return nil
}

// refill gives the filler each sound line after a place, has it fill in between, and returns the rest.
func (w *Writer) refill(from Place, f *filler) (unsound []stretch, err error) {
	f.last, err = w.lineBefore(from)
	if err != nil {
		return nil, err
	}
	for lines := NewWalker(w.file.File, from); ; {
		end := lines.At.Offset
		l, err := lines.Next(func(Hole) error { return nil })
		if errors.Is(err, io.EOF) {
			if end < w.size.Load() {
				unsound = append(unsound, stretch{end, w.size.Load()})
			}
			return unsound, f.fill(w.last.Seq, nil, time.Time{})
		} else if err != nil {
			return nil, err
		}
		first, start := l.First(), lines.At.Offset-int64(len(l.Bytes))-1
		if first <= f.last.Seq { // a gap that overlaps the records before it
			unsound = append(unsound, stretch{end, lines.At.Offset})
			continue
		} else if start > end {
			unsound = append(unsound, stretch{end, start})
		}
		if err := f.fill(first-1, &l, time.Time{}); err != nil {
			return nil, err
		}
		if err := f.keep(l); err != nil {
			return nil, err
		}
	}
}

// lineBefore returns the line that ends at a place.
func (w *Writer) lineBefore(at Place) (Line, error) {
	for window := int64(readSize); ; window *= 4 {
		b := make([]byte, min(window, at.Offset))
		if _, err := w.file.ReadAt(b, at.Offset-int64(len(b))); err != nil {
			return Line{}, err
		}
		if l, _, err := lastLine(b); err != nil || l.Seq != 0 || window >= at.Offset {
			return l, err
		}
	}
}

// keep copies stretches of the log to another file, for good.
func (w *Writer) keep(path string, stretches []stretch) error {
	err := w.disk.Stream(path, func(out io.Writer) error {
		for _, s := range stretches {
			if _, err := io.Copy(out, io.NewSectionReader(w.file, s.from, s.to-s.from)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.disk.SyncDir(filepath.Dir(path))
}

// reopen goes on with the file that is now at the log's path. If it fails, the writer is Misplaced.
func (w *Writer) reopen() error {
	if err := w.disk.SyncDir(filepath.Dir(w.path)); err != nil {
		return err
	}
	f, err := w.disk.Open(w.path)
	if err != nil {
		return err
	}
	w.swapping.Lock()
	defer w.swapping.Unlock()
	old := w.file
	w.file = f
	return errors.Join(w.repair(), old.Close())
}

// Disturbed reports whether the open file has lost its last name, or somebody else has cut it
// short, added to it or written over its end. It allocates nothing.
func (w *Writer) Disturbed() bool {
	var stat unix.Stat_t
	if unix.Fstat(int(w.file.Fd()), &stat) != nil {
		return false // the next write says what is wrong
	}
	size := w.size.Load() // a write that failed may have left some of pending
	return stat.Nlink == 0 || stat.Size < size || stat.Size > size+int64(len(w.pending)) || !w.written.In(w.file.File)
}

// Misplaced reports whether the log's path has ceased to name the open file.
func (w *Writer) Misplaced() bool { return !disk.IsAt(w.file.File, w.path) }

// PutBack undoes what makes the writer Misplaced or Disturbed, as far as the open file allows, and
// keeps whatever had taken the log's place. Records that were not synced are dropped, so go on from Last.
func (w *Writer) PutBack() error {
	if w.Misplaced() {
		kept, err := w.disk.PutBack(w.path, w.file)
		if kept != "" {
			w.note("moved the file that had taken the audit log's place to %s", kept)
		}
		if err != nil {
			return err
		}
	}
	last := w.last.Seq
	if err := w.reopen(); err != nil || w.last.Seq <= last {
		return err
	}
	// It has records that were never made here, so none of it can be trusted.
	kept := disk.Unused(w.path + ".replaced")
	if err := w.keep(kept, []stretch{{0, w.size.Load()}}); err != nil {
		return err
	}
	w.note("moved the other log that had been written over the audit log to %s", kept)
	if err := w.file.Truncate(0); err != nil {
		return err
	}
	return w.repair()
}
