package sheet

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file decides what a cell of a workbook means, and writes that as a person would type it.
//
// A cell that could mean two things becomes a refusal: refusalMark, and then a sentence that names
// the cell, the cause and the fix. It does no harm until somebody reads the cell, so notes and
// figures that no limit needs may hold anything. No number, keyword or name has a control
// character, so a reader that does not look for the mark refuses the cell all the same.
const refusalMark = "\x01"

// refusal returns the error that a cell's text stands for, or nil.
func refusal(text string) error {
	if sentence, ok := strings.CutPrefix(text, refusalMark+"cell "); ok && !strings.ContainsFunc(sentence, unicode.IsControl) {
		return errors.New("in cell " + sentence)
	}
	return nil
}

// Shown returns text for a message. A cell that is in doubt has no one value, so its name stands for it.
func Shown(text string) string {
	before, sentence, found := strings.Cut(text, refusalMark+"cell ")
	if !found {
		return text
	}
	name, _, _ := strings.Cut(sentence, " ")
	return before + "<cell " + name + ">"
}

// uncalculated stands in a cell whose formula has no saved result, as in a
// workbook that a script wrote and no spreadsheet has opened.
const uncalculated = "#UNCALCULATED FORMULA"

// lostText is the kind of a cell that refers to a shared string that does not exist.
const lostText = "lost"

// meaning returns the text that a cell stands for, or else why it is in doubt.
func (b *workbook) meaning(c storedCell, column Column) (text []byte, doubt string) {
	switch {
	case c.stale:
		return []byte(uncalculated), ""
	case c.kind == lostText:
		return nil, "has lost its text: type it again"
	case c.kind == "b":
		word := strings.ToUpper(strconv.FormatBool(isTrue(string(trim(c.value)))))
		if column.Number || column.Figure {
			return nil, "is " + word + ", which is not a number: type the value that is meant"
		}
		return []byte(word), ""
	case c.kind == "d" && column.Time:
		return []byte(roundISO(string(trim(c.value)))), ""
	case c.kind == "e", column.Time:
		return c.value, ""
	}
	text, doubt = b.formatted(c, b.styles.format(c.style), column)
	if c.inherited && doubt == "" {
		plain, _ := b.formatted(c, b.styles.format(0), column)
		if c.kind != "d" && !sameMeaning(string(text), string(plain), column) {
			return nil, fmt.Sprintf("is %s, or %s in the format of its row or column, which only some programs apply: give the cell a format of its own",
				Quote(string(plain)), Quote(string(text)))
		}
	}
	return text, doubt
}

// sameMeaning reports whether a cell means the same with its format, as text, and without it, as plain.
// Leading zeros and a percent sign change a name, but not a figure.
func sameMeaning(text, plain string, column Column) bool {
	if text == plain {
		return true
	}
	if number, unit := cutUnit(text); unit == rule.Second && !column.Names {
		text = number
	}
	if column.Number || column.Figure {
		text, plain = strings.TrimLeft(strings.TrimSuffix(text, "%"), "0"), strings.TrimLeft(plain, "0")
	}
	return text == plain
}

// formatted is meaning for a number, a text or a date in this format.
func (b *workbook) formatted(c storedCell, format numberFormat, column Column) (text []byte, doubt string) {
	if c.kind == "str" {
		return format.ofText(c.value, column.Number)
	}
	var s string
	stored := string(trim(c.value))
	switch v, err := strconv.ParseFloat(stored, 64); {
	case c.kind == "d":
		s, doubt = format.ofISO(stored, b.date1904)
	case err != nil || math.IsInf(v, 0) || math.IsNaN(v):
		return c.value, ""
	default:
		if !allDigits(stored) { // a float would lose the last digits of a long number
			stored = decimal(v)
		}
		s, doubt = format.ofNumber(v, stored, column, b.date1904)
	}
	return []byte(s), doubt
}

