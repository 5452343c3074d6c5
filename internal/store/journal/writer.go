package journal

import (
	"path/filepath"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// maxUnsynced is how much may be added before a sync is due. It bounds both the
// writer's memory and what OpenWriter has to check.
const maxUnsynced = 8 << 20

const (
	hurryAfter = 256 << 10
	// cached is how much of a segment's end is left in memory, for those who follow the journal.
	cached = 4 << 20
)

// A Writer appends to the journal. Adding only fills a buffer, and needs a
// segment: call Rotate first if Size is 0. One goroutine uses it.
type Writer struct {
	disk *disk.Disk
	dir  string
	file *disk.File
	at   Cursor
	// named says that this writer has synced dir. The last one may have ended before its segment's name was on disk.
	named bool
	// valued says that a value has been added to the open segment, and raised that its header on disk allows for that.
	valued, raised bool

	// buf holds everything since the last sync, so that it can be written again
	// if a sync fails.
	buf     []byte
	base    int64 // where buf goes
	written int   // how much of buf is in the file
	synced  int64 // less than base only while the last writer's tail may be unsynced
}

// OpenWriter goes on from the end of the journal in dir. It reads only what the
// last writer may not have synced, and cuts that off where it is torn.
func OpenWriter(d *disk.Disk, dir string) (*Writer, error) {
	w := &Writer{disk: d, dir: dir}
	segments, err := Segments(dir)
	if err != nil || len(segments) == 0 {
		return w, err
	}
	last := segments[len(segments)-1]
	w.file, err = d.Open(last.Path)
	if err != nil {
		return nil, err
	}
	w.at = last.Cursor
	if err := w.repair(); err != nil {
		w.file.Close()
		return nil, err
	}
	return w, nil
}

func (w *Writer) repair() error {
	info, err := w.file.Stat()
	if err != nil {
		return err
	}
	size, header := info.Size(), make([]byte, segmentHeader)
	if size < segmentHeader {
		w.base, w.synced = segmentHeader, segmentHeader
		_, err := w.file.WriteAt(newHeader(1), 0)
		return err
	}
	if _, err := w.file.ReadAt(header, 0); err != nil {
		return err
	}
	if err := checkVersion(w.file.Name(), header); err != nil {
		return err
	}
	// The last sound frame says what was synced. Go on from there to the first fault.
	last, err := w.lastFrameBefore(size)
	if err != nil {
		return err
	}
	w.base, w.synced = last.synced, last.synced
	last, err = w.lastFrameBefore(w.synced)
	if err != nil {
		return err
	}
	tail := make([]byte, size-w.synced)
	if _, err := w.file.ReadAt(tail, w.synced); err != nil {
		return err
	}
	for f, ok := parseFrame(tail, w.base); ok; f, ok = parseFrame(tail, w.base) {
		last, tail, w.base = f, tail[f.size():], w.base+int64(f.size())
	}
	if last.kind != 0 {
		w.at = last.after()
	}
	if len(tail) == 0 {
		return nil
	}
	return w.file.Truncate(w.base)
}

// lastFrameBefore returns a frame of no kind if there is none.
func (w *Writer) lastFrameBefore(end int64) (frame, error) {
	for window := int64(128 << 10); ; window *= 4 {
		start := max(segmentHeader, end-window)
		b := make([]byte, end-start)
		if _, err := w.file.ReadAt(b, start); err != nil {
			return frame{}, err
		}
		if f, ok := lastFrame(b, start); ok {
			return f, nil
		} else if start == segmentHeader {
			return frame{synced: segmentHeader}, nil
		}
	}
}

// Cursor returns the place after all that has been added.
func (w *Writer) Cursor() Cursor { return w.at }

// Size returns the size of the open segment, or 0 if there is none.
func (w *Writer) Size() int64 { return w.base + int64(len(w.buf)) }

// Dirty reports whether Sync has anything to do.
func (w *Writer) Dirty() bool { return w.Size() > w.synced }

// Full reports whether Sync must come before anything more is added.
func (w *Writer) Full() bool { return w.Size()-w.synced >= maxUnsynced }

// AddEvents adds the events that follow the cursor.
func (w *Writer) AddEvents(events []rule.Event) {
	for len(events) > 0 {
		n, start := min(len(events), MaxEvents), w.begin()
		buf, valued := appendEvents(w.buf, events[:n])
		w.buf, w.valued = buf, w.valued || valued
		w.finish(start, Events, w.at.Position+uint64(n))
		events = events[n:]
	}
}

// AddRecord adds a copy of an audit record whose number is above the cursor's.
func (w *Writer) AddRecord(l *audit.Line) {
	start := w.begin()
	w.buf = append(w.buf, l.Bytes...)
	w.finish(start, Record, l.Seq)
}

// AddGap records that the events from the cursor to a later position are lost.
func (w *Writer) AddGap(position uint64) { w.finish(w.begin(), Gap, position) }

func (w *Writer) begin() (start int) {
	if w.buf == nil {
		w.buf = make([]byte, 0, maxUnsynced+frameHeader+MaxEvents*maxEventBytes)
	}
	var header [frameHeader]byte
	w.buf = append(w.buf, header[:]...)
	return len(w.buf) - frameHeader
}

func (w *Writer) finish(start int, kind Kind, end uint64) {
	f := frame{kind: kind, at: w.at, end: end, synced: w.synced}
	f.seal(w.buf[start:], w.base+int64(start))
	w.at = f.after()
}

// Flush hands what was added to the kernel, where readers see it and a kill
// cannot lose it. Like Sync and Rotate, it can be called again after an error.
func (w *Writer) Flush() error {
	if w.written == len(w.buf) {
		return nil
	}
	if err := w.raiseVersion(); err != nil {
		return err
	}
	if _, err := w.file.WriteAt(w.buf[w.written:], w.base+int64(w.written)); err != nil {
		return err
	}
	w.written = len(w.buf)
	return nil
}

// raiseVersion comes before a segment's first value is written. The first release
// then refuses the segment, where it would have taken that frame for damage.
func (w *Writer) raiseVersion() error {
	if !w.valued || w.raised {
		return nil
	}
	w.written = 0 // a sync that fails gives up all that was written
	_, err := w.file.WriteAt(newHeader(Version), 0)
	if err == nil {
		err = w.file.Sync()
	}
	w.raised = err == nil
	return err
}

// Hurry is Flush, if much is waiting, and has the disk start on that. At full speed the
// disk then writes while more is added, and does not hold up the next Sync with all of it.
func (w *Writer) Hurry() error {
	if len(w.buf)-w.written < hurryAfter {
		return nil
	}
	from := w.base + int64(w.written)
	if err := w.Flush(); err != nil {
		return err
	}
	const page = 4096 // the last one is still being filled
	w.file.StartSync(from/page*page, w.Size()/page*page)
	return nil
}

// Sync puts what was added on disk.
func (w *Writer) Sync() error {
	if err := w.Flush(); err != nil || !w.Dirty() {
		return err
	}
	w.written = 0
	if w.synced < w.base {
		if err := w.file.Rewrite(w.synced, w.base); err != nil {
			return err
		}
	}
	if err := w.file.Sync(); err != nil {
		return err
	}
	if !w.named {
		if err := w.disk.SyncDir(w.dir); err != nil {
			return err
		}
		w.named = true
	}
	// The rest is seldom read again, and new writes are quicker in the memory that it gives back.
	w.file.Uncache(w.Size() - cached)
	w.base, w.buf = w.Size(), w.buf[:0]
	w.synced = w.base
	return nil
}

// Rotate syncs the open segment and starts another, unless it is empty.
func (w *Writer) Rotate() error {
	if err := w.Sync(); err != nil || w.Size() == segmentHeader {
		return err
	}
	// Once the next segment may exist, nothing more may go into this one.
	err := w.Close()
	w.file, w.base, w.synced, w.valued, w.raised = nil, 0, 0, false, false
	if err != nil {
		return err
	}
	path := filepath.Join(w.dir, w.at.FileName(Extension))
	if err := w.disk.Replace(path, newHeader(1)); err != nil {
		return err
	}
	f, err := w.disk.Open(path)
	if err != nil {
		return err
	}
	w.file, w.base, w.synced = f, segmentHeader, segmentHeader
	return nil
}

// Path returns the path of the open segment, or nothing if there is none.
func (w *Writer) Path() string {
	if w.file == nil {
		return ""
	}
	return w.file.Name()
}

// PutBack gives the open segment its name again, if it was deleted or replaced.
// A file that had taken its place is kept beside it.
func (w *Writer) PutBack() error {
	if w.file == nil || disk.IsAt(w.file.File, w.Path()) {
		return nil
	}
	if _, err := w.disk.PutBack(w.Path(), w.file); err != nil {
		return err
	}
	f, err := w.disk.Open(w.Path())
	if err != nil {
		return err
	}
	old := w.file
	w.file, w.written, w.raised = f, 0, false
	return old.Close()
}

// Close closes the open segment, and does not sync it.
func (w *Writer) Close() error {
	if w.file == nil {
		return nil
	}
	return w.file.Close()
}
