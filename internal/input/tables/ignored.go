package tables

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file tells an ignored column that changes what a row means from one that does not. A heading only
// raises a suspicion. A value must bear it out, so "Active" with nothing but "yes" under it refuses nothing.

// A suspicion is one way in which a column may change what a row means.
type suspicion struct {
	// words raise it, if the heading has one of them. With none, every column but one of remarks does.
	words string
	// unless are words of the heading that lay it to rest.
	unless string
	// matters reports whether a cell bears it out. t is at the cell's row, and is nil in a grid.
	matters    func(t *sheet.Table, cell sheet.Extra) bool
	seems, fix string
}

const (
	// remarkWords head a column that is written for people.
	remarkWords = "note notes comment comments remark remarks description desc reason rationale justification contact email mail phone tel " +
		"signature signed manager requester requestor approver author ticket ref reference"
	// pastWords head a figure that is given for comparison.
	pastWords = "old previous prev prior former was current default peak observed actual average usage used utilisation utilization id by " +
		"updated changed modified reviewed"

	inUse    = "y yes true t 1 x on active enabled enable live approved ok valid current open inforce inuse production prod applied done confirmed ✓ ✔"
	notSo    = "n no false f 0"
	anything = "all any both * every always"
	noEnd    = "never open openended indefinite indefinitely permanent ongoing gtc untilfurthernotice no"
	// otherUnits are the units of time that no period is written in, and scales those of a number.
	otherUnits = "us µs micros microsecond microseconds ns nanos nanosecond nanoseconds days"
	scales     = "thousand thousands million millions 000s '000 '000s"

	removeRows = "remove the rows that are not to apply, and then the column"
	unitInCell = "write the unit in the period's cell, as in 5 min, or in its heading, as in Period (ms), and remove the column"
)

var (
	switchedOff = []suspicion{
		{words: "active enabled enable status state live valid apply applies use include included approved enforce enforced mode", unless: "by date on at from to until since time",
			matters: otherThan(inUse), seems: "say whether the row applies", fix: removeRows},
		{words: "inactive disabled disable deleted delete removed remove suspended retired cancelled canceled ignore skip exclude excluded exempt obsolete", unless: "by",
			matters: otherThan(notSo), seems: "say whether the row applies", fix: removeRows},
		{matters: oneOf("inactive disabled deleted suspended retired expired obsolete"), seems: "say whether the row applies", fix: removeRows},
	}
	endWords = "expiry expires expire expiration expired end ends until till thru through stop validto validity temporary temp"

	limitsSuspicions = slices.Concat([]suspicion{
		{matters: givesTimeUnit, seems: "give the unit of the period", fix: unitInCell},
		{matters: oneOf(scales), seems: "scale the limit", fix: "write each limit out in full, and remove the column"},
		{words: "scale multiplier multiply factor divisor " + scales, matters: otherThan("1 1.0 x1 1x 100% " + notSo),
			seems: "scale the limit or the period", fix: "write each figure out in full, and remove the column"},
		{words: "unit units uom measure", unless: "business bu name id", matters: givesOtherUnit,
			seems: "give the unit of the period or the limit", fix: "write the limit as a plain number and the period with its unit, as in 5 min, and remove the column"},
		{words: "period interval window timer duration per seconds secs milliseconds millis ms minutes mins hours", unless: pastWords + " unit units uom", matters: givesOtherPeriod,
			seems: "give a second period", fix: "keep one column of periods"},
		{words: endWords, matters: otherThan(noEnd), seems: "end the row's time in force",
			fix: "give the limit that follows a row of its own with an effective time, and remove the column"},
		{words: "effective start starts begin begins activation", unless: "by limit", matters: hasDigit,
			seems: "say when the row takes effect", fix: "give the date and the time in one column named effective"},
		{words: "time zone timezone tz", unless: pastWords + " created requested request submitted approved approval update", matters: besideEffective,
			seems: "say when the row takes effect", fix: "give the date, the time and any offset in one column named effective"},
		{words: "book instrument instruments symbol symbols ticker underlying product products security series class side direction scope weekday days condition except",
			matters: narrows, seems: "narrow the row to part of the flow",
			fix: "a limit covers all that its count adds, so name the book in the count, as in orders-complex, and remove the column"},
		{words: "limit limits threshold max maximum cap ceiling override", unless: pastWords + " date", matters: givesOtherLimit,
			seems: "give a second limit", fix: "give each limit a row of its own in the column limit, or a percentage in the column warn, and remove the column"},
		{words: "action", unless: pastWords, matters: givesOtherAction, seems: "give a second action", fix: "keep one column of actions"},
	}, switchedOff)

	unitsSuspicions = slices.Concat([]suspicion{
		{words: endWords + " effective", matters: otherThan(noEnd), seems: "say when the row applies",
			fix: "a units table has no dates, so list the units as they are now, and remove the column"},
		{words: "limit limits threshold max maximum cap", unless: pastWords, matters: givesStrayLimit,
			seems: "give a limit", fix: "limits are read only from the limits table, so move it there"},
		{words: "market markets exchange venue", unless: "old previous prev prior former was", matters: givesOtherMarket,
			seems: "give a second market", fix: "a unit is on one market, so keep one column of markets"},
		{words: "group", unless: pastWords + " code number no type size owner", matters: givesOtherGroup,
			seems: "give a second group", fix: "a unit is in one group, so keep one column of groups"},
	}, switchedOff)
)

