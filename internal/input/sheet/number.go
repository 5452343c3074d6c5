package sheet

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"unicode"
)

// Numbers is a way of writing numbers.
type Numbers uint8

// The ways. A file with semicolons between its cells has DecimalComma, and any
// other DecimalPoint, unless its own numbers show otherwise.
const (
	DecimalPoint Numbers = iota // 20,000.0
	DecimalComma                // 20.000,0
)

var (
	// A number is a sign, digits with marks among them, and an exponent.
	numberForm = regexp.MustCompile(`^([+-]?)([0-9][0-9., ]{0,40})(?:[eE]([+-]?[0-9]{1,2}))?$`)
	// One mark before three digits may be either a decimal or a thousands mark.
	eitherWay = regexp.MustCompile(`^[1-9][0-9]{0,2}[.,][0-9]{3}$`)
	// Groups are of three digits, or of two and a last of three, as in India.
	groupedForm = regexp.MustCompile(`^(?:[1-9][0-9]{0,2}(?: [0-9]{3})+|[1-9][0-9]?(?: [0-9]{2})+ [0-9]{3})$`)

	errNotNumber = errors.New("is not a number")
)

// Int reads a whole number from least to most. An error begins with the value, or with its cell.
func (n Numbers) Int(s string, least, most int64) (int64, error) {
	if err := refusal(s); err != nil {
		return 0, err
	}
	r, err := n.exact(s)
	if err == nil && !r.IsInt() {
		err = errors.New("is not whole")
	}
	if err == nil && (!r.Num().IsInt64() || r.Num().Int64() < least || r.Num().Int64() > most) {
		err = errors.New("is out of range")
	}
	if err != nil {
		return 0, fmt.Errorf("%s %w: expected a whole number from %d to %d", Quote(s), err, least, most)
	}
	return r.Num().Int64(), nil
}

// Digits is the fast way to read a cell that holds only 1 to 18 digits.
func Digits(cell []byte) (v int64, ok bool) {
	for _, c := range cell {
		if c-'0' > 9 {
			return 0, false
		}
		v = v*10 + int64(c-'0')
	}
	return v, len(cell) > 0 && len(cell) <= 18
}

// Quick reads the usual forms of a whole number without allocating: 12500,
// 12500.0 and the file's own 12,500. It leaves the others to Int.
func (n Numbers) Quick(cell []byte) (v int64, ok bool) {
	v, ok = Digits(cell)
	if ok || len(cell) < 3 {
		return v, ok
	}
	if end := len(cell) - 2; (cell[end] == '.' || cell[end] == ',') && cell[end+1] == '0' {
		return Digits(cell[:end])
	}
	if at := len(cell) - 4; at >= 1 && at <= 3 && cell[at] == ",."[n] && cell[0] != '0' {
		thousands, ok := Digits(cell[:at])
		rest, alsoOK := Digits(cell[at+1:])
		return thousands*1000 + rest, ok && alsoOK
	}
	return 0, false
}

// exact reads a number without rounding.
func (n Numbers) exact(s string) (*big.Rat, error) {
	m := numberForm.FindStringSubmatch(strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '\'' || r == '’' || r == '_' {
			return ' '
		}
		return toASCII(r)
	}, strings.TrimSpace(s)))
	if m == nil {
		return nil, errNotNumber
	}
	sign, digits, exponent := m[1], m[2], m[3]
	whole, fraction, err := n.cutDecimal(digits, exponent != "")
	if err != nil {
		return nil, err
	}
	if e := atoi(exponent); e >= 11 && len(fraction) == 5 && fraction[4] != '0' {
		return nil, errors.New("was rounded to six digits by a spreadsheet")
	}
	if exponent == "" {
		exponent = "0"
	}
	r, ok := new(big.Rat).SetString(sign + whole + "." + fraction + "0e" + exponent)
	if !ok {
		return nil, errNotNumber
	}
	return r, nil
}

// cutDecimal splits digits at their decimal mark, and drops thousands marks.
func (n Numbers) cutDecimal(digits string, scientific bool) (whole, fraction string, err error) {
	whole = digits
	if at := strings.LastIndexAny(digits, ".,"); at >= 0 {
		decimal := strings.IndexByte(digits, digits[at]) == at
		if !scientific && eitherWay.MatchString(digits) {
			if digits[at] != ",."[n] {
				return "", "", fmt.Errorf("could be %s or have three decimals", digits[:at]+digits[at+1:])
			}
			decimal = false
		}
		if decimal {
			whole, fraction = digits[:at], digits[at+1:]
		}
	}
	if at := strings.IndexAny(whole, "., "); at >= 0 {
		mark := whole[at : at+1]
		if !groupedForm.MatchString(strings.ReplaceAll(whole, mark, " ")) {
			return "", "", errNotNumber
		}
		whole = strings.ReplaceAll(whole, mark, "")
	}
	if !allDigits(whole + fraction) {
		return "", "", errNotNumber
	}
	return whole, fraction, nil
}

func allDigits[T string | []byte](s T) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return len(s) > 0
}

// atoi reads a short run of digits that a pattern has matched, perhaps signed or empty.
func atoi(s string) int {
	v, _ := Digits([]byte(strings.TrimLeft(s, "+-")))
	if strings.HasPrefix(s, "-") {
		v = -v
	}
	return int(v)
}
