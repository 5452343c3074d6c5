package tables

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// The formats that tables are written in.
const (
	CSV  = "csv"
	XLSX = "xlsx"
)

// Source says where a limit in force came from.
type Source string

// The sources. Reading a FromDefault row back yields no limit.
const (
	FromDefault  Source = "default"
	FromTable    Source = "table"
	FromOperator Source = "operator"
)

// A SourcedLimit is a limit that is in force or planned.
type SourcedLimit struct {
	rule.LimitRow
	Source Source
	Zone   *time.Location // in which From is written; nil is UTC
}

// WriteUnits writes a units table that Load reads back. The column owner is
// there only if a row has one.
func WriteUnits(w io.Writer, format string, units []rule.UnitRow) error {
	width := ownerColumn
	if slices.ContainsFunc(units, func(u rule.UnitRow) bool { return u.Owner != "" }) {
		width++
	}
	rows := [][]any{header(unitsLayout)[:width]}
	for _, u := range units {
		rows = append(rows, []any{u.Unit, u.Member, u.Market.String(), u.Group, u.Owner}[:width])
	}
	return sheet.Write(w, format, unitsLayout.Name, rows)
}

// WriteLimits writes a limits table that Load reads back. The columns effective
// and source are there only if a row has one.
func WriteLimits(w io.Writer, format string, limits []SourcedLimit) error {
	dated := slices.ContainsFunc(limits, func(l SourcedLimit) bool { return l.From != 0 })
	sourced := slices.ContainsFunc(limits, func(l SourcedLimit) bool { return l.Source != "" })
	rows := [][]any{header(limitsLayout)}
	for _, l := range limits {
		if l.Limit != (rule.Limit{}) || l.From != 0 { // a count with no limit has no row
			rows = append(rows, l.cells())
		}
	}
	for i := range rows {
		if !sourced {
			rows[i] = rows[i][:sourceColumn]
		}
		if !dated {
			rows[i] = slices.Delete(rows[i], effectiveColumn, effectiveColumn+1)
		}
	}
	return sheet.Write(w, format, limitsLayout.Name, rows)
}

func (l *SourcedLimit) cells() []any {
	cells := []any{l.Target, l.Count.String(), l.Limit.Limit, "", l.Action.String(), "", "", string(l.Source)}
	if l.Limit == (rule.Limit{}) {
		cells[limitColumn] = "none"
	} else if !l.Count.IsCap() {
		cells[secondsColumn] = sheet.PeriodCell(l.Period)
	}
	if l.Warn != 0 {
		cells[warnColumn] = l.Warn
	}
	if l.From != 0 { // The offset tells the two readings of a repeated hour apart.
		cells[effectiveColumn] = time.Unix(0, l.From).In(cmp.Or(l.Zone, time.UTC)).Format("2006-01-02 15:04:05.999999999Z07:00")
	}
	return cells
}

func header(layout *sheet.Layout) []any {
	names := make([]any, len(layout.Columns))
	for i, c := range layout.Columns {
		names[i] = c.Name
	}
	return names
}