// A review judges the ignored cells of one table.
type review struct {
	all     []suspicion
	raised  map[string][]suspicion // by heading
	refused map[int]bool           // by place: one error for a column is enough
}

func newReview(all []suspicion) *review {
	return &review{all: all, raised: map[string][]suspicion{}, refused: map[int]bool{}}
}

// check returns an error for each of a row's ignored cells that seems to change what the row means.
func (r *review) check(t *sheet.Table, cells []sheet.Extra) error {
	var faults []error
	for _, cell := range cells {
		if r.refused[cell.At] || isBlank(cell.Value) {
			continue
		}
		raised := r.raisedBy(cell.Heading)
		if i := slices.IndexFunc(raised, func(s suspicion) bool { return s.matters(t, cell) }); i >= 0 {
			r.refused[cell.At] = true
			faults = append(faults, fmt.Errorf("column %s is not read, but its %s seems to %s: %s; if it is only a remark, head it Notes",
				sheet.ColumnName(cell.At, cell.Heading), sheet.Quote(cell.Value), raised[i].seems, raised[i].fix))
		}
	}
	return errors.Join(faults...)
}

func (r *review) raisedBy(heading string) []suspicion {
	raised, met := r.raised[heading]
	if words := wordsOf(heading); !met && !hasWord(remarkWords, words...) {
		for _, s := range r.all {
			if (s.words == "" || hasWord(s.words, words...)) && !hasWord(s.unless, words...) {
				raised = append(raised, s)
			}
		}
	}
	r.raised[heading] = raised
	return raised
}

var (
	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	// runTogether are headings that databases spell as one word.
	runTogether = regexp.MustCompile(`^(is|period|time|limit|interval|end|expiry|expiration|start|max|valid)(active|enabled|units?|date|time|limit|until|ms|to)$`)
)

// wordsOf returns the words of a heading, however they are joined.
func wordsOf(heading string) []string {
	words := sheet.Words(camelHump.ReplaceAllString(heading, "$1 $2"))
	key := sheet.HeadingKey(heading)
	if key == "uom" {
		return []string{key}
	}
	if m := runTogether.FindStringSubmatch(key); m != nil {
		words = append(words, m[1], m[2])
	}
	if hasWord("to todate dateto validto activeto effectiveto", key) {
		words = append(words, "until")
	}
	return words
}

// hasWord reports whether a list of words with spaces between them has any of these.
func hasWord(list string, words ...string) bool {
	for word := range strings.FieldsSeq(list) {
		if slices.Contains(words, word) {
			return true
		}
	}
	return false
}

func oneOf(values string) func(*sheet.Table, sheet.Extra) bool {
	return func(_ *sheet.Table, cell sheet.Extra) bool { return hasWord(values, sheet.Key(cell.Value)) }
}

func otherThan(values string) func(*sheet.Table, sheet.Extra) bool {
	return func(_ *sheet.Table, cell sheet.Extra) bool { return !hasWord(values, sheet.Key(cell.Value)) }
}

func hasDigit(_ *sheet.Table, cell sheet.Extra) bool {
	return strings.ContainsFunc(cell.Value, unicode.IsDigit)
}

// own returns a column of the row that is judged. A grid has no such columns.
func own(t *sheet.Table, column int) string {
	if t == nil {
		return ""
	}
	return t.Text(column)
}

// ownPeriod returns the row's period with the unit in which it is read.
func ownPeriod(t *sheet.Table) string {
	if t == nil {
		return ""
	}
	return withUnit(t.Text(secondsColumn), newPeriodColumn(t.Heading(secondsColumn)).unit)
}

