package tables

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	unitColumn = iota
	memberColumn
	marketColumn
	groupColumn
	ownerColumn
)

var unitsLayout = &sheet.Layout{Name: "units", MaxBytes: maxTableBytes, Accounted: true, Columns: []sheet.Column{
	unitColumn:   {Name: "unit", Need: sheet.Required, Names: true, Aliases: []string{"businessunit", "bu", "businessunit(bu)", "unitname"}},
	memberColumn: {Name: "member", Need: sheet.Usual, Names: true, Aliases: []string{"memberfirm", "firm", "membername"}},
	marketColumn: {Name: "market", Need: sheet.Required, Aliases: []string{"exchange"}},
	groupColumn:  {Name: "group", Need: sheet.Usual, Names: true, Aliases: []string{"groupname", "bugroup", "businessunitgroup"}},
	ownerColumn:  {Name: "owner", Names: true, Aliases: []string{"groupowner"}},
}}

// A unitAt is a row and its line.
type unitAt struct {
	rule.UnitRow
	line int
}

// unitsReader holds the rows so far. Its maps are keyed by folded name.
type unitsReader struct {
	strict bool
	rows   []rule.UnitRow
	units  map[string]unitAt
	groups map[string]unitAt // each group's first row
	firms  map[string]string // the first spelling of members and owners
}

func readUnits(policy *rule.Policy, src *sheet.Source, warn func(string)) ([]rule.UnitRow, error) {
	r := unitsReader{strict: policy.Strict, units: map[string]unitAt{}, groups: map[string]unitAt{}, firms: map[string]string{}}
	if err := eachRow(src, unitsLayout, warn, unitsSuspicions, r.add, nil); err != nil {
		return nil, err
	}
	return r.rows, nil
}

func (r *unitsReader) add(t *sheet.Table) error {
	row, err := r.parse(t)
	if err != nil {
		return err
	}
	key := rule.Fold(row.Unit)
	if first, ok := r.units[key]; ok {
		row.Unit = first.Unit
		if row != first.UnitRow {
			return fmt.Errorf("unit %q is already on line %d, with other values: expected one row for each unit", row.Unit, first.line)
		}
		t.Warnf("unit %q repeats line %d", row.Unit, first.line)
		return nil
	}
	if group, ok := r.groups[key]; ok {
		return fmt.Errorf("unit %q has the name of the group on line %d: units and groups share one set of names", row.Unit, group.line)
	}
	r.units[key] = unitAt{row, t.Line()}
	r.rows = append(r.rows, row)
	return r.join(unitAt{row, t.Line()})
}

// parse reads a row, and spells its group and firms as they were first given.
func (r *unitsReader) parse(t *sheet.Table) (row rule.UnitRow, err error) {
	var errs [5]error
	row.Unit, errs[0] = readName(t, unitsLayout, unitColumn)
	row.Member, errs[1] = readName(t, unitsLayout, memberColumn)
	row.Market, errs[2] = lookUp(markets, rule.ParseMarket, t.Text(marketColumn))
	row.Group, errs[3] = readName(t, unitsLayout, groupColumn)
	row.Owner, errs[4] = readName(t, unitsLayout, ownerColumn)
	if first, ok := r.groups[rule.Fold(row.Group)]; ok {
		row.Group = first.Group
	}
	row.Member, row.Owner = r.firm(row.Member), r.firm(row.Owner)
	return row, errors.Join(errs[:]...)
}

func (r *unitsReader) firm(name string) string {
	key := rule.Fold(name)
	if _, ok := r.firms[key]; !ok {
		r.firms[key] = name
	}
	return r.firms[key]
}

// join checks that a unit may be in its group.
func (r *unitsReader) join(row unitAt) error {
	key := rule.Fold(row.Group)
	unit, taken := r.units[key]
	first, known := r.groups[key]
	switch {
	case row.Group == "" && row.Owner != "":
		return fmt.Errorf("unit %q has owner %q but no group: expected an owner only for a clearing firm's group", row.Unit, row.Owner)
	case row.Group == "":
	case taken:
		return fmt.Errorf("group %q has the name of the unit on line %d: units and groups share one set of names", row.Group, unit.line)
	case row.Owner != "" && r.strict:
		return fmt.Errorf("group %q has owner %q: a group across members goes beyond Rule 714(d), and the exchange has set strict", row.Group, row.Owner)
	case !known:
		r.groups[key] = row
	case (row.Market == rule.Mercury) != (first.Market == rule.Mercury):
		return fmt.Errorf("group %q has %q on %s and %q on %s (line %d): a group may not mix Mercury with another market",
			row.Group, row.Unit, row.Market, first.Unit, first.Market, first.line)
	case row.Owner != first.Owner:
		return fmt.Errorf("group %q has owner %q here and %q on line %d: expected the same on each of its rows", row.Group, row.Owner, first.Owner, first.line)
	case row.Member != first.Member && row.Owner == "":
		return fmt.Errorf("group %q has member %q here and %q on line %d: expected one member, unless the column owner names a clearing firm",
			row.Group, row.Member, first.Member, first.line)
	}
	return nil
}
