package tables

import (
	"errors"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	targetColumn = iota
	countColumn
	limitColumn
	secondsColumn
	actionColumn
	warnColumn
	effectiveColumn
	sourceColumn
)

var limitsLayout = &sheet.Layout{Name: "limits", MaxBytes: maxTableBytes, Accounted: true, Columns: []sheet.Column{
	targetColumn: {Name: "target", Need: sheet.Required, Names: true, Aliases: []string{
		"businessunit", "bu", "businessunit(bu)", "unit", "group", "program", "bu/group", "businessunit/group", "businessunitorgroup",
	}},
	countColumn: {Name: "count", Need: sheet.Required, Aliases: []string{"counter"}},
	limitColumn: {Name: "limit", Need: sheet.Required, Number: true, Aliases: []string{"threshold"}},
	secondsColumn: {Name: "seconds", Need: sheet.Usual, Figure: true, Also: isPeriodHeading, Aliases: []string{
		"period", "timeperiod", "period(seconds)", "period(s)", "timeperiod(seconds)",
	}},
	actionColumn: {Name: "action", Need: sheet.Usual},
	warnColumn:   {Name: "warn", Figure: true, Aliases: []string{"warning", "warn%", "warn(%)", "warning%", "warning(%)"}},
	effectiveColumn: {Name: "effective", Need: sheet.Rare, Time: true, Aliases: []string{
		"effectivefrom", "effectiveat", "effectiveon", "effectivedate", "effectivetime", "effectivedate/time", "effectivedatetime",
		"dateeffective", "takeseffect", "validfrom", "appliesfrom", "from", "startdate", "starttime",
		"eff.date", "effdate", "start", "starts", "asof", "golive",
	}, Hints: []string{"date", "time", "when", "from", "start", "starts", "begins", "effective"}},
	sourceColumn: {Name: "source"},
}}

// A target is a name that a limit may be given to, or a unit in a group.
type target struct {
	name    string
	market  rule.Market
	inGroup string
}

type limitKey struct {
	target string
	count  rule.Count
	from   int64
}

type limitAt struct {
	rule.Limit
	line int
}

type limitsReader struct {
	policy  *rule.Policy
	listed  bool
	targets map[string]target // by folded name
	names   []string
	seen    map[limitKey]limitAt
	dated   map[string]int // how many of a target's rows have a time
	zone    *time.Location
	times   *sheet.Times
	rows    []rule.LimitRow
	named   map[string]bool // as in Limits
	period  *periodColumn
}

func readLimits(policy *rule.Policy, units []rule.UnitRow, listed bool, src *sheet.Source, warn func(string)) (Limits, error) {
	loc, err := zone.Load(policy.TimeZone)
	if err != nil {
		return Limits{}, err
	}
	r := limitsReader{policy: policy, listed: listed, targets: map[string]target{}, seen: map[limitKey]limitAt{}, dated: map[string]int{}, zone: loc, named: map[string]bool{}}
	for _, u := range units {
		r.know(target{name: u.Unit, market: u.Market, inGroup: u.Group})
		if u.Group != "" {
			r.know(target{name: u.Group, market: u.Market})
		}
	}
	isGrid, err := r.readGrids(src, warn)
	if err == nil && !isGrid {
		err = eachRow(src, limitsLayout, warn, limitsSuspicions, r.add, r.finish)
	}
	if err != nil {
		return Limits{}, err
	}
	return Limits{r.rows, r.named, isGrid}, nil
}

func (r *limitsReader) know(t target) {
	key := rule.Fold(t.name)
	if _, ok := r.targets[key]; !ok {
		r.targets[key] = t
		r.names = append(r.names, t.name)
	}
}

func (r *limitsReader) known(name string) bool {
	_, ok := r.targets[rule.Fold(name)]
	return ok
}

func (r *limitsReader) target(t *sheet.Table) (target, error) {
	name, err := readName(t, limitsLayout, targetColumn)
	if err != nil {
		return target{}, err
	}
	return r.targetNamed(name)
}

func (r *limitsReader) targetNamed(name string) (target, error) {
	if !r.listed {
		r.know(target{name: name, market: rule.ISE})
	}
	found, ok := r.targets[rule.Fold(name)]
	switch {
	case !ok:
		return target{}, &rule.UnknownNameError{Name: name, Nearest: rule.Nearest(name, r.names)}
	case found.inGroup != "":
		return target{}, fmt.Errorf("unit %q is in group %q, which counts for it: expected the group as the target", found.name, found.inGroup)
	}
	return found, nil
}

