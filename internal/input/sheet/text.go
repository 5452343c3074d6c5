package sheet

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// Text returns a cell as UTF-8, without padding. Spellings that look alike are
// made one, or a name pasted from an e-mail would quietly name another unit:
// every kind of space is a plain one, invisible marks go, and accents are composed.
func Text(cell []byte) string {
	s := strings.Map(func(r rune) rune {
		switch {
		case r < utf8.RuneSelf:
		case isInvisible(r):
			return -1
		case unicode.Is(unicode.Zs, r):
			return ' '
		}
		return r
	}, Decode(cell))
	return norm.NFC.String(strings.TrimFunc(s, isPadding))
}

// Decode returns text as UTF-8. Text that is not UTF-8 already is read as Windows-1252.
func Decode(text []byte) string {
	if utf8.Valid(text) {
		return string(text)
	}
	var b strings.Builder
	for _, c := range text {
		b.WriteRune(charmap.Windows1252.DecodeByte(c))
	}
	return b.String()
}

// Key returns the form in which headings and keywords are compared: lower
// case, without spaces, hyphens or underscores.
func Key(s string) string {
	return strings.Map(func(r rune) rune {
		if isPadding(r) || unicode.Is(unicode.Pd, r) || r == '_' {
			return -1
		}
		return unicode.ToLower(toASCII(r))
	}, s)
}

// toASCII turns the full-width letters and digits of East Asian keyboards into ASCII.
func toASCII(r rune) rune {
	if r >= '！' && r <= '～' {
		return r - '！' + '!'
	}
	return r
}

// NotApplicable reports whether s is what people write for "no value here".
func NotApplicable(s string) bool {
	switch Key(s) {
	case "n/a", "n.a.", "none", "(none)", "null", "notapplicable":
		return true
	case "":
		return s != "" // only dashes
	}
	return false
}

// Quote returns a user's value as messages show it: escaped, and not too long.
func Quote(s string) string {
	s = Shown(s)
	if utf8.RuneCountInString(s) > 60 {
		return fmt.Sprintf("%.60q…", s)
	}
	return fmt.Sprintf("%q", s)
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || isInvisible(r) || r == '\x1a' }

// isInvisible reports a byte-order mark, a zero-width space, a mark of
// direction, a word joiner or a soft hyphen.
func isInvisible(r rune) bool {
	return r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\u2060' || r == '\u00ad'
}

// trim removes a cell's padding without allocating.
func trim(b []byte) []byte {
	if len(b) == 0 || b[0]-'!' < 0x7f-'!' && b[len(b)-1]-'!' < 0x7f-'!' {
		return b
	}
	return trimPadded(b)
}

func trimPadded(b []byte) []byte {
	if !utf8.Valid(b) {
		for len(b) > 0 && b[0] == 0xa0 { // Windows-1252's no-break space
			b = b[1:]
		}
	}
	return bytes.TrimFunc(b, isPadding)
}

// looksLikeFormula reports whether a spreadsheet would evaluate s, or would
// once its leading apostrophes were gone.
func looksLikeFormula(s string) bool {
	s = strings.TrimLeft(s, "'")
	return s != "" && strings.IndexByte("=+-@", s[0]) >= 0
}

// Escape returns text as a CSV field that a spreadsheet does not evaluate.
// Table.Text undoes it.
func Escape(text string) string {
	if looksLikeFormula(text) {
		text = "'" + text
	}
	if strings.ContainsAny(text, "\",;\t\r\n") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

// unescape removes what keeps text from being evaluated: an apostrophe before a
// formula, or in CSV the ="0042" that protects leading zeros.
func unescape(s string, workbook bool) string {
	if strings.HasPrefix(s, "'") && looksLikeFormula(s) {
		return s[1:]
	}
	if !workbook && strings.HasPrefix(s, `="`) && strings.HasSuffix(s, `"`) && strings.Count(s, `"`) == 2 {
		return strings.TrimSpace(s[2 : len(s)-1])
	}
	return s
}

// texts returns a line's cells as Table.Text would.
func texts(cells [][]byte, workbook bool) []string {
	line := make([]string, len(cells))
	for i, cell := range cells {
		line[i] = unescape(Text(cell), workbook)
	}
	return line
}
