package tables

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	targetColumn = iota
	countColumn
	limitColumn
	secondsColumn
	actionColumn
	warnColumn
	sourceColumn
)

var limitsLayout = &sheet.Layout{Name: "limits", MaxBytes: maxTableBytes, Columns: []sheet.Column{
	targetColumn: {Name: "target", Need: sheet.Required, Aliases: []string{
		"businessunit", "bu", "businessunit(bu)", "unit", "group", "program", "bu/group", "businessunit/group", "businessunitorgroup",
	}},
	countColumn: {Name: "count", Need: sheet.Required, Aliases: []string{"counter"}},
	limitColumn: {Name: "limit", Need: sheet.Required, Number: true, Aliases: []string{"threshold"}},
	secondsColumn: {Name: "seconds", Need: sheet.Required, Aliases: []string{
		"period", "timeperiod", "period(seconds)", "period(s)", "timeperiod(seconds)",
	}},
	actionColumn: {Name: "action", Need: sheet.Usual},
	warnColumn:   {Name: "warn", Aliases: []string{"warning", "warn%", "warn(%)", "warning%", "warning(%)"}},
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
	rows    []rule.LimitRow
}

func readLimits(policy *rule.Policy, units []rule.UnitRow, listed bool, src *sheet.Source, warn func(string)) ([]rule.LimitRow, error) {
	r := limitsReader{policy: policy, listed: listed, targets: map[string]target{}, seen: map[limitKey]limitAt{}}
	for _, u := range units {
		r.know(target{name: u.Unit, market: u.Market, inGroup: u.Group})
		if u.Group != "" {
			r.know(target{name: u.Group, market: u.Market})
		}
	}
	if err := eachRow(src, limitsLayout, warn, r.add); err != nil {
		return nil, err
	}
	return r.rows, nil
}

func (r *limitsReader) know(t target) {
	key := rule.Fold(t.name)
	if _, ok := r.targets[key]; !ok {
		r.targets[key] = t
		r.names = append(r.names, t.name)
	}
}

func (r *limitsReader) target(t *sheet.Table) (target, error) {
	name, err := readName(t, limitsLayout, targetColumn)
	if err != nil {
		return target{}, err
	}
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

func (r *limitsReader) add(t *sheet.Table) error {
	text := LimitText{t.Text(countColumn), t.Text(limitColumn), t.Text(secondsColumn), t.Text(actionColumn), t.Text(warnColumn)}
	to, targetErr := r.target(t)
	if targetErr == nil && skip(t, to, text) {
		return nil
	}
	policy, isDefault := *r.policy, sheet.Key(t.Text(sourceColumn)) == string(FromDefault)
	if isDefault {
		policy.MinPeriod, policy.MaxPeriod = rule.Millisecond, max(policy.MaxPeriod, rule.Second) // a built-in default keeps its period whatever the bounds
	}
	count, limit, err := text.Parse(&policy, t.Numbers)
	if err := errors.Join(targetErr, err); err != nil {
		return err
	}
	t.WarnOfPeriod(secondsColumn, limit.Period)
	if _, ok := count.CounterOn(to.market); !ok {
		return fmt.Errorf("only Mercury has the count %s, and %q is on %s: expected one count for each book", count, to.name, to.market)
	}
	count = count.NameOn(to.market)
	if isDefault {
		return r.checkDefault(count, limit)
	}
	if first, ok := r.seen[limitKey{to.name, count}]; ok {
		if first.Limit != limit {
			return fmt.Errorf("%q has a different %s row on line %d: expected one row for each count", to.name, count, first.line)
		}
		return nil
	}
	r.seen[limitKey{to.name, count}] = limitAt{limit, t.Line()}
	r.rows = append(r.rows, rule.LimitRow{Target: to.name, Count: count, Limit: limit})
	return nil
}

// checkDefault refuses a row that is marked as a default but is not one: most
// likely somebody edited an export, and expects the new figure to apply.
func (r *limitsReader) checkDefault(count rule.Count, limit rule.Limit) error {
	if limit != r.policy.Defaults[count] {
		return fmt.Errorf("source is default, but this is not the exchange's default for %s: clear the source to make the row apply, or remove the row", count)
	}
	return nil
}

// skip reports whether the row is a line of the circular's form that sets nothing.
func skip(t *sheet.Table, to target, text LimitText) bool {
	count, err := lookUp(counts, rule.ParseCount, text.Count)
	if err != nil {
		return false
	}
	_, exists := count.CounterOn(to.market)
	notApplicable := sheet.NotApplicable(text.Limit) || sheet.Key(text.Limit) == "na"
	switch {
	case !exists && (notApplicable || text.Limit == ""):
	case !exists && to.market == rule.Mercury && count != contractsStock:
		t.Warnf("skipped %s for %q: Mercury has only orders-total and contracts-total", count, to.name)
	case notApplicable && count == rule.Curtailments:
	case notApplicable:
		t.Warnf("%s for %q is %s, so the exchange's default applies", count.NameOn(to.market), to.name, sheet.Quote(text.Limit))
	default:
		return false
	}
	return true
}