// ofText adds to a text what its format does, as "BD"@ makes BD7 of 7. Marks alone, such as a bullet, are ornament.
func (f numberFormat) ofText(text []byte, amount bool) ([]byte, string) {
	if s := f.text; s != nil && s.general && strings.ContainsFunc(s.prefix+s.suffix, isLetterOrDigit) && !s.ignoresLabel(amount) {
		if NotApplicable(Text(text)) || len(trim(text)) == 0 {
			return text, ""
		}
		return slices.Concat([]byte(s.prefix), text, []byte(s.suffix)), ""
	}
	// A format for numbers does not apply to text, so this cell shows 5 among others that show 5 min.
	if len(f.numbers) > 0 && f.numbers[0].label.kind == unitLabel && !f.numbers[0].label.isSeconds() && !amount {
		if numberForm.Match(trim(text)) {
			return nil, fmt.Sprintf("holds %s as text, so it does not show its format's unit %s: type the number with its unit",
				Quote(Text(text)), Quote(f.numbers[0].label.unit))
		}
	}
	return text, ""
}

// ofNumber returns what the number v, written as stored, means in this format.
func (f numberFormat) ofNumber(v float64, stored string, column Column, date1904 bool) (text, doubt string) {
	if f.numbers == nil {
		return "", fmt.Sprintf("holds %s in a number format that cannot be read: set its format to General", stored)
	}
	s, amount := f.sectionFor(v), column.Number
	switch {
	case s == nil:
		return stored, ""
	case s.isTime():
		return s.ofDays(v, date1904)
	case column.Names && v == 0 && s.hidesZero(): // a formula that refers to an empty cell gives 0
		return "", ""
	case s.label.kind == pointLabel && !column.Figure:
		return stored, ""
	case !s.hasDigits() && strings.ContainsFunc(s.prefix, isLetterOrDigit) && s.label.kind != noLabel:
		return s.prefix, "" // as in [=86400]"day". A dash or nothing for 0 is still 0.
	case s.padsWithZeros() && s.label.kind == noLabel && v >= 0 && !s.rounds(v):
		return s.digits(v), ""
	case !s.hasDigits():
		return stored, ""
	case s.ignoresLabel(amount):
		// A whole number that is shown in short, as 20k, is still what was typed. A hidden fraction of a limit or a period is a slip.
		if (amount || column.Figure) && strings.Contains(stored, ".") && s.rounds(s.scaled(v)) {
			return "", rounded(stored)
		}
		return stored, ""
	}
	v = s.scaled(v)
	number := decimal(v)
	switch {
	case s.label.kind == percentLabel:
		text = number + "%"
	case s.label.kind == unitLabel && !amount && s.padsWithZeros() && !s.rounds(v):
		text = s.withUnit(s.digits(v))
	case s.label.kind == unitLabel && !amount:
		text = s.withUnit(number)
	default:
		text = strings.TrimSpace(s.prefix + s.digits(v) + s.suffix)
	}
	switch {
	case amount && s.label.kind != percentLabel, s.label.kind == missingLabel, s.label.kind == pointLabel:
		return "", fmt.Sprintf("holds %s but shows it as %s: type the number that is meant, and set its format to General", stored, Quote(text))
	case s.rounds(v):
		return "", rounded(text)
	}
	return text, ""
}

func rounded(value string) string {
	return fmt.Sprintf("holds %s, which its format rounds: type the value that is meant, or show more decimals", value)
}

// ignoresLabel reports whether the stored value is all that the section means. In a column of amounts
// a label cannot be part of a name or the unit of a period, so it is passed over unless it makes the amount seem another.
func (s *section) ignoresLabel(amount bool) bool {
	return s.label.kind == noLabel || amount && s.label.kind != percentLabel && s.label.kind != magnitudeLabel && !s.changesAmount()
}

// hidesZero reports whether the section shows 0 as nothing, or as a dash.
func (s *section) hidesZero() bool {
	return !s.general && !strings.Contains(s.whole+s.decimals, "0") && !strings.ContainsFunc(s.prefix+s.suffix, isLetterOrDigit)
}

// withUnit writes a period. It keeps the format's spelling where it can, because 5M may be a name.
func (s *section) withUnit(number string) string {
	switch {
	case s.prefix == "" && strings.EqualFold(strings.TrimPrefix(strings.TrimSpace(s.suffix), "-"), s.label.unit) && !strings.HasPrefix(s.suffix, " -") && (number != "1" || s.label.unit != "days"):
		return strings.TrimSpace(number + s.suffix)
	case number == "1" && slices.Contains(dayUnits, s.label.unit):
		return "1 day"
	}
	return number + " " + s.label.unit
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
