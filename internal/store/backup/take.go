package backup

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// The daemon writes settings, then the audit log, then the journal, then checkpoints and evidence, and
// each depends only on those before it. Copying them in the opposite order therefore gives a directory
// that a power loss could have left, with no help from the daemon.
const (
	auditFile     = "audit.jsonl"
	checkpointDir = "checkpoints"
	journalDir    = "journal"
	settingsDir   = "settings"
	indexDir      = "index"              // it is made again from the log
	doneFile      = "evidence/done.json" // it vouches for the rest of the evidence, so it comes first
)

const tries = 5

var errOvertaken = errors.New("files were removed faster than they could be copied")

// A copier makes one try at a backup.
type copier struct {
	*tree
	from          store.Dir
	files         map[string]File
	taken, synced time.Time
}

// Take copies a state directory to a new directory, which only this user can read. That appears
// whole or not at all. If the audit log is damaged the copy is made, and warn is told.
// synced is a time by which the daemon has said that all is on disk, or else zero.
func Take(from store.Dir, to string, synced time.Time, warn func(string)) (*Manifest, error) {
	return take(disk.New(-1), from, filepath.Clean(to), synced, warn)
}

func take(d *disk.Disk, from store.Dir, to string, synced time.Time, warn func(string)) (m *Manifest, err error) {
	if _, err := os.Lstat(to); err == nil {
		return nil, fmt.Errorf("%s exists: give a new name, since a backup never replaces anything", to)
	}
	if _, err := os.Stat(filepath.Dir(to)); err != nil {
		return nil, fmt.Errorf("cannot make %s: %w", to, err)
	}
	if isUnder(filepath.Dir(to), string(from)) {
		return nil, fmt.Errorf("%s is inside the state directory: give a place that will outlast it", to)
	}
	draft := disk.Unused(to + ".partial")
	err = errOvertaken
	for try := 0; try < tries && errors.Is(err, errOvertaken); try++ {
		err = d.RemoveAll(draft)
		if err == nil {
			c := &copier{tree: newTree(d, draft), from: from, synced: synced, files: map[string]File{}}
			m, err = c.run(warn)
		}
	}
	if err == nil {
		err = d.Rename(draft, to)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("no backup was made: %w", err), d.RemoveAll(draft))
	}
	return m, d.SyncDir(filepath.Dir(to))
}

// isUnder reports whether path is dir or is inside it. Both exist.
func isUnder(path, dir string) bool {
	top, err := os.Stat(dir)
	if err != nil {
		return false
	}
	for last := fs.FileInfo(nil); ; path += "/.." { // not filepath.Dir, which would miss a link
		info, err := os.Stat(path)
		if err != nil || os.SameFile(info, last) || os.SameFile(info, top) {
			return os.SameFile(info, top)
		}
		last = info
	}
}

func (c *copier) run(warn func(string)) (*Manifest, error) {
	id, err := c.from.ID()
	if err != nil {
		return nil, err
	}
	for _, step := range []func() error{c.copyTheRest, c.copyHistory, c.copyAudit, func() error { return c.copyFolder(settingsDir) }} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if now, err := c.from.ID(); err != nil || now != id {
		return nil, fmt.Errorf("%s was replaced meanwhile", c.from)
	}
	m, err := c.describe(warn)
	if err != nil {
		return nil, err
	}
	content, err := m.encode()
	if err == nil {
		_, err = c.put(manifestFile, bytes.NewReader(content))
	}
	if err == nil {
		err = c.sync()
	}
	return m, err
}

// copyFile copies as much of a file as there is now, and reports whether it is still there.
func (c *copier) copyFile(name string) (found bool, err error) {
	f, err := os.Open(filepath.Join(string(c.from), name))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return false, err
	}
	c.files[name], err = c.put(name, io.LimitReader(f, info.Size()))
	return true, err
}

// copyTheRest copies all that has no step of its own: the identity, the evidence and the relay's files among it.
func (c *copier) copyTheRest() error {
	if _, err := c.copyFile(doneFile); err != nil {
		return err
	}
	return c.copyFolder(".")
}

// copyFolder copies what is under a folder and is not yet copied. A file that goes meanwhile may have gone into another, so it then looks again.
func (c *copier) copyFolder(folder string) error {
	for range tries {
		entries, err := os.ReadDir(filepath.Join(string(c.from), folder))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		whole := true
		for _, e := range entries {
			name, found := filepath.Join(folder, e.Name()), true
			switch _, copied := c.files[name]; {
			case copied || isLeftOut(name):
				continue
			case e.IsDir():
				err = c.copyFolder(name)
			case e.Type().IsRegular():
				found, err = c.copyFile(name)
			default:
				err = fmt.Errorf("%s is neither a file nor a directory", filepath.Join(string(c.from), name))
			}
			if err != nil {
				return err
			}
			whole = whole && found
		}
		if whole {
			return nil
		}
	}
	return errOvertaken
}

