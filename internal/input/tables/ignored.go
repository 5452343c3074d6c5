package tables

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file tells an ignored column that changes what a row means from one that does not.
//
// The daemon reads its tables at every start, so a wrong refusal stops an exchange's protection. A column is therefore
// refused only if its whole heading is one that changes a row, and a value under it is known to matter. Any other gets a warning.
// The one exception is a word such as "minutes" beside a bare period, which can mean nothing else under any heading.

// A suspicion is one way in which a column may change what a row means.
type suspicion struct {
	// heading is given the whole heading, as subjectOf spells it.
	heading func(subject string) bool
	// matters reports whether a cell bears it out. t is at the cell's row, and is nil in a grid.
	matters    func(t *sheet.Table, cell sheet.Extra) bool
	seems, fix string
}

// Parts of the patterns for headings.
const (
	aside       = `(\(.*\))?`
	another     = `(new|revised|second|secondary|other|additional|temp|temporary|override)`
	periodNouns = `(rolling|counting)?(period|timer?|interval|window|duration|seconds)+`
)

// Values, as sheet.Key spells them.
const (
	saysYes = "y yes true t 1 x ✓ ✔"
	saysNo  = "n no false off"
	notLive = saysNo + " inactive notactive notenabled notlive notinuse disabled deleted removed suspended retired terminated expired obsolete superseded" +
		" pending pendingapproval draft proposed onhold rejected notapproved withdrawn cancelled canceled"
	scales = "k m mn thousand thousands million millions 000 000s '000 '000s"
)

const (
	applies    = "say whether the row applies"
	removeRows = "remove the rows that are not to apply, and then the column"
	unitInCell = "write the unit in the period's cell, as in 5 min, or in its heading, as in Period (ms), and remove the column"
	inFull     = "write each figure out in full, and remove the column"
)

var (
	endHeading = whole(`(expiry|expires?|expiration|ends?|stop|(valid|active|effective|applies|good)?(to|until|till|thru|through)|validity)(date|time|on|at)*` + aside)

	switchedOff = []suspicion{
		{whole(`(is|row|limit|unit)?(active|enabled?|live|valid|apply|applies|use|inuse|included?|approved|enforced?|inforce|ineffect|onoff)(flag|ind|indicator|yn|yesno)?` + aside),
			oneOf(notLive + " f 0"), applies, removeRows},
		{whole(`(row|record|limit|unit|approval)?(status|state)|mode|flag|(is)?current`), oneOf(notLive), applies, removeRows},
		{whole(`(is)?(inactive|disabled?|deleted?|removed?|suspended|retired|cancell?ed|ignored?|skip|excluded?|exempt|obsolete|superseded|expired)` + aside),
			oneOf(saysYes), applies, removeRows},
		{whole(`(change|request|op|operation)(type)?`), oneOf("delete deleted deletion remove removed removal"), applies, removeRows},
	}

	// timelessSuspicions are those of a limit that have nothing to do with dates.
	timelessSuspicions = slices.Concat([]suspicion{
		{isFurtherPeriod, givesOtherPeriod, "give a second period", "keep one column of periods"},
		{whole(`|` + periodNouns + `(units?|uom|type|in|scale|base|basis|frame|resolution|granularity|desc|description|code)*` + aside +
			`|(default)?(units?|uom|einheit|scale|measure|resolution|granularity)(of(time|period|measure))?`), givesTimeUnit, "give the unit of the period", unitInCell},
		{isNoRemark, namesTimeUnit, "give the unit of the period", unitInCell},
		{whole(`unittype`), spellsTimeUnit, "give the unit of the period", unitInCell},
		{whole(periodNouns + `(units?|uom)`), givesOtherUnit, "give the unit of the period", unitInCell},
		{whole(periodNouns + `(type|basis)`), givesDay, "give the unit of the period", unitInCell},
		{whole(`|(limits?|threshold|figures|values)?(units?|uom|in|scale|multiplier)`), givesScale, "scale the limit", inFull},
		{whole(`(limit|period)?(scale|scaling|multiplier|multiplyby|factor|scalefactor|divisor)`), givesFactor, "scale the limit or the period", inFull},
		{whole(`(symbol|ticker|underlying|series|optionclass|instrumentid|securityid)(s|es)?`), isNotAll, "narrow the row to part of the flow", wholeFlow},
		{whole(`(order)?book|instrument(type)?s?|side|direction`), narrows, "narrow the row to part of the flow", wholeFlow},
		{whole(another + `?(limit|threshold)([0-9]|override)?|override`), givesOtherLimit, "give a second limit",
			"give each limit a row of its own in the column limit, or a percentage in the column warn, and remove the column"},
		{whole(another + `?action(type|[0-9])?`), givesOtherAction, "give a second action", "keep one column of actions"},
		{whole(`(cancel|delete|pull)(all|open|resting)*orders` + aside), contradictsAction, "give a second action",
			"write block or delete-and-block in the column action, and remove the column"},
	}, switchedOff)

	limitsSuspicions = slices.Concat(timelessSuspicions, []suspicion{
		{endHeading, givesEnd, "end the row's time in force", "give the limit that follows a row of its own with an effective time, and remove the column"},
		{whole(`(effective|starts?|begins?|activation|(valid|applies)from)(date|time|from|on|at)*` + aside), givesOtherStart, "say when the row takes effect",
			"give the date and the time in one column named effective"},
		{whole(`time|timezone|tz`), besideEffective, "say when the row takes effect", "give the date, the time and any offset in one column named effective"},
	})

	// A unit's start date is not among these: a unit that is listed early is protected early, which harms nobody.
	unitsSuspicions = slices.Concat([]suspicion{
		{endHeading, givesEnd, "say when the row applies", "a units table has no dates, so list the units as they are now, and remove the column"},
		{whole(`(order|contract|volume|rate)?(limit|threshold)s?|max(orders|ordercount|contracts|tradevolume)`), givesStrayLimit,
			"give a limit", "limits are read only from the limits table, so move it there"},
		{whole(another + `?(market|exchange|venue)[s0-9]?`), givesOtherMarket, "give a second market", "a unit is on one market, so keep one column of markets"},
		{whole(another + `group|group[0-9]`), givesOtherGroup, "give a second group", "a unit is in one group, so keep one column of groups"},
		{whole(strings.Join(unitsLayout.Columns[groupColumn].Aliases, "|") + `|countingprogram(me)?`), givesOnlyGroup,
			"give the unit's group", "a unit is in one group, so keep one column of groups, and head it group"},
	}, switchedOff)
)

