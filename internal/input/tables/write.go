package tables

import (
	"io"
	"slices"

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

// A SourcedLimit is a limit in force.
type SourcedLimit struct {
	rule.LimitRow
	Source Source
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

// WriteLimits writes a limits table that Load reads back. The column source is
// there only if a row has one.
func WriteLimits(w io.Writer, format string, limits []SourcedLimit) error {
	width := sourceColumn
	if slices.ContainsFunc(limits, func(l SourcedLimit) bool { return l.Source != "" }) {
		width++
	}
	rows := [][]any{header(limitsLayout)[:width]}
	for _, l := range limits {
		if l.Limit == (rule.Limit{}) {
			continue // a count with no limit has no row
		}
		var warn any = l.Warn
		if l.Warn == 0 {
			warn = ""
		}
		rows = append(rows, []any{l.Target, l.Count.String(), l.Limit.Limit, sheet.PeriodCell(l.Period), l.Action.String(), warn, string(l.Source)}[:width])
	}
	return sheet.Write(w, format, limitsLayout.Name, rows)
}

func header(layout *sheet.Layout) []any {
	names := make([]any, len(layout.Columns))
	for i, c := range layout.Columns {
		names[i] = c.Name
	}
	return names
}
