package fix

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
)

const (
	// maxMessage is how far from its start a message's last field is looked for.
	maxMessage = 1 << 20
	// maxPreamble is how far into a file its first message is looked for, so that a
	// file of another kind is soon refused, however long it is.
	maxPreamble = 256 << 20
	// maxSeparators is how many different separators a log may have. Each new one costs a search of maxMessage bytes.
	maxSeparators = 100
)

// A scanner finds the messages in a log, whatever stands between them.
type scanner struct {
	r    io.Reader
	buf  []byte
	pos  int  // of the first unread byte in buf
	last byte // the byte before pos
	line int  // of pos
	eof  bool

	passed int64 // the bytes before pos
	// beginStrings counts each 8=FIX before pos, in a message or not. It is counted apart from
	// the search for messages, so the tally shows whatever that search passes over.
	beginStrings int

	bare     map[string]bool // by separator: see isBare. It is empty until a message has been found
	trailers bool            // some separator is not bare
}

func newScanner(r io.Reader) *scanner {
	return &scanner{r: r, buf: make([]byte, 0, 3*maxMessage), line: 1, bare: map[string]bool{}}
}

// next reads a message into m, whose values last until the next call. It
// returns io.EOF if there is none.
func (s *scanner) next(m *message) error {
	sep, err := s.seek()
	if err != nil {
		return err
	}
	m.reset(s.line)
	if sep == nil {
		m.shapeless = true
		s.advance(len(beginString))
		return nil
	}
	f := frame{text: s.buf[s.pos:min(len(s.buf), s.pos+maxMessage)], sep: sep}
	bare := s.isBare(f.text, sep)
	if len(s.bare) > maxSeparators {
		return fmt.Errorf("line %d: the messages have too many different separators: expected at most %d in one log", s.line, maxSeparators)
	}
	if bare {
		s.advance(f.readLine(m, s.last))
		// Beside a logger that writes trailers, one that writes none may be cutting its lines short.
		if m.bare && s.trailers && f.fallsShort() {
			m.whole = false
		}
		return nil
	}
	s.trailers = true
	n := f.read(m)
	if f.wrapped && string(sep) != "\n" {
		// A terminal or a mail program broke the line at its margin. If the message was only cut short, it still has no end.
		joined := frame{text: lineBreaks.ReplaceAll(f.text[:n], nil), sep: sep}
		m.reset(s.line)
		joined.read(m)
	}
	s.advance(n)
	if m.whole && bytes.HasPrefix(s.buf[s.pos:], sep) {
		s.advance(len(sep))
		s.last = 0 // the 1 of a last \001 is no part of the next tag
	}
	return nil
}

var lineBreaks = regexp.MustCompile(`[\r\n]+`)

// isBare reports whether the logger that writes this separator drops the trailers, so that its messages
// end with their lines. That is decided once, from the text that starts with the first of them.
func (s *scanner) isBare(text, sep []byte) bool {
	bare, decided := s.bare[string(sep)]
	if decided {
		return bare
	}
	if !precedes(sep, checkSumTag, text) {
		// One message alone among others is more likely to have been cut short.
		bare = len(s.bare) == 0
		for next, found := findMessage(text, 1, len(text)); found; next, found = findMessage(text, next.at+1, len(text)) {
			bare = bytes.Equal(next.sep, sep)
			if bare {
				break
			}
		}
	}
	s.bare[string(sep)] = bare
	return bare
}

// seek moves to the start of a message and returns its separator. The
// longest message then fits in what is unread, or the log ends there.
func (s *scanner) seek() ([]byte, error) {
	for {
		if err := s.fill(); err != nil {
			return nil, err
		}
		rest := s.buf[s.pos:]
		limit := len(rest)
		if !s.eof {
			limit -= maxStart // a start is judged only when all of it has been read
		}
		found, ok := findStart(rest, limit, s.last)
		switch {
		case ok:
			s.advance(found.at)
			sep := found.sep
			if !s.eof && len(s.buf)-s.pos < maxMessage {
				sep = bytes.Clone(sep) // it points into the buffer, which is about to move
			}
			return sep, s.fill()
		case s.eof:
			s.advance(limit)
			return nil, io.EOF
		}
		s.advance(limit - len(beginString))
		if len(s.bare) == 0 && s.passed > maxPreamble {
			return nil, ErrLongPreamble
		}
	}
}

// fill reads until the longest message fits in what is unread, or the log ends.
func (s *scanner) fill() error {
	if s.eof || len(s.buf)-s.pos >= maxMessage {
		return nil
	}
	s.buf, s.pos = s.buf[:copy(s.buf, s.buf[s.pos:])], 0
	// Not io.ReadFull: its short read looks the same as a damaged gzip stream.
	for len(s.buf) < cap(s.buf) {
		n, err := s.r.Read(s.buf[len(s.buf):cap(s.buf)])
		s.buf = s.buf[:len(s.buf)+n]
		if errors.Is(err, io.EOF) {
			s.eof = true
			break
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) advance(n int) {
	if n == 0 {
		return
	}
	s.line += bytes.Count(s.buf[s.pos:s.pos+n], []byte{'\n'})
	// An 8=FIX belongs to the stretch in which it begins.
	s.beginStrings += bytes.Count(s.buf[s.pos:min(len(s.buf), s.pos+n+len(beginString)-1)], beginString)
	s.pos += n
	s.passed += int64(n)
	s.last = s.buf[s.pos-1]
}
