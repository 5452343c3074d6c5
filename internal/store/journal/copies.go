package journal

import (
	"errors"
	"io"
	"io/fs"

	"github.com/mwrp/mwrp/internal/store/audit"
)

// Copies finds the journal's copies of audit records. It decodes no event, and opens only the
// segments whose names say that they can hold what is asked for.
type Copies struct {
	dir     string
	listed  bool
	later   []File // than the open segment
	segment segment
	line    audit.Line
}

// NewCopies reads nothing until it is asked.
func NewCopies(dir string) *Copies { return &Copies{dir: dir} }

// After is an audit.Copies.
func (c *Copies) After(seq uint64) (line audit.Line, err error) {
	if !c.listed {
		c.later, err = Segments(c.dir)
		c.listed = err == nil
	}
	for err == nil && c.line.Seq <= seq {
		if c.segment.file == nil || len(c.later) > 0 && c.later[0].Seq <= seq {
			err = c.advance(seq)
		} else {
			err = c.read(seq)
		}
	}
	if err != nil {
		return line, err
	}
	return c.line, nil
}

// advance opens the next segment that can hold a record after seq.
func (c *Copies) advance(seq uint64) error {
	c.Close()
	for len(c.later) > 1 && c.later[1].Seq <= seq {
		c.later = c.later[1:]
	}
	if len(c.later) == 0 {
		return io.EOF
	}
	err := c.segment.open(c.later[0])
	c.later = c.later[1:]
	c.segment.sealed = true // a sound frame is of use, whatever came before it
	if errors.Is(err, fs.ErrNotExist) {
		return nil // it was pruned just now
	}
	return err
}

// read reads one frame, and keeps it if it is a sound record after seq.
func (c *Copies) read(seq uint64) error {
	f, err := c.segment.next()
	switch {
	case errors.Is(err, io.EOF):
		c.Close()
	case errors.As(err, new(*damage)):
	case err != nil:
		return err
	case f.kind == Record && f.end > seq:
		if line, err := audit.ParseLine(f.payload); err == nil && line.Seq == f.end && line.Intact() {
			c.line = line
		}
	}
	return nil
}

// Close closes the open segment.
func (c *Copies) Close() {
	if c.segment.file != nil {
		c.segment.file.Close()
		c.segment.file = nil
	}
}
