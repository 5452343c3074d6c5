package live

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// plain spells out what Unicode does not take apart into a letter and an accent.
var plain = strings.NewReplacer("ß", "ss", "æ", "ae", "œ", "oe", "ø", "o", "ł", "l", "đ", "d", "ð", "d", "þ", "th", "’", "'")

// Searchable returns text as a search compares it: without regard to letter case, accents
// or the number and kind of spaces. It is too loose to decide whose a unit is: rule.Fold does that.
func Searchable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = plain.Replace(strings.Map(unaccented, rule.Fold(norm.NFKD.String(text))))
	}
	return strings.Join(strings.Fields(strings.ToLower(text)), " ")
}

// unaccented drops the accents of a decomposed text, and what a paste brings along unseen.
func unaccented(r rune) rune {
	if unicode.In(r, unicode.Mn, unicode.Cf) {
		return -1
	}
	return r
}
