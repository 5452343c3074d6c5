package index

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// Step is the least number of records that get a run. Readers scan what is left over.
const Step = 512

const (
	// maxRows bounds the memory that a new run is sorted in.
	maxRows = 1 << 17
	// maxMerged bounds the records of a run, and so the time that one merge takes.
	maxMerged = 1 << 24
	// uploadStep is the number of uploads that get a run, however few the records. A reader must compare the settings of each that has none.
	uploadStep = 4
	draftName  = ".new"
)

// A Builder keeps the index of one log. Only one may use a directory at a time.
type Builder struct {
	// Reach says whom an upload concerns. Without it, or if it fails, every search meets that upload.
	Reach func(upload *record.Record) (Reach, error)

	log, dir string
	disk     *disk.Disk
	step     uint64
	checked  map[string]fs.FileInfo // the runs whose every page has been read or written, by name
	rows     []row
}

// NewBuilder returns the builder of an index in dir, for the log at a path.
func NewBuilder(d *disk.Disk, log, dir string) *Builder {
	return &Builder{log: log, dir: dir, disk: d, step: Step, checked: map[string]fs.FileInfo{}}
}

// Update brings the index to within Step records of the log's end, and makes anew whatever part of it is missing,
// damaged or of another log. It calls pause often, and ends with its error. It may be killed at any moment.
func (b *Builder) Update(pause func() error) error {
	err := b.update(pause)
	if errors.Is(err, errUnusable) { // a run has been damaged since it was checked
		clear(b.checked)
		return b.update(pause)
	}
	return err
}

func (b *Builder) update(pause func() error) error {
	log, err := os.Open(b.log)
	if err != nil {
		return err
	}
	defer log.Close()
	info, err := log.Stat()
	if err != nil {
		return err
	}
	var failure error
	runs := openChain(b.dir, log, func(r *run) bool {
		err := b.check(r, pause)
		if !errors.Is(err, errUnusable) {
			failure = errors.Join(failure, err)
		}
		return err == nil
	})
	defer func() { runs.close() }()
	if failure != nil {
		return failure
	}
	for {
		if err := b.keepOnly(runs); err != nil {
			return err
		}
		var r *run
		first := mergeFrom(runs)
		if first < len(runs) {
			r, err = b.merge(runs[first:], pause)
		} else if runs.end().Offset < info.Size() { // or a log that keeps growing would keep the caller for good
			r, err = b.build(log, runs.end(), pause)
		}
		if r == nil {
			return err
		}
		runs[first:].close()
		runs = append(runs[:first], r)
	}
}

// check reads every page of a run that is new to this builder, or has been written to since.
func (b *Builder) check(r *run, pause func() error) error {
	if was := b.checked[r.fileName()]; was != nil && os.SameFile(was, r.info) && was.ModTime().Equal(r.info.ModTime()) {
		return nil
	}
	if err := mergeRows(chain{r}, pause, func(row) error { return nil }); err != nil {
		return err
	}
	if b.disk.Grant(r.file, 0o640) != nil { // the operators' group may have changed, and a new file gets it
		return errUnusable
	}
	b.checked[r.fileName()] = r.info
	return nil
}

