package fix

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// A frame splits one message into fields and finds its end.
//
// Logs are masked, re-encoded and cut, so the lengths in a message are often
// wrong. A length is believed only where it lands on the end of a field.
type frame struct {
	text []byte // from the message's start, and on past its end
	sep  []byte

	body, bodyLength int // where the body starts, and its stated length
	// quoted is the end of the body, once free text has been met in a message
	// whose BodyLength is right. Nothing before it starts or ends a message.
	quoted   int
	measured bool

	dataTag, dataLength int // the data field that the previous field announced

	held      field // the latest, which the pieces after it may still belong to
	quotation int   // where the first message that was passed over as a quotation starts, or 0
	wrapped   bool  // a line ends inside a field, and no stated length vouches for that
}

// A field is a tag, and where its value lies.
type field struct {
	tag, from, to int
	longer        int // the end of the value with the pieces that followed it with no tag of their own
}

// read stores the message's fields in m and returns how many bytes it took.
func (f *frame) read(m *message) int {
	n := f.readFields(m)
	if !m.whole && f.quotation > 0 {
		return f.quotation // this message was cut short, and what it seemed to quote came after it
	}
	return n
}

func (f *frame) readFields(m *message) int {
	for at := 0; at < len(f.text); {
		tag, n := parseTag(f.text[at:])
		from := at + n
		if tag != 0 {
			f.store(m)
		}
		if tag == tagCheckSum && at >= f.quoted {
			if n, ok := f.checkSum(from); ok {
				m.whole = true
				return from + n
			}
		}
		if tag == tagText || tag != 0 && tag == f.dataTag {
			f.measure()
		}
		to, isData := f.dataEnd(tag, from)
		if !isData {
			to = f.fieldEnd(from)
			if next := f.interruption(max(at, 1), to); next >= 0 {
				f.wrapped = true // perhaps, inside the CheckSum's tag
				return next
			}
		}
		at = to + len(f.sep)
		value := bytes.TrimSpace(f.text[from:to])
		f.note(tag, value, at)
		if tag != 0 {
			f.held = field{tag, from, to, to}
		} else if len(value) > 0 {
			f.held.longer = to
		}
		if !isData && to >= f.quoted && bytes.IndexByte(value, '\n') >= 0 {
			f.wrapped = true
		}
	}
	// No field follows, so what came after the last is the logger's own.
	f.held.longer = f.held.to
	f.store(m)
	return len(f.text)
}

// store gives m the field that was held. A value may hold the separator that a logger chose, as an
// option's symbol holds spaces. It is stored whole, so that it is the same however it was logged.
// But a number, a time or a code holds only the plainest marks. After one of those, a
// piece with no tag that another separator sets off is what is left of a masked field.
func (f *frame) store(m *message) {
	h := f.held
	if h.longer > h.to && (!isNumberOrCode(h.tag) || len(f.sep) == 1 && bytes.ContainsAny(f.sep, " ,.:-_/+")) {
		h.to = h.longer
	}
	if h.tag != 0 {
		m.set(h.tag, f.text[h.from:h.to])
	}
	f.held = field{}
}

// readLine is read for a message that has no CheckSum. Only the end of its line
// shows that it is whole. before is the byte before the message.
func (f *frame) readLine(m *message, before byte) int {
	var ended bool
	f.text, _, ended = bytes.Cut(f.text, []byte("\n"))
	// A logger's closing bracket or quote is no part of the last value.
	if pair := strings.IndexByte(`<([{"'`, before); pair >= 0 {
		last := max(0, bytes.LastIndex(f.text, f.sep))
		if i := bytes.IndexByte(f.text[last:], `>)]}"'`[pair]); i >= len(f.sep) {
			f.text, ended = f.text[:last+i], true
		}
	}
	n := f.readFields(m)
	if !m.whole {
		m.whole, m.bare = ended && n == len(f.text), true
	}
	return n
}

// fallsShort reports whether the text is too short for the body that BodyLength states, even without its last separator.
func (f *frame) fallsShort() bool { return f.bodyLength > 0 && f.skip(f.body, f.bodyLength-1) < 0 }

