package fix

import (
	"bytes"
	"errors"
	"io"
)

// maxMessage is how far from its start a message's last field is looked for.
const maxMessage = 1 << 20

// A scanner finds the messages in a log, whatever stands between them.
type scanner struct {
	r    io.Reader
	buf  []byte
	pos  int  // of the first unread byte in buf
	last byte // the byte before pos
	line int  // of pos
	eof  bool

	// bare is set if the logger dropped the trailers, so that a message ends with its line.
	bare, begun bool
}

func newScanner(r io.Reader) *scanner {
	return &scanner{r: r, buf: make([]byte, 0, 3*maxMessage), line: 1}
}

// next reads a message into m, whose values last until the next call. It
// returns io.EOF if there is none.
func (s *scanner) next(m *message) error {
	sep, err := s.seek()
	if err != nil {
		return err
	}
	if err := s.fill(); err != nil {
		return err
	}
	*m = message{line: s.line, keepTerms: m.keepTerms, terms: m.terms[:0]}
	f := frame{text: s.buf[s.pos:min(len(s.buf), s.pos+maxMessage)], sep: sep}
	if !s.begun {
		s.begun, s.bare = true, !bytes.Contains(f.text, []byte(string(sep)+"10=")) && !bytes.Contains(f.text, []byte(" 10="))
	}
	if s.bare {
		s.advance(f.readLine(m))
	} else {
		s.advance(f.read(m))
	}
	return nil
}

// seek moves to the start of a message and returns its separator.
func (s *scanner) seek() ([]byte, error) {
	for {
		if err := s.fill(); err != nil {
			return nil, err
		}
		rest := s.buf[s.pos:]
		if at, sep := findStart(rest, len(rest), s.last); at >= 0 {
			s.advance(at)
			return sep, nil
		}
		if s.eof {
			return nil, io.EOF
		}
		s.advance(len(rest) - maxStart) // a start may straddle the end of the buffer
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
	s.pos += n
	s.last = s.buf[s.pos-1]
}

// maxStart is the most bytes that it takes to recognise the start of a message.
const maxStart = 40

var (
	beginString = []byte("8=FIX")

	// separators holds SOH and the ways that loggers write it.
	separators = bytes.Fields([]byte("\x01 | ^A ; \\x01 \\001 \\u0001 <SOH> \u2401"))
)

// findStart returns the offset and separator of the first message that starts
// in text[:limit], or -1. The byte before text is last.
func findStart(text []byte, limit int, last byte) (int, []byte) {
	for at := 0; ; at++ {
		i := bytes.Index(text[at:limit], beginString)
		if i < 0 {
			return -1, nil
		}
		at += i
		if at > 0 {
			last = text[at-1]
		}
		// After a digit this may be the end of another tag, as in 58=FIX.4.4.
		if sep, tag := parseStart(text[at:]); sep != nil && (tag == tagBodyLength || !isDigit(last)) {
			return at, sep
		}
	}
}

// parseStart returns the separator and the tag that follow the BeginString at
// the head of text, or nil if they don't.
func parseStart(text []byte) (sep []byte, tag int) {
	text = text[len(beginString):min(len(text), maxStart)]
	text = bytes.TrimLeft(text, "T.0123456789SP ")
	for _, sep := range separators {
		if rest, ok := bytes.CutPrefix(text, sep); ok {
			if tag, _ := parseTag(rest); tag != 0 {
				return sep, tag
			}
		}
	}
	return nil, 0
}

// parseTag reads the "35=" at the head of text, and returns the tag and the
// offset of its value. Both are 0 if text does not begin with a tag.
func parseTag(text []byte) (tag, value int) {
	i := 0
	for i < len(text) && (text[i] == ' ' || text[i] == '\r' || text[i] == '\n') {
		i++
	}
	for ; i < len(text) && isDigit(text[i]) && tag < 1e8; i++ {
		tag = tag*10 + int(text[i]-'0')
	}
	if tag == 0 || i == len(text) || text[i] != '=' {
		return 0, 0
	}
	return tag, i + 1
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