// keepOnly removes every other run. A reader that has one open goes on with it.
func (b *Builder) keepOnly(runs chain) error {
	entries, err := os.ReadDir(b.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, e := range entries {
		name := e.Name()
		if filepath.Ext(name) != extension || slices.ContainsFunc(runs, func(r *run) bool { return r.fileName() == name }) {
			continue
		}
		delete(b.checked, name)
		if err := b.disk.Remove(filepath.Join(b.dir, name)); err != nil {
			return err
		}
	}
	return nil
}

// build indexes the next records after a place. If there are too few it returns nil.
func (b *Builder) build(log *os.File, from audit.Place, pause func() error) (*run, error) {
	f, w := &facts{From: from, To: from}, audit.NewWalker(log, from)
	var keys []uint64
	var uploads int
	for b.rows = b.rows[:0]; len(b.rows) < maxRows; {
		r, offset, holes, err := nextRecord(w)
		if errors.Is(err, io.EOF) && f.Records < b.step && uploads < uploadStep {
			return nil, nil
		} else if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(holes) > 0 {
			f.Breaks = append(f.Breaks, broken{f.To, holes})
		}
		f.To, f.Records = w.At, f.Records+1
		if r != nil {
			f.addClass(classOf(r))
			keys = appendKeys(keys[:0], r)
			if IsUpload(r) {
				keys, uploads = appendUploadKeys(keys, r, b.Reach), uploads+1
			}
			t := nanoseconds(r.Time)
			for _, key := range keys {
				b.rows = append(b.rows, row{spot: spot{key, r.Seq}, At: offset, Earliest: t, Latest: t, Count: 1})
			}
		}
		if err := pause(); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(b.rows, func(x, y row) int { return x.compare(y.spot) })
	return b.publish(f, func(add func(row) error) error {
		for _, r := range b.rows {
			if err := add(r); err != nil {
				return err
			}
		}
		return pause()
	})
}

// mergeFrom returns the first of the last runs that are to become one, or else len(runs). A run is merged
// once those after it have three times its records, so the number of runs grows as the logarithm of the log's length.
func mergeFrom(runs chain) int {
	first, after := len(runs), uint64(0)
	for i, r := range slices.Backward(runs) {
		if after+r.Records > maxMerged {
			break
		} else if after >= 3*r.Records {
			first = i
		}
		after += r.Records
	}
	return first
}

func (b *Builder) merge(runs chain, pause func() error) (*run, error) {
	f := &facts{From: runs[0].From, To: runs.end()}
	for _, r := range runs {
		f.Records, f.Breaks = f.Records+r.Records, append(f.Breaks, r.Breaks...)
		for _, c := range r.Classes {
			f.addClass(c)
		}
	}
	return b.publish(f, func(add func(row) error) error { return mergeRows(runs, pause, add) })
}

// mergeRows gives add the rows of all the runs, in order.
func mergeRows(runs chain, pause func() error, add func(row) error) error {
	cursors := make([]*cursor, len(runs))
	for i, r := range runs {
		cursors[i] = r.tree.cursor()
	}
	for n := 0; ; n++ {
		var least *row
		var from *cursor
		for _, c := range cursors {
			r, err := c.peek()
			if err != nil {
				return err
			} else if r != nil && (least == nil || r.compare(least.spot) < 0) {
				least, from = r, c
			}
		}
		if least == nil {
			return nil
		}
		err := add(*least)
		if err == nil && n%pageRows == 0 {
			err = pause()
		}
		if err != nil {
			return err
		}
		from.skip()
	}
}

// publish writes a run and opens it. The directory is not synced: a run that a power loss takes back is made again.
func (b *Builder) publish(f *facts, fill func(add func(row) error) error) (*run, error) {
	if err := b.disk.Mkdir(b.dir); err != nil {
		return nil, err
	}
	draft, err := b.disk.Open(filepath.Join(b.dir, draftName))
	if err != nil {
		return nil, err
	}
	out := bufio.NewWriterSize(io.NewOffsetWriter(draft, 0), 64<<10)
	for _, step := range []func() error{
		func() error { return draft.Truncate(0) }, // a builder that was killed may have left one
		func() error { return writeRun(out, f, fill) }, out.Flush, draft.Sync,
	} {
		if err := step(); err != nil {
			return nil, errors.Join(err, disk.Discard(draft))
		}
	}
	path := filepath.Join(b.dir, f.fileName())
	if err := draft.Close(); err != nil {
		return nil, err
	}
	if err := b.disk.Rename(draft.Name(), path); err != nil {
		return nil, err
	}
	r, err := openRun(path)
	if err == nil {
		b.checked[f.fileName()] = r.info
	}
	return r, err
}
