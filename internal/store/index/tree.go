package index

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

// A run's rows are sorted by key and then by record, and stored as a tree of pages. A page is its
// level in one byte, and then its rows. Each number is a signed varint, less the same of the row before:
//
//	level 0   key  seq  at  earliest
//	above     key  seq  at  earliest  latest  size  crc  count
//
// A page's checksum is in the row that points to it, so a sound page in the wrong place is damaged too.
const pageRows = 128

// errUnusable says that a file of the index cannot be believed. The log has the answer instead.
var errUnusable = errors.New("the index is damaged")

// A spot is a place in the order of rows.
type spot struct {
	Key uint64 `json:"key"`
	Seq uint64 `json:"seq"`
}

func (s spot) compare(t spot) int {
	if s.Key != t.Key {
		return cmp.Compare(s.Key, t.Key)
	}
	return cmp.Compare(s.Seq, t.Seq)
}

// A row says, at level 0, that a record has a key. Above that it stands for a page, and has its first spot.
type row struct {
	spot
	At int64 `json:"at"` // the offset of the line in the log, or of the page in the run
	// Earliest and Latest bound the times of the records below. A log's times can go
	// back, so a search by time rules pages out by these, and never by order.
	Earliest int64  `json:"earliest"`
	Latest   int64  `json:"latest"`
	Size     uint32 `json:"size"`
	CRC      uint32 `json:"crc"`
	Count    uint64 `json:"count"` // of the rows at level 0
}

type page struct {
	level byte
	rows  []row
}

func columnsAt(level byte) int {
	if level == 0 {
		return 4
	}
	return 8
}

func (p page) append(b []byte) []byte {
	b = append(b, p.level)
	var last [8]uint64
	for _, r := range p.rows {
		now := [8]uint64{r.Key, r.Seq, uint64(r.At), uint64(r.Earliest), uint64(r.Latest), uint64(r.Size), uint64(r.CRC), r.Count}
		for i := range columnsAt(p.level) {
			b = binary.AppendVarint(b, int64(now[i]-last[i]))
		}
		last = now
	}
	return b
}

const maxPageBytes = 1 + pageRows*8*binary.MaxVarintLen64

// readPage returns the page that a row points to.
func readPage(file io.ReaderAt, to row) (page, error) {
	if to.Size == 0 || to.Size > maxPageBytes {
		return page{}, errUnusable
	}
	b := make([]byte, to.Size)
	if _, err := file.ReadAt(b, to.At); err != nil || crc32.ChecksumIEEE(b) != to.CRC {
		return page{}, errUnusable
	}
	p := page{b[0], make([]row, 0, min(to.Count, pageRows))}
	var v [8]uint64
	for b = b[1:]; len(b) > 0; {
		for i := range columnsAt(p.level) {
			step, n := binary.Varint(b)
			if n <= 0 {
				return page{}, errUnusable
			}
			v[i], b = v[i]+uint64(step), b[n:]
		}
		r := row{spot{v[0], v[1]}, int64(v[2]), int64(v[3]), int64(v[4]), uint32(v[5]), uint32(v[6]), v[7]}
		if p.level == 0 {
			r.Latest, r.Count = r.Earliest, 1
		} else if r.At >= to.At { // a page is written after those below it, so every descent ends
			return page{}, errUnusable
		}
		p.rows = append(p.rows, r)
	}
	return p, nil
}

// A treeWriter takes rows in order, and holds one page of each level.
type treeWriter struct {
	out    io.Writer
	offset int64
	levels [][]row
	buf    []byte
}

func (w *treeWriter) add(level int, r row) error {
	if level == len(w.levels) {
		w.levels = append(w.levels, make([]row, 0, pageRows))
	}
	w.levels[level] = append(w.levels[level], r)
	if len(w.levels[level]) < pageRows {
		return nil
	}
	return w.flush(level)
}