const wholeFlow = "a limit covers all that its count adds, so name the book in the count, as in orders-complex, and remove the column"

// whole returns a test of whether all of a heading fits the pattern. That is compiled at its first
// use, because the programs link these patterns, and most runs meet no column that is ignored.
func whole(pattern string) func(string) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:` + pattern + `)$`) })
	return func(heading string) bool { return compiled().MatchString(heading) }
}

var isRemark = whole(`.*(notes?|comments?|remarks?)`)

func isNoRemark(subject string) bool { return !isRemark(subject) }

var headingMarks = strings.NewReplacer("?", "", ".", "", "/", "", "[", "(", "]", ")")

func subjectOf(heading string) string { return headingMarks.Replace(sheet.HeadingKey(heading)) }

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
		if r.refused[cell.At] {
			continue
		}
		if s := r.borneOut(t, cell); s != nil {
			r.refused[cell.At] = true
			faults = append(faults, fmt.Errorf("column %s is not read, but its %s seems to %s: %s; if it is only a remark, head it Notes",
				sheet.ColumnName(cell.At, cell.Heading), sheet.Quote(cell.Value), s.seems, s.fix))
		}
	}
	return errors.Join(faults...)
}

// borneOut returns the first suspicion that both the cell's heading and its value fit, or nil.
func (r *review) borneOut(t *sheet.Table, cell sheet.Extra) *suspicion {
	raised, met := r.raised[cell.Heading]
	if !met {
		subject := subjectOf(cell.Heading)
		for _, s := range r.all {
			// A heading that is only marks, such as #, is a heading all the same.
			if (subject != "" || cell.Heading == "") && s.heading(subject) {
				raised = append(raised, s)
			}
		}
		r.raised[cell.Heading] = raised
	}
	for i, s := range raised {
		if !isBlank(cell.Value) && s.matters(t, cell) {
			return &raised[i]
		}
	}
	return nil
}
