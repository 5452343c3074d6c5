package fix

import (
	"bytes"
	"strings"
)

// Loggers write SOH in countless ways, and one file may hold several. So there is no list
// of separators: each message's own is whatever stands between its version and its second field.

const (
	// maxSeparator leaves room for a separator that a terminal's colour codes surround.
	maxSeparator = 32
	// maxStart is the most bytes that are looked at to recognise the start of a message.
	maxStart = 512

	blanks = " \t\r\n"
)

var (
	beginString = []byte("8=FIX")
	msgTypeTag  = []byte("35=")
	checkSumTag = []byte("10=")
)

// A start is a place where a message begins.
type start struct {
	at int
	// sep is nil if the text looks like a BeginString, but no fields can be told apart after it.
	sep []byte
}

// findStart returns the first start in text[:limit]. The byte before text is last.
func findStart(text []byte, limit int, last byte) (start, bool) {
	for at := 0; ; at++ {
		i := bytes.Index(text[at:limit], beginString)
		if i < 0 {
			return start{}, false
		}
		at += i
		if at > 0 {
			last = text[at-1]
		}
		rest := text[at+len(beginString) : min(len(text), at+maxStart)]
		rest, _, _ = bytes.Cut(rest, beginString)
		sep, tag := parseStart(rest)
		switch {
		case isDigit(last):
			// This may be the end of another tag, as in 58=FIX.4.4. Only a BeginString comes before these two.
			if tag == tagBodyLength || tag == tagMsgType {
				return start{at, sep}, true
			}
		case sep != nil || wasMessage(rest):
			return start{at, sep}, true
		}
	}
}

// wasMessage reports whether text, which follows an 8=FIX and has no separator, is what is left
// of a message. Otherwise it is a logger's own words, as in "expecting 8=FIX.4.4".
func wasMessage(text []byte) bool {
	n := standardVersion(text)
	from, to := secondTag(text[n:])
	return n > 0 && (string(text[n+from:n+to]) == "9" || bytes.Contains(text, msgTypeTag))
}

// findMessage is findStart for starts that have fields.
func findMessage(text []byte, from, to int) (start, bool) {
	for from < to {
		var last byte
		if from > 0 {
			last = text[from-1]
		}
		s, found := findStart(text[from:], to-from, last)
		if !found {
			break
		}
		s.at += from
		if s.sep != nil {
			return s, true
		}
		from = s.at + 1
	}
	return start{}, false
}

// parseStart returns the separator and the second tag of the message whose text follows
// its 8=FIX, or nil if there is none.
//
// Both ends of a separator may be in doubt: SOH can be taken for more of the version, and
// the digits of \001 for more of the next tag. The right reading is the one that also
// stands before MsgType, which every message has near its start.
func parseStart(text []byte) (sep []byte, tag int) {
	if n := standardVersion(text); n > 0 {
		gap := text[n:]
		digits, end := secondTag(gap)
		for from := digits; from < end; from++ {
			tag, _ := parseTag(gap[from:])
			sep := withoutPadding(gap[:from])
			if tag != 0 && gap[from] != '0' && precedes(sep, msgTypeTag, gap) {
				return sep, tag
			}
		}
	}
	// The version is masked or unknown, or MsgType is not near. Then a separator
	// must come twice, and a space is not taken for one, since a logger's own words have those too.
	gap := bytes.TrimLeftFunc(text, func(r rune) bool {
		return strings.ContainsRune(". _-*", r) || '0' <= r && r <= '9' || 'A' <= r && r <= 'Z' || 'a' <= r && r <= 'z'
	})
	digits, end := secondTag(gap)
	if end == 0 || gap[0] == '=' {
		return nil, 0
	}
	tag, _ = parseTag(gap[digits:])
	sep = withoutPadding(gap[:digits])
	if _, third, found := bytes.Cut(gap[end:], sep); found && tag != 0 {
		if next, _ := parseTag(third); next != 0 {
			return sep, tag
		}
	}
	return nil, 0
}

// standardVersion returns the length of the .4.4, T.1.1 or .5.0SP2 at the head of text, or 0.
func standardVersion(text []byte) int {
	n := 0
	if len(text) > 0 && text[0] == 'T' {
		n++
	}
	if len(text) < n+4 || text[n] != '.' || !isDigit(text[n+1]) || text[n+2] != '.' || !isDigit(text[n+3]) {
		return 0
	}
	n += 4
	if len(text) > n+2 && text[n] == 'S' && text[n+1] == 'P' && isDigit(text[n+2]) {
		n += 3
	}
	return n
}

// secondTag returns the bounds of the first run of digits that ends in =. Both are 0
// if there is none, or if nothing stands before it to be a separator.
func secondTag(gap []byte) (from, to int) {
	for i, c := range gap[:min(len(gap), maxSeparator+len("99999="))] {
		switch {
		case c == '=' && from == 0 && i > 0:
			return 0, 0 // the separators were dropped, so a value cannot be told from the next tag
		case c == '=' && from < i:
			return from, i
		case !isDigit(c):
			from = i + 1
		}
	}
	return 0, 0
}

// withoutPadding drops the blanks around a separator, since a log need not be regular
// about them. Of blanks alone, a newline or else the first is the separator.
func withoutPadding(sep []byte) []byte {
	if core := bytes.Trim(sep, blanks); len(core) > 0 {
		return core
	}
	at := max(0, bytes.IndexByte(sep, '\n'))
	return sep[at : at+1]
}

// precedes reports whether text holds sep and then tag, with at most blanks between them.
func precedes(sep, tag, text []byte) bool {
	for at := 0; ; at += len(tag) {
		i := bytes.Index(text[at:], tag)
		if i < 0 {
			return false
		}
		at += i
		// The separator ends among the blanks before the tag, or just before them.
		padding := len(bytes.TrimRight(text[:at], blanks))
		if bytes.Contains(text[max(0, padding-len(sep)):at], sep) {
			return true
		}
	}
}

// parseTag reads the "35=" at the head of text, and returns the tag and the
// offset of its value. Both are 0 if text does not begin with a tag.
func parseTag(text []byte) (tag, value int) {
	i := 0
	for i < len(text) && i < maxSeparator && (text[i] == ' ' || text[i] == '\t' || text[i] == '\r' || text[i] == '\n') {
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