func (w *treeWriter) flush(level int) error {
	rows := w.levels[level]
	w.buf = page{byte(level), rows}.append(w.buf[:0])
	up := row{spot: rows[0].spot, At: w.offset, Earliest: math.MaxInt64, Latest: math.MinInt64, Size: uint32(len(w.buf)), CRC: crc32.ChecksumIEEE(w.buf)}
	for _, r := range rows {
		up.Earliest, up.Latest, up.Count = min(up.Earliest, r.Earliest), max(up.Latest, r.Latest), up.Count+r.Count
	}
	if _, err := w.out.Write(w.buf); err != nil {
		return err
	}
	w.offset, w.levels[level] = w.offset+int64(len(w.buf)), rows[:0]
	return w.add(level+1, up)
}

// finish writes the pages that are not full, and returns the row of the top one. With no rows that is the zero row.
func (w *treeWriter) finish() (row, error) {
	for level := 0; level < len(w.levels); level++ {
		rows := w.levels[level]
		if level > 0 && level == len(w.levels)-1 && len(rows) == 1 {
			return rows[0], nil
		} else if len(rows) == 0 {
			continue
		}
		if err := w.flush(level); err != nil {
			return row{}, err
		}
	}
	return row{}, nil
}

// A tree reads the pages of one run.
type tree struct {
	file  io.ReaderAt
	root  row
	upper map[int64]page // the pages above level 0 that have been read, by offset
	reads int
}

func (t *tree) page(to row) (page, error) {
	if p, ok := t.upper[to.At]; ok || to.Count == 0 {
		return p, nil
	}
	t.reads++
	p, err := readPage(t.file, to)
	if p.level > 0 {
		t.upper[to.At] = p
	}
	return p, err
}

// A search picks the rows from one spot up to another, whose times are between two bounds, both inclusive.
type search struct {
	from, before     spot
	earliest, latest int64
	backward         bool
}

// collect appends to found the first rows below a row that s picks, until it has limit.
func (t *tree) collect(found []row, limit int, below row, s *search) ([]row, error) {
	p, err := t.page(below)
	first, exact := p.find(s.from)
	if p.level > 0 && !exact && first > 0 {
		first-- // that page begins before the spot, and may reach it
	}
	end, _ := p.find(s.before)
	for n := 0; n < end-first && len(found) < limit && err == nil; n++ {
		r := p.rows[first+n]
		if s.backward {
			r = p.rows[end-1-n]
		}
		switch {
		case r.Latest < s.earliest || r.Earliest > s.latest:
		case p.level == 0:
			found = append(found, r)
		default:
			found, err = t.collect(found, limit, r, s)
		}
	}
	return found, err
}

func (p page) find(s spot) (int, bool) {
	return slices.BinarySearchFunc(p.rows, s, func(r row, s spot) int { return r.compare(s) })
}

// rank returns the number of rows before a spot.
func (t *tree) rank(s spot) (n uint64, err error) {
	for below := t.root; ; {
		p, err := t.page(below)
		i, _ := p.find(s)
		if err != nil || p.level == 0 || i == 0 {
			return n + uint64(i), err
		}
		for _, r := range p.rows[:i-1] {
			n += r.Count
		}
		below = p.rows[i-1]
	}
}

// A cursor gives all the rows of a tree in order, and holds one page of each level.
type cursor struct {
	file  io.ReaderAt
	stack []page // what is left of each
}

func (t *tree) cursor() *cursor {
	return &cursor{t.file, []page{{math.MaxUint8, []row{t.root}}}}
}

// peek returns the next row, or nil at the end.
func (c *cursor) peek() (*row, error) {
	for len(c.stack) > 0 {
		top := &c.stack[len(c.stack)-1]
		switch {
		case len(top.rows) == 0 || top.rows[0].Count == 0:
			c.stack = c.stack[:len(c.stack)-1]
		case top.level == 0:
			return &top.rows[0], nil
		default:
			p, err := readPage(c.file, top.rows[0])
			if err != nil {
				return nil, err
			}
			c.skip()
			c.stack = append(c.stack, p)
		}
	}
	return nil, nil
}

// skip passes the row that peek gave.
func (c *cursor) skip() {
	top := &c.stack[len(c.stack)-1]
	top.rows = top.rows[1:]
}