// note keeps the length that a field states. The next field starts at next.
func (f *frame) note(tag int, value []byte, next int) {
	if tag == tagBodyLength && f.body == 0 {
		f.body, f.bodyLength = next, parseLength(value)
	}
	f.dataTag = dataTagOf(tag)
	if f.dataTag != 0 {
		f.dataLength = parseLength(value)
	}
}

// fieldEnd returns the offset of the next separator, or the end of the text.
func (f *frame) fieldEnd(from int) int {
	if i := bytes.Index(f.text[from:], f.sep); i >= 0 {
		return from + i
	}
	return len(f.text)
}

// interruption returns where another message starts in a field that therefore
// was cut short, or -1. A message with another separator is only a quotation
// if it is on the same line, and the field comes to an end of its own after it.
func (f *frame) interruption(from, to int) int {
	if to < f.quoted || to-from < len(beginString) {
		return -1
	}
	first, found := findMessage(f.text, from, to)
	if !found {
		return -1
	}
	if to == len(f.text) || bytes.IndexByte(f.text[from:to], '\n') >= 0 {
		return first.at
	}
	for s := first; found; s, found = findMessage(f.text, s.at+1, to) {
		if bytes.Equal(s.sep, f.sep) {
			return first.at
		}
	}
	f.quotation = cmp.Or(f.quotation, first.at)
	return -1
}

// checkSum returns the length of the CheckSum value at from, if it is one: up
// to three digits, or up to three of anything that masks them.
func (f *frame) checkSum(from int) (int, bool) {
	rest := f.text[from:]
	n := 0
	for n < 3 && n < len(rest) && isDigit(rest[n]) {
		n++
	}
	if n == 3 && (n == len(rest) || !isDigit(rest[n]) || bytes.HasPrefix(rest[n:], beginString)) {
		return n, true
	}
	for n = 0; n <= 3; n++ {
		if n == len(rest) || rest[n] == '\r' || rest[n] == '\n' || bytes.HasPrefix(rest[n:], f.sep) {
			return n, true
		}
	}
	return 0, false
}

// measure sets quoted if BodyLength leads to a CheckSum.
func (f *frame) measure() {
	if f.measured || f.bodyLength == 0 {
		return
	}
	f.measured = true
	end := f.skip(f.body, f.bodyLength)
	if end >= 0 && bytes.HasSuffix(f.text[:end], f.sep) && bytes.HasPrefix(f.text[end:], checkSumTag) {
		f.quoted = end
	}
}

// dataEnd returns the end of a data field's value, which may hold separators.
func (f *frame) dataEnd(tag, from int) (int, bool) {
	if tag == 0 || tag != f.dataTag {
		return 0, false
	}
	to := f.skip(from, f.dataLength)
	if to < 0 || !bytes.HasPrefix(f.text[to:], f.sep) {
		return 0, false
	}
	if f.quoted > from {
		return to, to < f.quoted
	}
	// The length of a masked value can reach into the next message.
	if next, found := findMessage(f.text, from, to); found {
		return to, !bytes.Contains(f.text[from:next.at], slices.Concat(f.sep, checkSumTag))
	}
	return to, true
}

// skip returns the offset that is n bytes of the wire after from, where a
// separator was one byte, or -1 if that is past the text.
func (f *frame) skip(from, n int) int {
	if len(f.sep) > 1 {
		for from+n <= len(f.text) && n > 0 {
			i := bytes.Index(f.text[from:min(len(f.text), from+n+len(f.sep)-1)], f.sep)
			if i < 0 {
				break
			}
			from, n = from+i+len(f.sep), n-i-1
		}
	}
	if from+n > len(f.text) {
		return -1
	}
	return from + n
}

// parseLength returns 0 for anything but a length that a message could have.
func parseLength(value []byte) int {
	n := 0
	for _, c := range value {
		n = n*10 + int(c-'0')
		if !isDigit(c) || n > maxMessage {
			return 0
		}
	}
	return n
}

// dataTagOf returns the data field whose length a tag holds, or 0.
func dataTagOf(lengthTag int) int {
	switch lengthTag {
	case 93: // SignatureLength
		return 89
	case 90, 95, 212, 348, 350, 352, 354, 356, 358, 360, 362, 364, 445, 618, 621,
		1184, 1277, 1280, 1282, 1397, 1401, 1403, 1468:
		return lengthTag + 1
	}
	return 0
}
