package sheet

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/nfp"
)

// A numberFormat is a parsed code such as #,##0" min";;"-". The zero value is one that could not be parsed.
type numberFormat struct {
	numbers []section // for numbers above, below and at zero, unless they have conditions
	text    *section
}

// A section says how some of the values in a format are shown.
type section struct {
	operator string // of its condition, if it has one
	operand  float64

	prefix, suffix string // the text before and after the digits; with no digits, all is prefix
	// The places for digits before the decimal point, each 0 or #, and the text
	// that follows each of them but the last.
	whole       string
	between     []string
	decimals    string // likewise, after the point
	general     bool   // it has General or @ in place of digits
	grouped     bool
	thousands   int // how many times the value is divided by 1,000
	percents    int // how many times it is multiplied by 100
	scientific  bool
	denominator string // of a fraction: digits, or a ? for each

	date, timeOfDay bool
	largest, step   time.Duration // the largest and the smallest part of a time that it shows
	elapsed         bool          // the largest part does not wrap around, as in [h]

	label label
}

// maxFormatBytes is four times as many as Excel allows characters.
const maxFormatBytes = 1024

func parseFormat(code string) (f numberFormat) {
	if len(code) > maxFormatBytes {
		return numberFormat{}
	}
	code = spellOut(code)
	if strings.TrimSpace(code) == "" {
		code = "General"
	}
	parser := nfp.NumberFormatParser()
	for i, parsed := range parser.Parse(code) {
		s, ok := parseSection(parsed.Items)
		switch {
		case !ok:
			return numberFormat{}
		case parsed.Type == nfp.TokenSectionText:
			f.text = &s
			if i == 0 { // then it serves for numbers too
				f.numbers = append(f.numbers, s)
			}
		default:
			f.numbers = append(f.numbers, s)
		}
	}
	return f
}

// The pieces of a code, of which the first that fits is taken.
var codePiece = regexp.MustCompile(`(?is)"[^"]*"?|[\\_*].?|\[[^\]]*\]|general|am/pm|a/p|上午/下午|e[+-]|[?#0]+/(?:[?#]+|[0-9]+)|,+|.`)

// spellOut rewrites a code in the forms that nfp parses rightly. nfp takes digits and marks
// inside quotes for code, and loses a second comma, but it is right about whatever follows a
// backslash. Padding and filling only move the value within its cell, so they are left out.
func spellOut(code string) string {
	return codePiece.ReplaceAllStringFunc(code, func(piece string) string {
		switch first := piece[0]; {
		case first == '"':
			return escapeEach(strings.Trim(piece, `"`))
		case first == '_', first == '*':
			return ""
		case first == '\\', first == '[' && len(piece) > 1, strings.EqualFold(piece, "general"):
			return piece
		case first == ',':
			return "," + escapeEach(piece[1:])
		case piece == "?":
			return "#"
		case len(piece) == 1 && strings.Contains("0#.%;@abdeghmrsyABDEGHMRSY", piece):
			return piece
		case len(piece) == 2 && first|0x20 == 'e':
			return "E+"
		}
		above, below, slashed := strings.Cut(piece, "/")
		switch {
		case !slashed || above == "":
			return escapeEach(piece)
		case strings.Contains("?#0", above[:1]):
			return "?/" + strings.ReplaceAll(below, "#", "?")
		}
		return `\ AM/PM`
	})
}

func escapeEach(text string) string {
	var b strings.Builder
	for _, r := range text {
		b.WriteByte('\\')
		b.WriteRune(r)
	}
	return b.String()
}

func parseSection(tokens []nfp.Token) (s section, ok bool) {
	var rest []nfp.Token
	for _, token := range tokens {
		switch token.TType {
		case nfp.TokenTypeColor, nfp.TokenTypeSwitchArgument, nfp.TokenTypeUnknown: // the last is such as [Color10]
		case nfp.TokenTypeCondition:
			operand, err := strconv.ParseFloat(strings.TrimSpace(token.Parts[1].Token.TValue), 64)
			if err != nil {
				return s, false
			}
			s.operator, s.operand = token.Parts[0].Token.TValue, operand
		case nfp.TokenTypeCurrencyLanguage:
			tag, isTag := strings.CutPrefix(strings.TrimSuffix(token.TValue, "]"), "[$")
			if !isTag {
				return s, false
			}
			// A currency does not change a value, but people also put units there.
			if currency, _, _ := strings.Cut(tag, "-"); isUnit(currency) {
				rest = append(rest, nfp.Token{TType: nfp.TokenTypeLiteral, TValue: currency})
			}
		default:
			rest = append(rest, token)
		}
	}
	if showsTime(rest) {
		s.readTime(rest)
		return s, true
	}
	s.readNumber(rest)
	s.label = labelOf(&s)
	return s, true
}

