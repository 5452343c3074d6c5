package sheet

import (
	"math"
	"strconv"
	"strings"
)

// This file shows a number as a section of a format does.

// decimal writes v to the fifteen digits that a spreadsheet has, so a formula's 19999.999999999996 is 20000.
func decimal(v float64) string {
	if v != math.Trunc(v) {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 14, 64), 64)
	}
	if size := math.Abs(v); size >= 1e21 || size < 1e-9 && v != 0 {
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// scaled returns the number that the section shows for v, before it is rounded.
func (s *section) scaled(v float64) float64 {
	return v * math.Pow10(2*s.percents) / math.Pow10(3*s.thousands)
}

// rounds reports whether the section lacks the digits to show all of v, which is scaled.
func (s *section) rounds(v float64) bool {
	switch {
	case s.general:
		return false
	case s.scientific:
		return len(strings.Trim(strings.ReplaceAll(decimal(v), ".", ""), "-0")) > 1+len(s.decimals)
	case s.denominator != "":
		least, most := atoi(s.denominator), atoi(s.denominator)
		if !allDigits(s.denominator) || least == 0 {
			least, most = 1, int(math.Pow10(min(len(s.denominator), 3)))-1
		}
		for d := least; d <= most; d++ {
			if parts := v * float64(d); math.Abs(parts-math.Round(parts)) < 1e-9 {
				return false
			}
		}
		return true
	}
	number := decimal(v)
	_, decimals, _ := strings.Cut(number, ".")
	return len(decimals) > len(s.decimals) || strings.Contains(number, "e")
}

// digits returns v, which is scaled, with the section's leading and trailing zeros, its
// thousands marks and the text between its digits. It rounds nothing.
func (s *section) digits(v float64) string {
	if s.general || s.scientific || s.denominator != "" {
		return decimal(v)
	}
	whole, decimals, _ := strings.Cut(decimal(math.Abs(v)), ".")
	whole = strings.Repeat("0", max(0, len(strings.TrimLeft(s.whole, "#"))-len(whole))) + whole
	decimals += strings.Repeat("0", max(0, len(strings.TrimRight(s.decimals, "#"))-len(decimals)))
	var b strings.Builder
	if v < 0 {
		b.WriteByte('-')
	}
	for i := range len(whole) {
		b.WriteByte(whole[i])
		switch left := len(whole) - 1 - i; {
		case left == 0:
		case s.grouped && left%3 == 0:
			b.WriteByte(',')
		case left <= len(s.between):
			b.WriteString(s.between[len(s.between)-left])
		}
	}
	if decimals != "" {
		b.WriteString("." + decimals)
	}
	return b.String()
}

// padsWithZeros reports whether the section is one such as 0000, which makes 42 the name 0042.
func (s *section) padsWithZeros() bool {
	return len(strings.TrimLeft(s.whole, "#")) > 1 && s.decimals == "" && !s.grouped && s.thousands == 0 && !s.scientific &&
		s.denominator == "" && strings.Join(s.between, "") == ""
}
