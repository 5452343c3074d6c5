package tables

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file turns one target's rows of a grid into limits.

// A gridCell is a limit, a timer or an action, and where it stands.
type gridCell struct {
	text   string
	line   int
	column string
}

type gridRow struct {
	cells [3]gridCell // by book
	line  int
	width int
	split string // as Lines.SplitNumber has it
}

// A block is the rows of one target in one grid.
type block struct {
	lines       *sheet.Lines
	line        int
	headerWidth int
	to          target
	named       bool
	fault       error // why it has no target
	rows        [2][3]*gridRow
	last        measure
}

// add puts a row in its place. It may come twice only with the same cells.
func (b *block) add(label rowLabel, row *gridRow) error {
	b.last = label.measure
	first := b.rows[label.measure][label.part]
	if first == nil {
		b.rows[label.measure][label.part] = row
	} else if !slices.EqualFunc(first.cells[:], row.cells[:], func(a, b gridCell) bool { return sheet.Key(a.text) == sheet.Key(b.text) }) {
		return fmt.Errorf("the target has a different row %s on line %d: expected one grid for each target", label, first.line)
	}
	return nil
}

// cells returns the limit, the timer and the action of one count. A row that is missing has empty cells, on the line of another.
func (b *block) cells(m measure, book rule.Book) (cells [3]gridCell) {
	line := b.line
	for _, row := range slices.Backward(b.rows[m][:]) {
		if row != nil {
			line = row.line
		}
	}
	for p, row := range b.rows[m] {
		cells[p] = gridCell{line: line, column: bookTitles[book]}
		if row != nil {
			cells[p] = row.cells[book]
		}
	}
	return cells
}

// isSpare reports whether the block has a row of limits, but neither a name nor a limit, as in the unused grids of a printed form.
func (b *block) isSpare() bool {
	spare := false
	for _, rows := range b.rows {
		if row := rows[limitPart]; row != nil {
			if slices.ContainsFunc(row.cells[:], func(c gridCell) bool { return !isBlank(c.text) }) {
				return false
			}
			spare = true
		}
	}
	return spare && !b.named
}

func (g *grids) readBlock(b *block) {
	fail := func(line int, err error) { g.faults = append(g.faults, b.lines.ErrorAt(line, err)) }
	switch {
	case b.rows == [2][3]*gridRow{}, b.isSpare(): // one with no rows is a word that had a line to itself
		return
	case b.fault != nil:
		fail(b.line, b.fault)
		return
	}
	if !g.named[b.to.name] {
		g.named[b.to.name], g.firsts = true, append(g.firsts, b)
	}
	for m := range measure(len(b.rows)) {
		if row := b.rows[m][limitPart]; row != nil && b.isShifted(m) {
			fail(row.line, fmt.Errorf("%s may be one number: put it in quotes, or drop its comma", row.split))
			continue
		}
		for book := range rule.Book(len(bookTitles)) {
			if at, err := g.readCount(b, m, book); err != nil {
				for _, fault := range flatten(err) {
					fail(at.line, fmt.Errorf("column %s: %w", at.column, fault))
				}
			}
		}
	}
}

// isShifted reports whether a comma between thousands seems to have split a limit: its row is longer than the others, or a limit begins with 0.
func (b *block) isShifted(m measure) bool {
	row, width := b.rows[m][limitPart], b.headerWidth
	if timer := b.rows[m][timerPart]; timer != nil {
		width = max(width, timer.width)
	}
	padded := slices.ContainsFunc(row.cells[:], func(c gridCell) bool { return len(c.text) == 3 && c.text[0] == '0' && c.text[1] != '.' })
	return row.split != "" && (row.width > width || padded)
}

// markedDefault is how an export writes a limit that is the exchange's default. The figure may be left out.
var markedDefault = regexp.MustCompile(`(?i)^(.*?)\s*\(?default\)?$`)