// showsTime reports whether a section is for dates or times. Scripts write codes such as 0 min and
// BD0 without quotes, so letters are not a time if there are digits other than the decimals of seconds.
func showsTime(tokens []nfp.Token) (is bool) {
	seconds := false
	for _, token := range tokens {
		switch token.TType {
		case nfp.TokenTypeDateTimes, nfp.TokenTypeElapsedDateTimes:
			is, seconds = true, seconds || token.TValue[0]|0x20 == 's'
		case nfp.TokenTypeZeroPlaceHolder, nfp.TokenTypeHashPlaceHolder, nfp.TokenTypeGeneral, nfp.TokenTypeTextPlaceHolder:
			if !seconds {
				return false
			}
		}
	}
	return is
}

func (s *section) readTime(tokens []nfp.Token) {
	show := func(part time.Duration) {
		s.largest = max(s.largest, part)
		if s.step == 0 || part < s.step {
			s.step = part
		}
	}
	for _, token := range tokens {
		code := strings.ToLower(token.TValue)
		switch token.TType {
		case nfp.TokenTypeZeroPlaceHolder:
			for range min(len(code), 6) {
				s.step = max(s.step/10, time.Microsecond)
			}
		case nfp.TokenTypeDateTimes, nfp.TokenTypeElapsedDateTimes:
			s.elapsed = s.elapsed || token.TType == nfp.TokenTypeElapsedDateTimes
			switch {
			case code == "am/pm":
				s.timeOfDay = true
			case code[0] == 'h':
				show(time.Hour)
			case code == "m", code == "mm":
				show(time.Minute)
			case code[0] == 's':
				show(time.Second)
			default:
				s.date = true
			}
		}
	}
	// With no hours or seconds beside it, m is a month.
	s.date = s.date || s.step == 0 || s.largest == time.Minute && s.step == time.Minute && !s.elapsed
}

func (s *section) readNumber(tokens []nfp.Token) {
	var text string // since the last digit
	var point, begun bool
	commas := 0 // since the last digit, with no text before them
	for _, token := range tokens {
		switch token.TType {
		case nfp.TokenTypeZeroPlaceHolder, nfp.TokenTypeHashPlaceHolder, nfp.TokenTypeDigitalPlaceHolder, nfp.TokenTypeDenominator,
			nfp.TokenTypeGeneral, nfp.TokenTypeTextPlaceHolder:
			if !begun {
				s.prefix, text = text, ""
			}
			s.addDigits(token, text, point)
			s.grouped = s.grouped || commas > 0
			begun, text, commas = true, "", 0
		case nfp.TokenTypeDecimalPoint:
			if text != "" && begun || s.general { // a full stop, as in 0 min.
				text += token.TValue
				continue
			}
			point, s.thousands, commas = true, s.thousands+commas, 0
		case nfp.TokenTypeExponential:
			s.scientific = true
		case nfp.TokenTypeFraction:
			s.denominator = "/"
		case nfp.TokenTypePercent:
			s.percents++
			text += "%"
		default:
			if token.TValue == "," && begun && text == "" && (commas > 0 || token.TType == nfp.TokenTypeThousandsSeparator) {
				commas++
			} else {
				text += token.TValue
			}
		}
	}
	s.thousands += commas
	if begun {
		s.suffix = text
	} else {
		s.prefix = text
	}
}

// addDigits adds places for digits, which come after text.
func (s *section) addDigits(token nfp.Token, text string, point bool) {
	switch {
	case token.TType == nfp.TokenTypeGeneral, token.TType == nfp.TokenTypeTextPlaceHolder:
		s.general = true
	case s.denominator != "":
		s.denominator = token.TValue
	case s.scientific: // the exponent's
	case point:
		s.decimals += token.TValue
	default:
		for _, place := range token.TValue {
			if s.whole != "" {
				s.between = append(s.between, text)
			}
			s.whole, text = s.whole+string(place), ""
		}
	}
}

// sectionFor returns the section that shows v, or nil if none does.
func (f numberFormat) sectionFor(v float64) *section {
	for i := range f.numbers {
		s, last := &f.numbers[i], i == len(f.numbers)-1
		operator := s.operator
		switch {
		case operator != "":
		case last:
			return s
		case i == 1:
			operator = "<"
		case len(f.numbers) == 2:
			operator = ">="
		default:
			operator = ">"
		}
		if v < s.operand && strings.Contains(operator, "<") || v > s.operand && strings.Contains(operator, ">") ||
			v == s.operand && strings.Contains(operator, "=") {
			return s
		}
	}
	return nil
}

func (s *section) hasDigits() bool { return s.general || s.whole != "" || s.decimals != "" }

func (s *section) isTime() bool { return s.date || s.step != 0 }
