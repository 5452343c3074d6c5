package audit

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// CheckSpan reads a span, and calls visit for each record that holds. A *ChainError or ErrSpanEnd, which comes
// with as much of the span as held, says what is altered or missing. Any other error kept it from looking.
func CheckSpan(r io.Reader, name string, visit func(*Line)) (*Span, error) {
	in := bufio.NewReaderSize(r, readSize)
	first, err := in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	h, err := parseSpanHeader(first, name)
	if err != nil {
		return nil, err
	}
	sum, chain, lines := sha256.New(), newSpanChain(h), bufio.NewScanner(in)
	sum.Write(first)
	lines.Buffer(nil, MaxLine)
	lines.Split(linesWithEnds)
	for chain.next() <= h.To {
		if !lines.Scan() && lines.Err() != nil {
			return nil, fmt.Errorf("%s: %w", name, lines.Err())
		}
		l, err := chain.take(lines.Bytes(), name)
		if err != nil {
			return &chain.Span, err
		}
		sum.Write(lines.Bytes())
		visit(&l)
	}
	chain.Digest = Hash(sum.Sum(nil))
	return &chain.Span, chain.checkEnd(lines, name)
}

func parseSpanHeader(line []byte, name string) (h SpanHeader, err error) {
	const copyAgain = "a span must be copied byte for byte, and not opened and saved"
	switch {
	case len(line) == 0:
		return h, fmt.Errorf("%s is empty: expected a span from mwrpctl audit export", name)
	case bytes.HasPrefix(line, []byte("\x1f\x8b")), bytes.HasPrefix(line, []byte("PK\x03\x04")):
		return h, fmt.Errorf("%s is compressed: unpack it first", name)
	case bytes.HasPrefix(line, []byte("\xef\xbb\xbf")), bytes.HasPrefix(line, []byte("\xff\xfe")), bytes.HasPrefix(line, []byte("\xfe\xff")):
		return h, fmt.Errorf("%s:1: it begins with a byte-order mark: %s", name, copyAgain)
	case bytes.HasPrefix(line, []byte(`{"version":`)):
		return h, fmt.Errorf("%s:1: it begins with an audit record, so it is a plain log, or a span that has lost its first line: make a span with mwrpctl audit export", name)
	case !bytes.HasPrefix(line, []byte(spanKey)):
		return h, fmt.Errorf("%s:1: it is not a span from mwrpctl audit export, which begins with %s", name, spanKey)
	case bytes.Contains(line, []byte{'\r'}):
		return h, fmt.Errorf("%s:1: its line ends have been changed: %s", name, copyAgain)
	}
	err = json.Unmarshal(line, &h)
	switch {
	case h.Version > SpanVersion:
		return h, &disk.VersionError{Path: name, Found: h.Version, Know: SpanVersion}
	case err != nil:
		return h, fmt.Errorf("%s:1: the span's first line is altered or cut short: %w", name, err)
	case h.Version < 1 || h.From == 0 || h.To < h.From || h.To == math.MaxUint64:
		return h, fmt.Errorf("%s:1: the span's first line is altered: it has version %d, and records %d to %d", name, h.Version, h.From, h.To)
	}
	return h, nil
}

// linesWithEnds is bufio.ScanLines, but leaves each line its end, which the digest covers.
func linesWithEnds(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if n := bytes.IndexByte(data, '\n') + 1; n > 0 {
		return n, data[:n], nil
	} else if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// take adds the line that should be the next record. At the file's end that is empty.
func (c *spanChain) take(b []byte, name string) (Line, error) {
	b, whole := bytes.CutSuffix(b, []byte{'\n'})
	if !whole || bytes.HasPrefix(b, []byte(spanEndKey)) {
		return Line{}, &ChainError{c.next(), true, fmt.Sprintf("%s ends before it, and should go up to record %d", name, c.To)}
	}
	l, err := ParseLine(b)
	if err != nil { // a later version of a line would come in a later version of a span
		return l, &ChainError{Seq: c.next(), Detail: ErrDamaged.Error()}
	}
	return l, c.add(&l)
}

// ErrSpanEnd is the cause of an error for a span whose records hold, and whose own first or last line does not.
var ErrSpanEnd = errors.New("the span is not as it was written")

func (c *spanChain) checkEnd(lines *bufio.Scanner, name string) error {
	problem := ""
	switch want := c.endLine(); {
	case !lines.Scan() || len(lines.Bytes()) < len(want) && bytes.HasPrefix(want, lines.Bytes()):
		problem = "its last line is gone or cut short"
	case !bytes.HasPrefix(lines.Bytes(), []byte(spanEndKey)):
		problem = fmt.Sprintf("it goes on after record %d, which its first line gives as the last", c.To)
	case !bytes.Equal(lines.Bytes(), want):
		problem = "its last line does not match what comes before it"
	case lines.Scan():
		problem = "there is more after its last line"
	}
	if lines.Err() != nil {
		return fmt.Errorf("%s: %w", name, lines.Err())
	} else if problem != "" {
		return fmt.Errorf("%s: %w: %s", name, ErrSpanEnd, problem)
	}
	return nil
}
