package sheet

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/currency"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A label is what the text around the digits of a number format amounts to.
type label struct {
	kind labelKind
	unit string // of a period, as Period spells it
}

type labelKind uint8

const (
	noLabel        labelKind = iota // nothing that bears on the value: a currency, or "orders"
	unitLabel                       // a unit of time
	percentLabel                    // a percent sign
	magnitudeLabel                  // "k" or "million", in a format that does not divide by as much
	missingLabel                    // none, in a format that divides by thousands
	pointLabel                      // a typed decimal point, which shows 105 cents as 1.05
	otherLabel                      // part of a name, or words that we do not know
)

var (
	countWords = []string{"order", "orders", "contract", "contracts", "lot", "lots", "trade", "trades"}
	// These may stand beside a unit, as in "every 5 min".
	periodWords    = []string{"every", "per", "last", "rolling", "window", "period", "trading"}
	magnitudeWords = []string{
		"k", "t", "ths", "thou", "thousand", "thousands", "tsd", "m", "mm", "mn", "mil", "mln", "mio", "million", "millions", "b", "bn", "mrd", "billion", "billions",
		"lakh", "lakhs", "cr", "crore", "千", "万", "萬", "百万", "億", "亿",
	}
)

func labelOf(s *section) label {
	// An amount has a thousands mark or decimals, so USD before it is not the start of a name.
	before, after := labelWords(s.prefix, s.grouped || s.decimals != ""), labelWords(s.suffix, true)
	if s.thousands > 0 && len(after) > 0 && isMagnitude(after[0]) {
		if len(after) > 1 && isUnit(after[1]) {
			return label{kind: otherLabel}
		}
		return label{} // 20k is only a short way to show 20,400
	}
	after = slices.DeleteFunc(after, func(word string) bool { return slices.Contains(countWords, strings.ToLower(word)) })
	words := slices.Concat(before, after)
	telling := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(periodWords, strings.ToLower(word)) })
	switch {
	case s.percents > 0 || slices.Contains(words, "%"):
		return label{kind: percentLabel}
	case len(words) == 0 && s.thousands == 0 && strings.Trim(strings.Join(s.between, ""), ", ") == ".":
		return label{kind: pointLabel}
	case strings.Trim(strings.Join(s.between, ""), " \u00a0\u202f,'’") != "" && s.denominator == "": // other marks than those of thousands
		return label{kind: otherLabel}
	case len(words) == 0 && s.thousands > 0:
		return label{kind: missingLabel}
	case len(words) == 0:
		return label{}
	case len(telling) == 1 && isUnit(telling[0]) && slices.Contains(after, telling[0]):
		return label{kind: unitLabel, unit: unitKey(telling[0])}
	case len(after) > 0 && (isMagnitude(after[0]) || unicode.IsDigit(rune(s.suffix[0]))):
		return label{kind: magnitudeLabel}
	}
	return label{kind: otherLabel}
}

// labelWords splits text into words, without brackets, signs, currencies and the mark for seconds. named says whether USD is a currency.
func labelWords(text string, named bool) []string {
	words := strings.FieldsFunc(strings.ReplaceAll(text, "(s)", ""), func(r rune) bool { return isPadding(r) || r == '(' || r == ')' })
	var kept []string
	for _, word := range words {
		if at := strings.IndexFunc(word, isCurrencySign); at >= 0 && len(word) <= 6 && strings.ToUpper(word[:at]) == word[:at] && !isMagnitude(word[:at]) {
			word = strings.TrimLeftFunc(word[at:], isCurrencySign) // $, or US$
		}
		word = strings.TrimRightFunc(word, isCurrencySign)
		if strings.Trim(word, `+-"″`) != "" && (!named || !isCurrencyName(word)) {
			kept = append(kept, word)
		}
	}
	return kept
}

// isCurrencyName knows the codes of ISO 4217, of which STD is also German for hours, and what Excel writes for currencies that have no sign.
func isCurrencyName(word string) bool {
	_, err := currency.ParseISO(word)
	return err == nil && word == strings.ToUpper(word) && periodUnits[Key(word)] <= rule.Second ||
		slices.Contains([]string{"kr", "fr", "zł", "kč", "ft", "lei", "cent", "cents", "pence"}, unitKey(word))
}

func isCurrencySign(r rune) bool { return unicode.Is(unicode.Sc, r) }

// isMagnitude also knows one that is joined to a currency, as in kUSD and TEUR.
func isMagnitude(word string) bool {
	return slices.Contains(magnitudeWords, unitKey(word)) || len(word) == 4 && strings.Contains("kKmMT", word[:1]) && isCurrencyName(word[1:])
}

// changesAmount reports whether the text around an amount makes it seem another: it has digits, a magnitude, a unit of time
// other than seconds, or the slash of a rate. One letter before the amount is none of these, but such as B for buy.
func (s *section) changesAmount() bool {
	text := s.suffix
	if before := strings.TrimSpace(s.prefix); len(before) > 1 || allDigits(before) {
		text = before + " " + text
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
	return strings.ContainsFunc(text, unicode.IsDigit) || strings.Contains(text, "/") ||
		slices.ContainsFunc(words, func(word string) bool {
			return isMagnitude(word) || isUnit(word) && periodUnits[unitKey(word)] != rule.Second
		})
}

func isUnit(word string) bool { return IsPeriodUnit(unitKey(word)) }

func (l label) isSeconds() bool { return l.kind == unitLabel && periodUnits[l.unit] == rule.Second }

func unitKey(word string) string { return strings.TrimSuffix(Key(word), ".") }