// readCount reads one count of a block. With an error it returns the cell that is at fault.
func (g *grids) readCount(b *block, m measure, book rule.Book) (gridCell, error) {
	cells, count, to := b.cells(m, book), countOf[m][book], b.to
	limit, timer, action := cells[limitPart], cells[timerPart], cells[actionPart]
	text := LimitText{Count: count.String(), Limit: limit.text, Seconds: timer.text, Action: action.text}
	warn := func(at gridCell, format string, args ...any) {
		b.lines.WarnAt(at.line, "column "+at.column+": "+fmt.Sprintf(format, args...))
	}
	row := rule.LimitRow{Target: to.name, Count: count.NameOn(to.market)}
	_, exists := count.CounterOn(to.market)
	marked := markedDefault.FindStringSubmatch(text.Limit)
	switch {
	case !exists && (text.none() || text.Limit == ""), text.Limit == "" && isBlank(text.Seconds) && isBlank(text.Action):
		return limit, nil
	case count == contractsStock:
		return limit, fmt.Errorf("%s is %s, but executions of orders with a stock leg count nowhere: expected N/A", measureTitles[m], sheet.Quote(text.Limit))
	case !exists:
		warn(limit, "skipped %s for %q: Mercury has only orders-total and contracts-total", count, to.name)
		return limit, nil
	case text.Limit == "":
		return limit, fmt.Errorf("%s has a timer or an action but no limit: expected a number, or N/A for the exchange's default", measureTitles[m])
	}
	g.given[limitKey{target: to.name, count: count}] = true
	switch {
	case text.none():
		warn(limit, "%s for %q is %s, so the exchange's default applies", row.Count, to.name, sheet.Quote(text.Limit))
		return limit, g.keep(row, limit.line)
	case marked != nil:
		text.Limit = marked[1]
		return limit, errors.Join(g.checkMarked(row.Count, text, b.lines.Numbers), g.keep(row, limit.line))
	case isBlank(text.Seconds):
		return timer, fmt.Errorf("%s is %s but has no timer: expected a period such as 1 second in the row %s",
			measureTitles[m], sheet.Quote(text.Limit), rowLabel{measure: m, part: timerPart})
	}
	at, err := g.parseCells(&row, cells, b.lines.Numbers)
	if err != nil {
		return at, err
	}
	if isBlank(action.text) {
		warn(action, "%s for %q has no action, so it is %s", measureTitles[m], to.name, row.Action)
	}
	return limit, g.keep(row, limit.line)
}

// parseCells gives row its limit. It checks the row again after each cell, so that an error is that cell's.
func (g *grids) parseCells(row *rule.LimitRow, cells [3]gridCell, numbers sheet.Numbers) (gridCell, error) {
	row.Limit = rule.Limit{Period: rule.Day, Action: row.Count.DefaultAction()}
	for p, cell := range cells {
		var err error
		switch part(p) {
		case limitPart:
			var limit int64
			limit, err = numbers.Int(cell.text, 0, rule.MaxLimit)
			row.Limit.Limit, err = uint64(limit), about("limit", err)
		case timerPart:
			row.Period, err = parsePeriod(numbers, cell.text)
			err = about("timer", err)
		case actionPart:
			if !isBlank(cell.text) {
				row.Action, err = ParseAction(cell.text)
			}
		}
		if err == nil {
			err = g.policy.CheckLimit(row.Count, row.Limit)
		}
		if err != nil {
			return cell, err
		}
	}
	return gridCell{}, nil
}

// checkMarked refuses cells that are marked as the default but are not it: most likely the member changed one, and expects that to apply.
func (g *grids) checkMarked(count rule.Count, text LimitText, numbers sheet.Numbers) error {
	want := g.policy.Default(count)
	fill := func(cell *string, with string) {
		if isBlank(*cell) || strings.EqualFold(*cell, string(FromDefault)) {
			*cell = with
		}
	}
	fill(&text.Limit, strconv.FormatUint(want.Limit, 10))
	fill(&text.Seconds, cli.Period(want.Period))
	fill(&text.Action, want.Action.String())
	got, err := text.parseSum(count, numbers)
	got.Warn = want.Warn
	if err != nil || got != want {
		return fmt.Errorf("the limit is marked default, but the exchange's default for %s is %d in %s, %s: take the mark away to make the cells apply",
			count, want.Limit, cli.Period(want.Period), want.Action)
	}
	return nil
}