// samePeriod reports whether the row's period is the one in text.
func samePeriod(t *sheet.Table, text string) bool {
	if t == nil {
		return false
	}
	ours, ourErr := parsePeriod(t.Numbers, ownPeriod(t))
	theirs, theirErr := parsePeriod(t.Numbers, text)
	return ourErr == nil && theirErr == nil && ours == theirs
}

// givesTimeUnit reports a unit of time, under whatever heading, other than the one in which the row's period is read.
func givesTimeUnit(t *sheet.Table, cell sheet.Extra) bool {
	key := brackets.Replace(sheet.Key(cell.Value))
	unit := timeUnits[key]
	// Short forms are also initials and countries, so they count only where a unit is to be expected.
	if unit == "" && !hasWord(otherUnits, key) || len(key) < 3 && cell.Heading != "" && !hasWord("unit units uom", wordsOf(cell.Heading)...) {
		return false
	}
	if t == nil {
		return unit != "s"
	}
	return isBare(t.Text(secondsColumn)) && !samePeriod(t, t.Text(secondsColumn)+" "+key)
}

// givesOtherUnit reports a unit that is not known to change nothing. Units of time are for givesTimeUnit.
func givesOtherUnit(t *sheet.Table, cell sheet.Extra) bool {
	key := brackets.Replace(sheet.Key(cell.Value))
	if sheet.HeadingKey(cell.Heading) == "unit" { // beside the column target, it may hold business units
		return hasWord("k m d day % percent pct", key) && !rule.SameName(cell.Value, own(t, targetColumn))
	}
	return timeUnits[key] == "" && !samePeriod(t, cell.Value) &&
		!hasWord("order orders contract contracts lots trade trades curtailments count each number usd $ dollars", key)
}

func givesOtherPeriod(t *sheet.Table, cell sheet.Extra) bool {
	unit, _ := periodUnit(sheet.HeadingKey(cell.Heading))
	if samePeriod(t, withUnit(cell.Value, unit)) {
		return false
	}
	_, err := parsePeriod(sheet.DecimalPoint, cell.Value)
	return err == nil || hasDigit(t, cell) || hasWord("fixed tumbling calendar", sheet.Key(cell.Value))
}

func besideEffective(t *sheet.Table, cell sheet.Extra) bool {
	return !isBlank(own(t, effectiveColumn)) && !hasWord("et est edt eastern local exchange", sheet.Key(cell.Value))
}

// narrows reports any part of the flow but the book that the row's count has anyway.
func narrows(t *sheet.Table, cell sheet.Extra) bool {
	book, bookErr := ParseBook(cell.Value)
	count, countErr := lookUp(counts, rule.ParseCount, own(t, countColumn))
	if bookErr == nil && countErr == nil && (count == countOf[orders][book] || count == countOf[contracts][book]) {
		return false
	}
	return !hasWord(anything+" options", sheet.Key(cell.Value))
}

func givesOtherLimit(t *sheet.Table, cell sheet.Extra) bool {
	if hasWord("soft percent percentage %", sheet.Key(cell.Value)) {
		return true
	}
	return hasDigit(t, cell) && cell.Value != own(t, limitColumn)
}

func givesOtherAction(t *sheet.Table, cell sheet.Extra) bool {
	theirs, err := ParseAction(cell.Value)
	ours, _ := ParseAction(own(t, actionColumn))
	return err == nil && theirs != ours
}

// givesStrayLimit reports a limit in a units table, unless the file has counts too, and so serves as both tables.
func givesStrayLimit(t *sheet.Table, cell sheet.Extra) bool {
	isCount := func(other sheet.Extra) bool { return hasWord("count counter", sheet.HeadingKey(other.Heading)) }
	return hasDigit(t, cell) && !slices.ContainsFunc(t.Extras(), isCount)
}

func givesOtherMarket(t *sheet.Table, cell sheet.Extra) bool {
	theirs, err := lookUp(markets, rule.ParseMarket, cell.Value)
	ours, _ := lookUp(markets, rule.ParseMarket, t.Text(marketColumn))
	return err == nil && theirs != ours
}

// givesOtherGroup reports a group that the row would otherwise lack, or one that is headed as a further one.
func givesOtherGroup(t *sheet.Table, cell sheet.Extra) bool {
	further := strings.ContainsFunc(cell.Heading, unicode.IsDigit) || hasWord("new second secondary other additional parent", wordsOf(cell.Heading)...)
	alias := slices.Contains(unitsLayout.Columns[groupColumn].Aliases, sheet.HeadingKey(cell.Heading))
	return further && !rule.SameName(cell.Value, t.Text(groupColumn)) || alias && isBlank(t.Text(groupColumn))
}