// isLeftOut reports whether copyFolder passes over a name: a draft, or what is copied in its turn or not at all.
func isLeftOut(name string) bool {
	base := filepath.Base(name)
	if strings.HasPrefix(base, ".") && strings.HasSuffix(base, ".new") {
		return true
	}
	return name == base && (!store.IsContent(name) || slices.Contains([]string{auditFile, checkpointDir, journalDir, settingsDir, indexDir, manifestFile}, name))
}

// copyHistory copies the checkpoints and the journal. Retention removes the oldest of each
// meanwhile, so they go newest first, and what is copied has no hole.
func (c *copier) copyHistory() error {
	points, err := c.from.Checkpoints()
	if err != nil {
		return err
	}
	kept, err := c.copyNewest(checkpointDir, points)
	if err != nil {
		return err
	}
	segments, err := journal.Segments(c.from.Journal())
	if err != nil || len(segments) == 0 {
		return err
	}
	sealed, open := segments[:len(segments)-1], segments[len(segments)-1]
	copied, err := c.copyNewest(journalDir, sealed)
	if err != nil {
		return err
	}
	// A checkpoint is of no use without the journal that follows it.
	start := append(slices.Clone(copied), open)[0]
	for ; start.Position > 0 && len(kept) > 1 && kept[0].Position < start.Position; kept = kept[1:] {
		name := filepath.Join(checkpointDir, filepath.Base(kept[0].Path))
		delete(c.files, name)
		if err := c.disk.Remove(filepath.Join(c.root, name)); err != nil {
			return err
		}
	}
	if len(points) > 0 && (len(kept) == 0 || kept[0].Position < start.Position && !exists(kept[0].Path)) {
		return errOvertaken
	}
	return c.copyEnd(open)
}

// copyNewest copies files from the newest back to the first that has gone, and returns those, oldest first.
func (c *copier) copyNewest(folder string, files []journal.File) ([]journal.File, error) {
	for i, f := range slices.Backward(files) {
		if found, err := c.copyFile(filepath.Join(folder, filepath.Base(f.Path))); !found || err != nil {
			return files[i+1:], err
		}
	}
	return files, nil
}

// copyEnd copies a segment and those after it. They come last, so that the journal is nearly as recent as the audit log.
func (c *copier) copyEnd(first journal.File) error {
	segments, err := journal.Segments(c.from.Journal())
	if err != nil {
		return err
	}
	i := slices.Index(segments, first)
	if i < 0 {
		return errOvertaken
	}
	copied, err := c.copyNewest(journalDir, segments[i:])
	if err == nil && len(copied) < len(segments[i:]) {
		return errOvertaken
	}
	return err
}

// copyAudit copies the log's whole lines.
func (c *copier) copyAudit() error {
	c.taken = time.Now()
	f, err := os.Open(c.from.Audit())
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	end, buf := info.Size(), make([]byte, 64<<10)
	for whole := false; !whole && end > 0; {
		start := max(0, end-int64(len(buf)))
		n, err := f.ReadAt(buf[:end-start], start)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		i := bytes.LastIndexByte(buf[:n], '\n')
		end, whole = start+int64(i)+1, i >= 0
	}
	c.files[auditFile], err = c.put(auditFile, io.NewSectionReader(f, 0, end))
	return err
}

func (c *copier) describe(warn func(string)) (*Manifest, error) {
	last, err := audit.Check(store.Dir(c.root).Audit(), nil)
	if errors.As(err, new(*audit.ChainError)) {
		warn(fmt.Sprintf("the backup has the audit log as it is, and that is sound only up to record %d: %v", last.Seq, err))
	} else if err != nil {
		return nil, err
	}
	current, err := c.current(last.Seq)
	if err != nil {
		return nil, err
	}
	m := &Manifest{Taken: c.taken.UTC(), Current: current.UTC(), Records: last.Seq, Head: last.Hash.String(), Group: -1}
	for _, name := range slices.Sorted(maps.Keys(c.files)) {
		m.Files = append(m.Files, c.files[name])
	}
	info, err := os.Stat(string(c.from))
	if err == nil && info.Mode()&0o040 != 0 {
		m.Group = int(info.Sys().(*syscall.Stat_t).Gid)
	}
	return m, err
}

// current returns Manifest.Current. A disk may have been full for hours, or be an old snapshot, so the time of the copy would not do.
func (c *copier) current(last uint64) (time.Time, error) {
	if !c.synced.IsZero() {
		return c.synced, nil
	}
	made := time.Unix(0, 0)
	if last == 0 {
		return made, nil
	}
	err := audit.Each(store.Dir(c.root).Audit(), last, audit.Filter{}, func(r *record.Record) error {
		made = r.Time
		return store.Stop
	})
	if !errors.Is(err, store.Stop) && err != nil {
		return made, err
	}
	if made.After(c.taken) { // by the events' clock
		return c.taken, nil
	}
	return made, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
