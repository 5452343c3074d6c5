package tables

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file finds the grids of a limits file. None is passed over without a word.

// A shape is what the top of a page shows it to hold.
type shape uint8

const (
	neither shape = iota
	oneRowEach
	grid
)

func shapeOf(page sheet.Page) shape {
	found := neither
	for _, cells := range page.Top {
		switch {
		case limitsLayout.IsHeader(cells): // what stood above it was a title
			return oneRowEach
		case found == grid && isGridRow(cells):
			return grid
		case isGridHeader(cells) || isGridRow(cells):
			found = grid
		}
	}
	return found
}

// readGrids reads the source if it holds grids. Otherwise it reports false, and leaves the source unread.
func (r *limitsReader) readGrids(src *sheet.Source, warn func(string)) (found bool, err error) {
	form, err := src.Form(limitsLayout, func(cells []string) bool { return isGridHeader(cells) || isGridRow(cells) })
	if err != nil {
		return false, err
	}
	defer func() { _ = form.Close() }()
	pages := choosePages(form.Pages, func(text string) {
		if warn != nil {
			warn(src.Name() + ": " + text)
		}
	})
	if pages == nil {
		return false, nil
	}
	all := &grids{limitsReader: r, given: map[limitKey]bool{}, entries: newReview(timelessSuspicions)}
	for _, page := range pages {
		if err := page.Read(warn, all.readPage); err != nil {
			return true, errors.Join(append(all.faults, err)...)
		}
	}
	if all.unitNote != "" && all.bareTimer != nil {
		all.faults = append(all.faults, fmt.Errorf("%w, but %s: write the unit in each cell, as in 250 ms", all.bareTimer, all.unitNote))
	}
	if all.faults == nil && all.firsts == nil {
		return true, fmt.Errorf("%s: no grid is filled in: expected a line such as \"Business Unit: BD1\" above a grid, or a column Business Unit, and then its rows", src.Name())
	}
	if all.faults == nil {
		all.warnOfGaps()
	}
	return true, errors.Join(all.faults...)
}

// choosePages returns the pages to read for grids, or nil if the file is to be read as a table with a row for each limit.
// Such a table wins, because the first release read it, and a workbook that it loaded must still give the same limits.
func choosePages(pages []sheet.Page, warn func(string)) (chosen []sheet.Page) {
	sheets := map[shape][]string{}
	for _, page := range pages {
		switch s := shapeOf(page); {
		case !page.Hidden:
			sheets[s] = append(sheets[s], page.Sheet)
			chosen = append(chosen, page) // whatever its top shows, since a grid may begin below that
		case s == grid:
			warn(fmt.Sprintf("sheet %q has a grid but is hidden, so it is not read", page.Sheet))
		}
	}
	switch {
	case sheets[grid] == nil:
		return nil
	case sheets[oneRowEach] != nil:
		warn(fmt.Sprintf("the workbook has a table of limits, so the grids on %q are not read: to read them, remove or hide %q", sheets[grid], sheets[oneRowEach]))
		return nil
	}
	return chosen
}

// grids holds what the pages of one file have in common.
type grids struct {
	*limitsReader
	faults  []error
	given   map[limitKey]bool // the counts that have a cell that is not empty
	firsts  []*block          // each target's first
	entries *review           // judges the entries of the form

	// A note on one sheet may speak for all, so these two are compared after the last.
	unitNote  string // the first note that gives timers a unit other than seconds
	bareTimer error  // names the first timer that has no unit
}

// warnOfGaps names the counts of each target that no grid has filled in.
func (g *grids) warnOfGaps() {
	for _, b := range g.firsts {
		var gaps []string
		for _, count := range slices.Concat(countOf[orders][:], countOf[contracts][:]) {
			if _, exists := count.CounterOn(b.to.market); exists && !g.given[limitKey{target: b.to.name, count: count}] {
				gaps = append(gaps, count.NameOn(b.to.market).String())
			}
		}
		if gaps != nil {
			b.lines.WarnAt(b.line, fmt.Sprintf("the grid of %q gives no limit on %s, so the exchange's default applies", b.to.name, strings.Join(gaps, ", ")))
		}
	}
}

// InGrid reports whether a grid has a place for the row. It has none for a plan, or for any count but those of orders and contracts.
func InGrid(row rule.LimitRow) bool {
	return row.From == 0 && row.Count != rule.Curtailments && row.Count < rule.Manual
}
