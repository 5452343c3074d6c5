package daily

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	// A page is for reading and printing, so its tables end here. The workbook and the JSON have every row.
	mostRows = 2000
	// A page with more counts than this leaves out those of which there is nothing to say.
	manyCounts = 100
	// widest is the width of a workbook's widest column, in characters.
	widest = 100
)

//go:embed page.html
var pageSource string

type page struct {
	*Report
	Title, Extent string
	Totals        []total
	Tables        []pageTable
}

type pageTable struct {
	table
	Figures []bool // by column
	LeftOut []string
}

func (r *Report) title() string {
	if r.Member == "" {
		return fmt.Sprintf("Risk protection on %s", r.Date)
	}
	return fmt.Sprintf("Risk protection for %s on %s", r.Member, r.Date)
}

func (r *Report) extent() string {
	text := "The whole day"
	if !r.Whole {
		text = "Up to " + r.clock(r.Through)
	}
	if r.Member == "" {
		text += ", for all members"
	}
	return text + ". Times are in " + r.Zone + "."
}

// WriteHTML writes one page, which needs no other file.
func (r *Report) WriteHTML(w io.Writer) error {
	counts := r.Counts
	if len(counts) > manyCounts {
		counts = slices.DeleteFunc(slices.Clone(counts), Count.isIdle)
	}
	p := page{Report: r, Title: r.title(), Extent: r.extent(), Totals: r.totals()}
	for _, t := range r.tables(counts) {
		shown := forPage(t)
		if idle := len(r.Counts) - len(counts); idle > 0 && t.Title == countsTitle {
			shown.Empty, shown.LeftOut = "", append(shown.LeftOut, cli.Plural(idle, "count")+" with the default limit all day, and no peak to show")
		}
		p.Tables = append(p.Tables, shown)
	}
	t, err := template.New("page").Funcs(template.FuncMap{"text": text}).Parse(pageSource)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (c Count) isIdle() bool { return !c.changed && c.Last.Default && (c.Peak == nil || *c.Peak == 0) }

func forPage(t table) pageTable {
	shown := pageTable{table: t, Figures: make([]bool, len(t.Header))}
	if more := len(t.Rows) - mostRows; more > 0 {
		shown.Rows, shown.LeftOut = t.Rows[:mostRows], []string{cli.Plural(more, "later row")}
	}
	for _, row := range shown.Rows {
		for i, cell := range row {
			_, isFigure := cell.(figure)
			shown.Figures[i] = shown.Figures[i] || isFigure
		}
	}
	return shown
}

// text returns a cell's words. A name that changes the direction of writing must not turn its neighbours round.
func text(cell any) string { return cli.Safe(fmt.Sprint(cell)) }

// WriteXLSX writes a workbook, with a sheet for each table. A figure is a number only if it is exact.
func (r *Report) WriteXLSX(w io.Writer) error {
	summary := [][]any{{"Report", r.title()}, {"Covers", r.extent()}}
	for _, t := range r.totals() {
		summary = append(summary, []any{t.Name, t.Figure})
	}
	for _, n := range r.Notes {
		summary = append(summary, []any{"Note", n.Text})
	}
	var sheets []sheet.Worksheet
	for _, t := range r.tables(r.Counts) {
		header := make([]any, len(t.Header))
		for i, name := range t.Header {
			header[i] = name
		}
		if len(t.Rows) == 0 {
			t.add(t.Empty)
		}
		if t.About != "" {
			summary = append(summary, []any{t.Title, t.About})
		}
		sheets = append(sheets, worksheet(t.Title, slices.Insert(t.Rows, 0, header)))
	}
	return sheet.WriteWorkbook(w, slices.Insert(sheets, 0, worksheet("Summary", summary))...)
}

func worksheet(name string, rows [][]any) sheet.Worksheet {
	s := sheet.Worksheet{Name: name, Rows: rows, Widths: make([]int, len(rows[0]))}
	for _, row := range rows {
		for i, cell := range row {
			words := text(cell)
			row[i], s.Widths[i] = words, max(s.Widths[i], min(utf8.RuneCountInString(words)+2, widest))
			if f, isFigure := cell.(figure); isFigure && f.known == All {
				row[i] = f.n
			}
		}
	}
	return s
}
