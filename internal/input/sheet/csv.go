package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

var (
	errLongRow   = fmt.Errorf("the row is too long, or a quote is never closed: expected at most %d bytes", maxRowBytes)
	errWideRow   = fmt.Errorf("the row has too many columns: expected at most %d", maxColumns)
	errOpenQuote = errors.New(`a quote (") is never closed`)
	errShort     = errors.New("the row goes on past the buffer")
)

// csvRows splits text into rows without allocating. encoding/csv makes a
// string of every row, and sets no bound on its length.
type csvRows struct {
	r        io.Reader
	buf      []byte
	rest     []byte // the unread part of buf
	eof      bool
	left     int64 // bytes that may still be read
	tooLarge error
	sep, eol byte
	line     int // lines consumed
	cells    [][]byte
	unquoted []byte
}

func (c *csvRows) next() ([][]byte, int, error) {
	start := c.line + 1
	for {
		if len(c.rest) == 0 && c.eof {
			return nil, start, io.EOF
		}
		n, lines, err := c.split(c.rest)
		switch {
		case errors.Is(err, errShort) && len(c.rest) <= maxRowBytes:
			if err := c.fill(); err != nil {
				return nil, start, err
			}
			continue
		case errors.Is(err, errShort), n > maxRowBytes:
			return nil, start, errLongRow
		case err != nil:
			return nil, start, err
		case len(c.cells) > maxColumns:
			return nil, start, errWideRow
		}
		c.rest = c.rest[n:]
		c.line += lines
		return c.cells, start, nil
	}
}

func (c *csvRows) fill() error {
	kept := copy(c.buf, c.rest)
	n, err := io.ReadAtLeast(c.r, c.buf[kept:], 1)
	c.rest = c.buf[:kept+n]
	c.left -= int64(n)
	if c.left < 0 {
		return c.tooLarge
	}
	c.eof = errors.Is(err, io.EOF)
	if c.eof {
		return nil
	}
	return err
}

// split puts the cells of data's first row in c.cells, and returns how many
// bytes and lines the row takes.
func (c *csvRows) split(data []byte) (n, lines int, err error) {
	end := bytes.IndexByte(data, c.eol)
	n = end + 1
	if end < 0 {
		if !c.eof {
			return 0, 0, errShort
		}
		end, n = len(data), len(data)
	}
	line := data[:end]
	if bytes.IndexByte(line, '"') >= 0 {
		return c.splitQuoted(data)
	}
	if end > 0 && line[end-1] == '\r' {
		line = line[:end-1]
	}
	cells, from, sep := c.cells[:0], 0, c.sep
	for i, b := range line {
		if b == sep {
			cells = append(cells, line[from:i])
			from = i + 1
		}
	}
	c.cells = append(cells, line[from:])
	return n, 1, nil
}

// splitQuoted is split for a row with quotes. A quote opens a cell only at its
// start, and only padding may follow the quote that closes it.
func (c *csvRows) splitQuoted(data []byte) (n, lines int, err error) {
	c.cells, c.unquoted = c.cells[:0], c.unquoted[:0]
	for {
		var cell []byte
		body := bytes.TrimLeft(data[n:], " ")
		quoted := len(body) > 0 && body[0] == '"'
		if quoted {
			var after []byte
			cell, after, err = c.unquote(body[1:])
			if err != nil {
				return 0, 0, err
			}
			lines += bytes.Count(cell, []byte{c.eol})
			n = len(data) - len(after)
		}
		from := n
		for n < len(data) && data[n] != c.sep && data[n] != c.eol {
			n++
		}
		switch {
		case n == len(data) && !c.eof:
			return 0, 0, errShort
		case !quoted:
			cell = data[from:n]
		case len(trim(data[from:n])) > 0:
			return 0, 0, fmt.Errorf(`%s follows a closing quote: expected a quote inside a cell to be doubled ("")`, Quote(Text(data[from:n])))
		}
		c.cells = append(c.cells, cell)
		if n == len(data) || data[n] == c.eol {
			return min(n+1, len(data)), lines + 1, nil
		}
		n++
	}
}

// unquote reads a cell from just after its opening quote.
func (c *csvRows) unquote(data []byte) (cell, after []byte, err error) {
	from := len(c.unquoted)
	for {
		i := bytes.IndexByte(data, '"')
		switch {
		case i < 0 && c.eof:
			return nil, nil, errOpenQuote
		case i < 0:
			return nil, nil, errShort
		}
		c.unquoted, data = append(c.unquoted, data[:i]...), data[i+1:]
		if len(data) == 0 || data[0] != '"' {
			return c.unquoted[from:], data, nil
		}
		c.unquoted, data = append(c.unquoted, '"'), data[1:]
	}
}
