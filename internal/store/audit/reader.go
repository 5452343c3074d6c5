package audit

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"
)

// A reader reads so much at once: in order, or at a place where it wants one line.
const (
	readSize  = 64 << 10
	probeSize = 2 << 10
)

// A Reader reads the log in order, while the daemon writes it or not.
type Reader struct {
	file   *os.File
	from   uint64 // records before this are passed over
	offset int64  // of unread's first byte
	buf    []byte
	unread []byte
	// durable makes the reader sync the file before it returns what it has read.
	durable bool
	sparse  bool // it reads probeSize at once
}

// Open returns a reader whose first record is the one numbered from, or the
// next that there is. It finds the place by bisection.
func Open(path string, from uint64) (*Reader, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := &Reader{file: f}
	if err := r.MoveTo(from); err != nil {
		f.Close()
		return nil, err
	}
	return r, nil
}

// MoveTo moves to the record numbered from.
func (r *Reader) MoveTo(from uint64) error {
	at, err := seek(r.file, Place{}, from)
	if err == nil {
		r.from, r.offset, r.unread = from, at.Offset, nil
	}
	return err
}

// seek returns a place, low or later, that is a little before the record numbered from.
// It believes only lines that match their hash, since a number can be altered too.
func seek(log *os.File, low Place, from uint64) (Place, error) {
	info, err := log.Stat()
	if err != nil {
		return low, err
	}
	r := Reader{file: log, sparse: true}
	for high := info.Size(); from > low.Seq+1 && high-low.Offset > readSize; {
		middle := low.Offset + (high-low.Offset)/2
		r.offset, r.unread = middle, nil
		_, _ = r.line() // the rest of a line; an error comes again below
		l, err := r.Next()
		for r.offset < high && (errors.Is(err, ErrDamaged) || err == nil && !l.Intact()) {
			l, err = r.Next()
		}
		if err == nil && l.Seq < from && l.Intact() {
			low = Place{r.offset, l.Seq, l.Hash}
		} else {
			high = middle
		}
	}
	return low, nil
}

// Next returns the next line, whose Bytes are good until the next call. At the
// end it returns io.EOF, and may be called again for what has been written since.
// After ErrDamaged it goes on with the line that follows.
func (r *Reader) Next() (Line, error) {
	for {
		offset := r.offset
		b, err := r.line()
		if err != nil {
			return Line{}, err
		}
		l, err := ParseLine(b)
		switch {
		case errors.Is(err, ErrDamaged) && r.from > 1:
			// It is before the first record that was asked for, or the numbers will show its lack.
		case err != nil:
			return Line{}, fmt.Errorf("%s: the line at byte %d: %w", r.file.Name(), offset, err)
		case r.from > 1 && l.Seq > r.from && !l.Intact():
			// Its number may be what was altered.
		case l.Seq >= r.from:
			r.from = 0
			return l, nil
		}
	}
}

// line returns the next whole line. It keeps no part of an unfinished one, which
// a restarting daemon may cut off.
func (r *Reader) line() ([]byte, error) {
	size := readSize
	if r.sparse {
		size = probeSize
	}
	for ; ; size *= 2 {
		if line, rest, whole := bytes.Cut(r.unread, []byte{'\n'}); whole {
			r.offset, r.unread = r.offset+int64(len(line))+1, rest
			return line, nil
		}
		if size > MaxLine {
			return nil, fmt.Errorf("%s: the line at byte %d is longer than %d bytes", r.file.Name(), r.offset, MaxLine)
		}
		r.buf = slices.Grow(r.buf[:0], size)[:size]
		n, err := readOnce(r.file, r.buf, r.offset)
		r.unread = r.buf[:bytes.LastIndexByte(r.buf[:n], '\n')+1]
		if len(r.unread) == 0 && err != nil {
			return nil, err
		}
		if r.durable {
			// A file system that cannot be written has nothing to sync, and may say so.
			if err := r.file.Sync(); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, syscall.EROFS) {
				r.unread = nil
				return nil, fmt.Errorf("cannot tell that the records are on disk: %w", err)
			}
		}
	}
}

// Close closes the log.
func (r *Reader) Close() error { return r.file.Close() }

// Last returns the number of the last record that matches its hash, or 0.
func Last(path string) (seq uint64, err error) {
	r, err := Open(path, (1<<64)-1)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	end := r.offset
	for back := int64(readSize); ; back *= 4 {
		start := max(0, end-back)
		r.from, r.offset, r.unread = 0, start, nil
		for err = nil; err == nil || errors.Is(err, ErrDamaged); {
			var l Line
			l, err = r.Next()
			if err == nil && l.Intact() {
				seq = max(seq, l.Seq)
			}
		}
		if !errors.Is(err, io.EOF) {
			return 0, err
		} else if seq != 0 || start == 0 {
			return seq, nil
		}
	}
}

// readOnce is ReadAt in one system call. ReadAt goes on after a short read, and so could join
// a torn line to the end of the one that a restarted daemon has written in its place.
func readOnce(f *os.File, b []byte, offset int64) (int, error) {
	for {
		switch n, err := syscall.Pread(int(f.Fd()), b, offset); {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return 0, &os.PathError{Op: "read", Path: f.Name(), Err: err}
		case n < len(b):
			return n, io.EOF
		default:
			return n, nil
		}
	}
}
