package index

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A run indexes one stretch of the log, and never changes. Its file is named for its
// first and last record. Numbers are little-endian.
//
//	"MWRPINDX"  version u32  the pages of a tree  facts as JSON  their length u32  their CRC-32 u32
const (
	version   = 2
	magic     = "MWRPINDX"
	extension = ".idx"
	footer    = 8
)

var header = binary.LittleEndian.AppendUint32([]byte(magic), version)

type facts struct {
	// The run has the records after From, up to To.
	From    audit.Place `json:"from"`
	To      audit.Place `json:"to"`
	Records uint64      `json:"records"`
	Classes []class     `json:"classes"`
	Breaks  []broken    `json:"breaks,omitempty"`
	Root    row         `json:"root"`
}

// A broken is the holes that come after one sound line, up to and with the next.
type broken struct {
	After audit.Place  `json:"after"`
	Holes []audit.Hole `json:"holes"`
}

func (f *facts) fileName() string {
	return fmt.Sprintf("%020d-%020d%s", f.From.Seq+1, f.To.Seq, extension)
}

func (f *facts) addClass(c class) {
	if !slices.Contains(f.Classes, c) {
		f.Classes = append(f.Classes, c)
	}
}

func (f *facts) holes() (holes []audit.Hole) {
	for _, b := range f.Breaks {
		holes = append(holes, b.Holes...)
	}
	return holes
}

// writeRun writes a run whose rows fill gives, in order.
func writeRun(out io.Writer, f *facts, fill func(add func(row) error) error) (err error) {
	if _, err := out.Write(header); err != nil {
		return err
	}
	w := &treeWriter{out: out, offset: int64(len(header))}
	if err := fill(func(r row) error { return w.add(0, r) }); err != nil {
		return err
	}
	f.Root, err = w.finish()
	if err != nil {
		return err
	}
	text, err := json.Marshal(f)
	if err != nil {
		return err
	}
	le := binary.LittleEndian
	_, err = out.Write(le.AppendUint32(le.AppendUint32(text, uint32(len(text))), crc32.ChecksumIEEE(text)))
	return err
}

type run struct {
	facts
	tree tree
	file *os.File
	info fs.FileInfo
}

func openRun(path string) (*run, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := &run{file: file}
	if err := r.readFacts(); err != nil {
		file.Close()
		return nil, err
	}
	r.tree = tree{file: file, root: r.Root, upper: map[int64]page{}}
	return r, nil
}

// readFacts takes a run of another version for damaged: the log has all that it held.
func (r *run) readFacts() (err error) {
	r.info, err = r.file.Stat()
	if err != nil {
		return err
	}
	le, end := binary.LittleEndian, r.info.Size()-footer
	head, foot := make([]byte, len(header)), make([]byte, footer)
	_, headErr := r.file.ReadAt(head, 0)
	_, footErr := r.file.ReadAt(foot, end)
	length := int64(le.Uint32(foot))
	if headErr != nil || footErr != nil || !slices.Equal(head, header) || length > end {
		return errUnusable
	}
	text := make([]byte, length)
	if _, err := r.file.ReadAt(text, end-length); err != nil || crc32.ChecksumIEEE(text) != le.Uint32(foot[4:]) {
		return errUnusable
	}
	if json.Unmarshal(text, &r.facts) != nil || r.To.Seq <= r.From.Seq {
		return errUnusable
	}
	return nil
}

// describes reports whether the run was made from this log. The hash at its end vouches for
// every line back to the last recorded gap, but not for a hole: a damaged line may since have been mended in place.
func (r *run) describes(log *os.File) bool {
	same := func(a, b audit.Hole) bool { return a.From == b.From && a.To == b.To && a.Cause == b.Cause }
	for _, b := range r.Breaks {
		_, _, holes, err := nextRecord(audit.NewWalker(log, b.After))
		if err != nil || !b.After.In(log) || !slices.EqualFunc(holes, b.Holes, same) {
			return false
		}
	}
	return r.To.In(log)
}

// nextRecord returns the next sound line's record, the line's offset, and the holes up to
// there. The record is nil if the line cannot be decoded, which is one more hole.
func nextRecord(w *audit.Walker) (r *record.Record, offset int64, holes []audit.Hole, err error) {
	line, err := w.Next(func(h audit.Hole) error { holes = append(holes, h); return nil })
	if err != nil {
		return nil, 0, nil, err
	}
	r, err = line.Record()
	if err != nil {
		holes = append(holes, audit.Unreadable(&line))
	}
	return r, w.At.Offset - int64(len(line.Bytes)) - 1, holes, nil
}

// A chain is runs that cover a log from its start, each beginning where the last ended.
type chain []*run

// openChain returns the longest runs in dir that describe the log and that sound, unless it is
// nil, agrees to. It has no error, because whatever it cannot use is found in the log instead.
func openChain(dir string, log *os.File, sound func(*run) bool) (c chain) {
	// The builder removes runs once it has merged them, so a name may be gone before it is opened.
	for range 5 {
		entries, _ := os.ReadDir(dir)
		if c.extend(dir, entries, log, sound) {
			break
		}
	}
	return c
}

// extend adds what runs it can, and reports whether every file that it tried was still there.
func (c *chain) extend(dir string, entries []fs.DirEntry, log *os.File, sound func(*run) bool) (current bool) {
	// Names sort by first record and then by last, so going backward meets the longest first.
	for i := len(entries) - 1; i >= 0; i-- {
		name := entries[i].Name()
		if !strings.HasPrefix(name, fmt.Sprintf("%020d-", c.end().Seq+1)) || !strings.HasSuffix(name, extension) {
			continue
		}
		r, err := openRun(filepath.Join(dir, name))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return false
		case err != nil:
		case r.From == c.end() && r.fileName() == name && r.describes(log) && (sound == nil || sound(r)):
			*c, i = append(*c, r), len(entries)
		default:
			r.file.Close()
		}
	}
	return true
}

// end returns the place after which the log has no index.
func (c chain) end() audit.Place {
	if len(c) == 0 {
		return audit.Place{}
	}
	return c[len(c)-1].To
}

func (c chain) close() {
	for _, r := range c {
		r.file.Close()
	}
}