// effective returns the time of a planned row, and 0 for any other.
func (r *limitsReader) effective(t *sheet.Table) (int64, error) {
	if isBlank(t.Text(effectiveColumn)) {
		return 0, nil
	}
	if r.times == nil {
		r.times = t.Starts(effectiveColumn, r.zone)
	}
	from, err := r.times.Read()
	if err == nil && (from <= 0 || from > rule.MaxTime) {
		err = fmt.Errorf("%s is out of range: expected the years 1970 to 2115", sheet.Quote(t.Text(effectiveColumn)))
	}
	return from, about("effective", err)
}

func (r *limitsReader) add(t *sheet.Table) error {
	if r.period == nil {
		r.period = newPeriodColumn(t.Heading(secondsColumn))
	}
	text := LimitText{t.Text(countColumn), t.Text(limitColumn), withUnit(t.Text(secondsColumn), r.period.unit), t.Text(actionColumn), t.Text(warnColumn)}
	to, targetErr := r.target(t)
	from, fromErr := r.effective(t)
	r.named[to.name] = true
	if targetErr == nil && fromErr == nil && r.skip(t, to, text, from) {
		return nil
	}
	if count, err := ParseCount(text.Count); err == nil && !t.Has(secondsColumn) && !count.IsCap() && !text.none() {
		return fmt.Errorf("%s needs a period, and the header has no column seconds", count)
	}
	policy, isDefault := *r.policy, sheet.Key(t.Text(sourceColumn)) == string(FromDefault)
	if isDefault {
		policy.MinPeriod, policy.MaxPeriod = rule.Millisecond, max(policy.MaxPeriod, rule.Second) // a built-in default keeps its period whatever the bounds
	}
	count, limit, err := text.Parse(&policy, t.Numbers)
	if err := errors.Join(targetErr, err, fromErr); err != nil {
		return err
	}
	r.period.warn(t, limit.Period)
	if _, ok := count.CounterOn(to.market); !ok {
		return fmt.Errorf("only Mercury has the count %s, and %q is on %s: expected one count for each book", count, to.name, to.market)
	}
	row := rule.LimitRow{Target: to.name, Count: count.NameOn(to.market), Limit: limit, From: from}
	if isDefault {
		return r.checkDefault(row)
	}
	if err := policy.CheckChange(row.Count, limit); err != nil { // the highest limit goes by the market's name for the count
		return err
	}
	return r.keep(row, t.Line())
}

func (r *limitsReader) finish(t *sheet.Table) error {
	if r.period == nil { // there are no rows
		return nil
	}
	return r.period.checkNotes(t)
}

// keep adds a row, unless it repeats an earlier one or sets nothing.
func (r *limitsReader) keep(row rule.LimitRow, line int) error {
	key := limitKey{row.Target, row.Count, row.From}
	switch first, twice := r.seen[key]; {
	case twice && first.Limit == row.Limit:
		return nil
	case twice && row.From == 0:
		return fmt.Errorf("%q has a different %s row on line %d: expected one row for each count, or an effective time on each further one", row.Target, row.Count, first.line)
	case twice:
		return fmt.Errorf("%q has a different %s row for the same time on line %d: expected one row for each count and time", row.Target, row.Count, first.line)
	}
	r.seen[key] = limitAt{row.Limit, line}
	if row.From != 0 {
		r.dated[row.Target]++
		if r.dated[row.Target] == rule.MaxPlans+1 {
			return fmt.Errorf("%q has too many rows with an effective time: expected at most %d, so remove those that have been overtaken", row.Target, rule.MaxPlans)
		}
	}
	if row.From != 0 || row.Limit != (rule.Limit{}) {
		r.rows = append(r.rows, row)
	}
	return nil
}

// checkDefault refuses a row that is marked as a default but is not one: most
// likely somebody edited an export, and expects the new figure to apply.
func (r *limitsReader) checkDefault(row rule.LimitRow) error {
	switch {
	case row.From != 0:
		return errors.New("source is default, but the row has an effective time: clear the source to make the row apply")
	case row.Limit != r.policy.Default(row.Count):
		return fmt.Errorf("source is default, but this is not the exchange's default for %s: clear the source to make the row apply, or remove the row", row.Count)
	}
	return nil
}

// skip reports whether the row is a line of the circular's form that sets nothing.
func (r *limitsReader) skip(t *sheet.Table, to target, text LimitText, from int64) bool {
	count, err := lookUp(counts, rule.ParseCount, text.Count)
	if err != nil {
		return false
	}
	_, exists := count.CounterOn(to.market)
	switch {
	case !exists && (text.none() || text.Limit == ""):
	case !exists && to.market == rule.Mercury && count != contractsStock:
		t.Warnf("skipped %s for %q: Mercury has only orders-total and contracts-total", count, to.name)
	case text.none() && from == 0 && r.policy.Default(count) != rule.Limit{}:
		t.Warnf("%s for %q is %s, so the exchange's default applies", count.NameOn(to.market), to.name, sheet.Quote(text.Limit))
	default:
		return false
	}
	return true
}
