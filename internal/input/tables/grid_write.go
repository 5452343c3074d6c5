package tables

import (
	"fmt"
	"io"
	"strings"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// A Grid is one target's part of the form.
type Grid struct {
	Target  string
	IsGroup bool
	Market  rule.Market
	Limits  map[rule.Count]SourcedLimit // by the market's name for the count
	// Omitted describes each of the target's settings that a grid has no place for.
	Omitted []string
}

var actionTitles = map[rule.Action]string{
	rule.Block: "Block Only", rule.DeleteAndBlock: "Delete and Block", rule.DeleteDayAndBlock: "Delete Day and Block", rule.Notify: "Notify",
}

// WriteGrids writes the circular's form, which Load reads back.
func WriteGrids(w io.Writer, format string, grids []Grid) error {
	rows := [][]any{
		{"Market Wide Risk Protection"},
		{"# Each limit has a timer such as 5 seconds or day and an action such as Block Only or Delete and Block."},
		{"# To change a limit that is marked (default) or its timer or its action take the mark away."},
	}
	for _, g := range grids {
		rows = append(append(rows, nil), g.rows()...)
	}
	// Rows of one width open as a table in any program.
	for i := range rows {
		for len(rows[i]) <= len(bookTitles) {
			rows[i] = append(rows[i], "")
		}
	}
	if strings.EqualFold(format, XLSX) {
		return sheet.WriteWorkbook(w, sheet.Worksheet{Name: limitsLayout.Name, Rows: rows, Widths: []int{28}})
	}
	return sheet.Write(w, format, limitsLayout.Name, rows)
}

func (g *Grid) rows() [][]any {
	kind := "Business Unit"
	if g.IsGroup {
		kind = "Group"
	}
	rows := [][]any{{kind, g.Target}, {"Threshold", bookTitles[rule.Simple], bookTitles[rule.Complex], bookTitles[rule.Stock]}}
	for m := range measure(len(countOf)) {
		for p := range part(len(partTitles)) {
			row := []any{rowLabel{measure: m, part: p}.String()}
			for _, count := range countOf[m] {
				row = append(row, g.cells(count)[p])
			}
			rows = append(rows, row)
		}
	}
	if g.Market == rule.Mercury {
		rows = append(rows, []any{"# On Mercury the column Simple Instrument holds the totals over all books."})
	}
	for _, omitted := range g.Omitted {
		rows = append(rows, []any{"# Also set and not shown in the grid: " + omitted})
	}
	return rows
}

// cells returns a count's limit, timer and action.
func (g *Grid) cells(count rule.Count) [3]any {
	l, exists := g.Limits[count.NameOn(g.Market)]
	if !exists {
		return [3]any{"N/A", "N/A", "N/A"}
	}
	cells := [3]any{l.Limit.Limit, cli.Period(l.Period), actionTitles[l.Action]}
	if l.Source == FromDefault {
		cells[limitPart] = fmt.Sprintf("%d (%s)", l.Limit.Limit, FromDefault)
	}
	if l.Period != rule.Day && l.Period%rule.Second == 0 {
		cells[timerPart] = fmt.Sprintf("%d seconds", l.Period/rule.Second)
	}
	if l.Period == rule.Second {
		cells[timerPart] = "1 second"
	}
	return cells
}
