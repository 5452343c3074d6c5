package tables

import (
	"regexp"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file says which values of an ignored column are known to matter. The headings that they go with are in ignored.go.

func oneOf(values string) func(*sheet.Table, sheet.Extra) bool {
	return func(_ *sheet.Table, cell sheet.Extra) bool { return hasWord(values, sheet.Key(cell.Value)) }
}

// own returns a column of the row that is judged. A grid has no such columns.
func own(t *sheet.Table, column int) string {
	if t == nil {
		return ""
	}
	return t.Text(column)
}

// samePeriod reports whether the row's period, in the unit in which it is read, is the one in text.
func samePeriod(t *sheet.Table, text string) bool {
	if t == nil {
		return false
	}
	ours, ourErr := parsePeriod(t.Numbers, withUnit(t.Text(secondsColumn), newPeriodColumn(t.Heading(secondsColumn)).unit))
	theirs, theirErr := parsePeriod(t.Numbers, text)
	return ourErr == nil && theirErr == nil && ours == theirs
}

// unitKey spells a unit such as "(ms)" or "minute(s)" as a period would.
func unitKey(value string) string { return brackets.Replace(sheet.Key(value)) }

// givesOtherUnit reports any value beside a bare period but the unit in which that is read.
func givesOtherUnit(t *sheet.Table, cell sheet.Extra) bool {
	key := unitKey(cell.Value)
	if t == nil {
		return timeUnits[key] != "s"
	}
	return isBare(t.Text(secondsColumn)) && !samePeriod(t, t.Text(secondsColumn)+" "+key) && !samePeriod(t, cell.Value)
}

// givesTimeUnit is givesOtherUnit for a value that is a unit of time. Under Unit, the row's own target is none.
func givesTimeUnit(t *sheet.Table, cell sheet.Extra) bool {
	return isTimeUnit(unitKey(cell.Value)) && !rule.SameName(cell.Value, own(t, targetColumn)) && givesOtherUnit(t, cell)
}

// spellsTimeUnit is givesTimeUnit for a heading under which one letter is more likely a code.
func spellsTimeUnit(t *sheet.Table, cell sheet.Extra) bool {
	return len(cell.Value) > 1 && givesTimeUnit(t, cell)
}

// namesTimeUnit is givesTimeUnit for a heading that says nothing. The value must then be a word that is no code or name.
func namesTimeUnit(t *sheet.Table, cell sheet.Extra) bool {
	return hasWord("millisecond milliseconds millis msec minute minutes mins hour hours", unitKey(cell.Value)) && givesTimeUnit(t, cell)
}

// givesDay reports a word such as daily beside a bare period.
func givesDay(t *sheet.Table, cell sheet.Extra) bool {
	return wholeDay.MatchString(sheet.Key(cell.Value)) && givesOtherUnit(t, cell)
}

// givesScale reports a value such as K. An m that repeats the unit of the period is none.
func givesScale(t *sheet.Table, cell sheet.Extra) bool {
	key := unitKey(cell.Value)
	if key == "m" && samePeriod(t, own(t, secondsColumn)+" m") {
		return false
	}
	return hasWord(scales, key) && !rule.SameName(cell.Value, own(t, targetColumn))
}

var factorOfOne = regexp.MustCompile(`^x?(?:1(?:[.,]00?)?|100%)x?$`)

func givesFactor(_ *sheet.Table, cell sheet.Extra) bool {
	return hasDigit(cell.Value) && !factorOfOne.MatchString(sheet.Key(cell.Value))
}

var anotherPrefix = regexp.MustCompile(`^` + another + `((?:period|time|interval|window|seconds).*)`)

// furtherPeriod reads a heading such as "Period (ms)" or "New Period", as periodUnit does.
func furtherPeriod(subject string) (unit string, isPeriod bool) {
	return periodUnit(anotherPrefix.ReplaceAllString(subject, "$2"))
}

func isFurtherPeriod(subject string) bool {
	_, isPeriod := furtherPeriod(subject)
	return isPeriod
}

func givesOtherPeriod(t *sheet.Table, cell sheet.Extra) bool {
	unit, _ := furtherPeriod(subjectOf(cell.Heading))
	text := withUnit(cell.Value, unit)
	_, err := parsePeriod(sheet.DecimalPoint, text)
	return !samePeriod(t, text) && (err == nil || isFigure(cell.Value) && isBare(cell.Value))
}

var (
	namedDay = regexp.MustCompile(`(?i)^(?:(?:mon|tues|wednes|thurs|fri|to)day|tomorrow|eod)$`)
	// farOff is how databases write "never". A workbook stores the last day of 9999 as 2958465.
	farOff = regexp.MustCompile(`9999|2999|2099|^2958465$`)
)

func givesEnd(_ *sheet.Table, cell sheet.Extra) bool {
	return hasDigit(cell.Value) && cell.Value != "0" && !farOff.MatchString(cell.Value) || namedDay.MatchString(cell.Value)
}

func givesOtherStart(t *sheet.Table, cell sheet.Extra) bool {
	return hasDigit(cell.Value) && cell.Value != own(t, effectiveColumn)
}

func besideEffective(t *sheet.Table, cell sheet.Extra) bool {
	return !isBlank(own(t, effectiveColumn)) && !hasWord("et est edt eastern local exchange america/newyork", sheet.Key(cell.Value))
}

func isNotAll(_ *sheet.Table, cell sheet.Extra) bool {
	return cell.Value != "*" && !hasWord("all any every", sheet.Words(cell.Value)...)
}

var ticker = regexp.MustCompile(`^[A-Z]{1,5}$`)

// narrows reports a side, an instrument's ticker, or a book other than the one that the row's count has anyway.
func narrows(t *sheet.Table, cell sheet.Extra) bool {
	book, err := ParseBook(cell.Value)
	if err != nil {
		return hasWord("buy sell b s bid ask offer", sheet.Key(cell.Value)) ||
			hasWord("instrument instruments", subjectOf(cell.Heading)) && ticker.MatchString(cell.Value) && isNotAll(t, cell)
	}
	count, err := lookUp(counts, rule.ParseCount, own(t, countColumn))
	return err != nil || count != countOf[orders][book] && count != countOf[contracts][book]
}

func givesOtherLimit(t *sheet.Table, cell sheet.Extra) bool {
	if t != nil {
		ours, ourErr := t.Numbers.Int(t.Text(limitColumn), 0, rule.MaxLimit)
		if theirs, err := t.Numbers.Int(cell.Value, 0, rule.MaxLimit); err == nil && ourErr == nil {
			return theirs != ours
		}
	}
	return figureForm.MatchString(cell.Value) && cell.Value != own(t, limitColumn)
}

func ownAction(t *sheet.Table) rule.Action {
	action, err := ParseAction(own(t, actionColumn))
	if err != nil {
		count, _ := ParseCount(own(t, countColumn))
		return count.DefaultAction()
	}
	return action
}

func givesOtherAction(t *sheet.Table, cell sheet.Extra) bool {
	theirs, err := ParseAction(cell.Value)
	return err == nil && theirs != ownAction(t)
}

// contradictsAction reports a yes or a no to cancelling orders that the row's action does not agree with.
func contradictsAction(t *sheet.Table, cell sheet.Extra) bool {
	if action := ownAction(t); action == rule.DeleteAndBlock || action == rule.DeleteDayAndBlock {
		return hasWord(saysNo+" f 0", sheet.Key(cell.Value))
	}
	return hasWord(saysYes, sheet.Key(cell.Value))
}

// givesStrayLimit reports a limit in a units table, unless the file has counts too, and so serves as both tables.
func givesStrayLimit(t *sheet.Table, cell sheet.Extra) bool {
	isCount := func(other sheet.Extra) bool { return hasWord("count counter", sheet.HeadingKey(other.Heading)) }
	return figureForm.MatchString(cell.Value) && !slices.ContainsFunc(t.Extras(), isCount)
}

func givesOtherMarket(t *sheet.Table, cell sheet.Extra) bool {
	theirs, err := lookUp(markets, rule.ParseMarket, cell.Value)
	ours, _ := lookUp(markets, rule.ParseMarket, t.Text(marketColumn))
	return err == nil && theirs != ours
}

func givesOtherGroup(t *sheet.Table, cell sheet.Extra) bool {
	return !rule.SameName(cell.Value, t.Text(groupColumn))
}

// givesOnlyGroup reports a group for a unit that is read as having none.
func givesOnlyGroup(t *sheet.Table, _ sheet.Extra) bool { return isBlank(t.Text(groupColumn)) }
