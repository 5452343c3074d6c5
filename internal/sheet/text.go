package sheet

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Text returns a cell as UTF-8, without padding. A cell that is not UTF-8
// already is read as Windows-1252.
func Text(cell []byte) string {
	s := string(cell)
	if !utf8.ValidString(s) {
		var b strings.Builder
		for _, c := range cell {
			b.WriteRune(charmap.Windows1252.DecodeByte(c))
		}
		s = b.String()
	}
	return strings.TrimFunc(s, isPadding)
}

// Key returns the form in which headings and keywords are compared: lower
// case, without spaces, hyphens or underscores.
func Key(s string) string {
	return strings.Map(func(r rune) rune {
		if isPadding(r) || unicode.Is(unicode.Pd, r) || r == '_' {
			return -1
		}
		return unicode.ToLower(r)
	}, s)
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
	if utf8.RuneCountInString(s) > 60 {
		return fmt.Sprintf("%.60q…", s)
	}
	return fmt.Sprintf("%q", s)
}

func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a'
}

// trim removes a cell's padding without allocating.
func trim(b []byte) []byte {
	if len(b) == 0 || b[0]-'!' < 0x7f-'!' && b[len(b)-1]-'!' < 0x7f-'!' {
		return b
	}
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
