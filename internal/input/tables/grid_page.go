package tables

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file goes through the lines of a page, and gives each row of a grid to its target.
//
// A name holds only until the next header or the next line that asks for a name, and a row never joins a
// block that has that row already. So a grid whose name was forgotten is an error, and is not taken for the last target's.

// gridColumns are the places of a grid's columns. One that is absent is at -1.
type gridColumns struct {
	line          int
	headings      []string
	label, target int
	books         [3]int
	ignored       map[int]string
	review        *review
	hasRows       bool
}

type gridPage struct {
	*grids
	lines   *sheet.Lines
	columns *gridColumns // nil above the first header

	// The names on the lines above the grid. With a blankLine and none of them, the name was left blank.
	sure, guessed nameList
	blankLine     int

	blocks   []*block
	byName   map[string]*block
	current  *block // that of the last row, which a row with no name of its own continues
	adjacent bool   // the line above was a header or a row of a grid
}

func (g *grids) readPage(lines *sheet.Lines) error {
	p := &gridPage{grids: g, lines: lines, byName: map[string]*block{}}
	for len(g.faults) < maxErrors {
		if err := lines.Next(); errors.Is(err, io.EOF) {
			p.finish()
			return nil
		} else if err != nil {
			return err
		}
		for _, fault := range flatten(p.readLine(lines.Cells)) {
			g.faults = append(g.faults, lines.Errorf("%w", fault))
		}
	}
	return lines.Errorf("stopped here, after %d errors", len(g.faults))
}

func cellAt(cells []string, at int) string {
	if at < 0 || at >= len(cells) {
		return ""
	}
	return cells[at]
}

func (p *gridPage) readLine(cells []string) error {
	adjacent := p.adjacent
	p.adjacent = false
	filled := slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
	if len(filled) == 0 {
		return nil
	}
	if len(filled) == 2 && isTargetWord(filled[0]) && p.known(filled[1]) { // whatever else the name may look like
		p.name(gridName{text: filled[1]})
		return nil
	}
	if label, ok := p.label(cells); ok && (!label.short || label.unit == "" || len(filled) > 1) { // "Timer (ms)" alone is a note
		p.adjacent = true
		return p.readRow(cells, label, adjacent)
	}
	switch {
	case limitsLayout.IsHeader(cells):
		return errors.New("this is the header of a table with a row for each limit, in a file of grids: expected one kind or the other")
	case isGridHeader(cells):
		p.adjacent = true
		return errors.Join(p.readHeader(cells), p.readNote(cells))
	case isGridRow(cells):
		return fmt.Errorf("%s in column %d is under no header of a grid: expected a line above it with Threshold over it, and then %s",
			sheet.Quote(cells[findLabel(cells)]), findLabel(cells)+1, strings.Join(bookTitles[:], ", "))
	}
	names := p.namesOnLine(cells)
	err := p.checkEntries(filled)
	if err == nil {
		err = p.checkStray(cells, filled[0], adjacent, len(names) > 0)
	}
	switch {
	case err != nil:
		p.adjacent = true
		return err
	case len(names) > 0:
		p.name(names...)
	default:
		p.readLoneName(cells, filled)
	}
	return p.readNote(cells)
}

// label reads the line's label, if it is a row of the current grid. With no heading Threshold, the first row shows where labels are.
func (p *gridPage) label(cells []string) (rowLabel, bool) {
	c := p.columns
	if c == nil {
		return rowLabel{}, false
	}
	if at := findLabel(cells); c.label < 0 && at != c.target && !slices.Contains(c.books[:], at) {
		c.label = at
		delete(c.ignored, at)
	}
	return parseLabel(cellAt(cells, c.label))
}

// name takes the names of a line, for the rows that follow.
func (p *gridPage) name(names ...gridName) {
	p.endBlocks()
	for _, name := range names {
		switch {
		case name.text == "":
			p.blankLine = p.lines.Line()
		case name.guess:
			p.guessed.add(name.text, p.lines.Line())
		default:
			p.sure.add(name.text, p.lines.Line())
		}
	}
}

// settleGuesses decides, at a grid's first row, whether what was guessed names it. It warns wherever the other choice was open too.
func (p *gridPage) settleGuesses(inColumn string) {
	guessed := p.guessed
	p.guessed = nameList{}
	// A name with a digit is hardly a title, so it goes before the others.
	codes := slices.DeleteFunc(slices.Clone(guessed.names), func(name string) bool { return !hasDigit(name) })
	switch {
	case inColumn != "" || len(p.sure.names) > 0:
		if at := slices.IndexFunc(codes, func(name string) bool { return !p.sure.has(name) && !rule.SameName(name, inColumn) }); at >= 0 {
			p.lines.WarnAt(guessed.line, fmt.Sprintf("%s is not read as a target, since the grid names another", sheet.Quote(codes[at])))
		}
	case len(codes) > 0:
		p.sure = guessed
		p.sure.names = codes
	default:
		p.sure = guessed
		if len(guessed.names) == 1 && !p.listed && guessed.names[0] != strings.ToUpper(guessed.names[0]) {
			p.lines.WarnAt(guessed.line, fmt.Sprintf(`%s is read as the grid's target, though it may be a title: write "Business Unit:" before a name`, sheet.Quote(guessed.names[0])))
		}
	}
}

func (p *gridPage) readHeader(cells []string) error {
	p.endBlocks()
	p.endColumns()
	c := &gridColumns{line: p.lines.Line(), headings: cells, label: -1, target: -1, books: [3]int{-1, -1, -1}, ignored: map[int]string{}, review: newReview(limitsSuspicions)}
	p.columns = c
	var faults []error
	place := func(column *int, at int, what string) {
		if *column >= 0 {
			faults = append(faults, fmt.Errorf("columns %d (%s) and %d (%s) could both be %s: remove or rename one, and put grids one below another",
				*column+1, sheet.Quote(cells[*column]), at+1, sheet.Quote(cells[at]), what))
		} else {
			*column = at
		}
	}
	// Beside another column of targets, Unit heads the units of the figures.
	hasTarget := slices.ContainsFunc(cells, func(cell string) bool { return isTargetWord(cell) && sheet.HeadingKey(cell) != "unit" })
	for at, cell := range cells {
		book, isBook := bookOf(cell)
		name, isName := p.nameInCell(cell, "", false)
		switch {
		case isBook:
			place(&c.books[book], at, bookTitles[book])
		case isCorner(cell):
			place(&c.label, at, "Threshold")
		case isTargetWord(cell) && (!hasTarget || sheet.HeadingKey(cell) != "unit"):
			place(&c.target, at, "the target")
		case isName:
			p.name(p.settle(name))
		case cell != "":
			c.ignored[at] = cell
		}
	}
	return errors.Join(faults...)
}

func (p *gridPage) readRow(cells []string, label rowLabel, adjacent bool) error {
	c := p.columns
	c.hasRows = true
	if value := cellAt(cells, c.target); sheet.HeadingKey(cellAt(c.headings, c.target)) == "unit" && isUnitOfFigure(value) && !p.known(value) {
		c.ignored[c.target], c.target = c.headings[c.target], -1
	}
	row := &gridRow{line: p.lines.Line(), width: len(cells), split: p.lines.SplitNumber()}
	for book, at := range c.books {
		from := p.lines.Origin(at)
		if !slices.Contains(c.books[:], from) {
			from = at
		}
		cell := gridCell{text: cellAt(cells, from), line: row.line, column: bookTitles[book]}
		switch label.part {
		case limitPart:
			cell.text = p.lines.As(from, limitsLayout.Columns[limitColumn])
		case timerPart:
			cell.text = p.lines.As(from, limitsLayout.Columns[secondsColumn])
			cell.text = p.timer(cell, from, label.unit)
		case actionPart:
		}
		row.cells[book] = cell
	}
	b, err := p.blockFor(cellAt(cells, c.target), &label, adjacent)
	return errors.Join(err, b.add(label, row), p.checkExtras(cells, label))
}

// timer returns a timer with the unit of its label, and warns if its decimal mark is in doubt.
func (p *gridPage) timer(cell gridCell, at int, unit string) string {
	text := withUnit(cell.text, unit)
	if unit == "" && isBare(text) && p.bareTimer == nil {
		p.bareTimer = p.lines.Errorf("column %s: the timer %s would be read as seconds", cell.column, sheet.Quote(text))
	}
	if period, err := parsePeriod(p.lines.Numbers, text); err == nil && (unit != milliseconds || !isBare(cell.text)) {
		p.lines.WarnOfPeriod(at, period)
	}
	return text
}

// blockFor returns the block that a row belongs to, and completes a short label. name is from the column of targets.
func (p *gridPage) blockFor(name string, label *rowLabel, adjacent bool) (b *block, err error) {
	inColumn := name != ""
	if len(p.guessed.names) > 0 {
		p.settleGuesses(name)
	}
	switch {
	case inColumn && len(p.sure.names) > 0 && !p.sure.has(name):
		err = fmt.Errorf("the row is for %s, but line %d names %s: expected one target", sheet.Quote(name), p.sure.line, sheet.Quote(p.sure.names[0]))
		p.sure = nameList{}
		b = p.blockOf(name)
	case inColumn:
		b = p.blockOf(name)
	case p.current != nil:
		b = p.current
	case len(p.sure.names) == 1:
		b = p.blockOf(p.sure.names[0])
	case len(p.sure.names) > 1:
		b = p.nameless(fmt.Errorf("the lines above the grid name both %s and %s: expected one target for each grid", sheet.Quote(p.sure.names[0]), sheet.Quote(p.sure.names[1])))
	case p.blankLine > 0:
		b = p.nameless(fmt.Errorf("the grid has no target, because the name on line %d is left blank: expected a group, or a unit that is in none", p.blankLine))
	default:
		b = p.nameless(errNoTarget)
	}
	if label.short {
		label.measure = b.last
	}
	switch first := b.rows[label.measure][label.part]; {
	case inColumn:
	case first != nil:
		b = p.nameless(fmt.Errorf("%s comes again after line %d, and no target is named for it: expected its own name for each grid", label, first.line))
	case b == p.current && !adjacent && len(p.sure.names) == 0 && b.fault == nil && b.rows != [2][3]*gridRow{}:
		p.lines.Warnf("the row names no target, and is read as %q's like those above the gap", b.to.name)
	}
	p.current = b
	return b, err
}

var errNoTarget = errors.New(`the grid has no target: expected a line such as "Business Unit: BD1" above it, or the name in a column Business Unit`)

func (p *gridPage) blockOf(name string) *block {
	if b := p.byName[rule.Fold(name)]; b != nil {
		return b
	}
	_, err := sheet.AsName(name)
	if err == nil {
		err = rule.CheckName(name)
	}
	b := p.nameless(about("target:", err))
	b.named = true
	if err == nil {
		b.to, b.fault = p.targetNamed(name)
	}
	if len(p.sure.names) > 0 {
		b.line = p.sure.line
	}
	p.byName[rule.Fold(name)] = b
	return b
}

// nameless begins a block that has no target yet, or never will because of fault.
func (p *gridPage) nameless(fault error) *block {
	b := &block{lines: p.lines, line: p.lines.Line(), headerWidth: len(p.columns.headings), fault: fault}
	p.blocks = append(p.blocks, b)
	return b
}

// checkExtras accounts for a row's cells in the columns that are not read.
func (p *gridPage) checkExtras(cells []string, label rowLabel) error {
	c := p.columns
	var extras []sheet.Extra
	for at, cell := range cells {
		if cell == "" || at == c.label || at == c.target || slices.Contains(c.books[:], at) || c.review.refused[at] {
			continue
		}
		heading := c.ignored[at]
		c.ignored[at] = heading
		switch {
		case at >= len(c.headings) && p.lines.IsText():
			return fmt.Errorf("%s is in column %d, but the header has %d: put a value that holds the separator in quotes", sheet.Quote(cell), at+1, len(c.headings))
		case isFigure(cell) && label.part != limitPart && !isField(heading) && !hasWord(remarkWords+" "+pastWords, sheet.Words(heading)...) && at > c.label,
			isFigure(cell) && rule.Nearest(heading, bookTitles[:]) != "":
			c.review.refused[at] = true
			return fmt.Errorf("column %s is not read, but its %s seems to belong to a limit: expected the columns %s; if it is only a remark, head it Notes",
				sheet.ColumnName(at, heading), sheet.Quote(cell), strings.Join(bookTitles[:], ", "))
		case timeUnits[unitKey(cell)] == "s" && label.unit != "" && label.unit != "s":
			return fmt.Errorf("column %s says %s, but the row's label gives another unit: expected one unit", sheet.ColumnName(at, heading), sheet.Quote(cell))
		}
		if label.part == timerPart && label.unit == "" {
			p.noteUnit(sheet.Shown(cell))
		}
		extras = append(extras, sheet.Extra{At: at, Heading: heading, Value: cell})
	}
	return c.review.check(nil, extras)
}

// readLoneName reads a name that has a line to itself in the column of targets. Other text there ends the block, since it may be a name too.
func (p *gridPage) readLoneName(cells, filled []string) {
	if c := p.columns; c != nil && cellAt(cells, c.target) != "" && !isField(cells[c.target]) {
		p.current = nil
		if name := cells[c.target]; len(filled) == 1 && (p.known(name) || !strings.Contains(name, " ")) {
			p.current = p.blockOf(name)
		}
	}
}

// endBlocks turns the rows so far into limits. If there were any, the names above them are used up.
func (p *gridPage) endBlocks() {
	if len(p.blocks) == 0 {
		return
	}
	for _, b := range p.blocks {
		p.readBlock(b)
	}
	p.blocks, p.byName, p.current = nil, map[string]*block{}, nil
	p.sure, p.guessed, p.blankLine = nameList{}, nameList{}, 0
}

func (p *gridPage) endColumns() {
	if c := p.columns; c != nil && c.hasRows && len(c.ignored) > 0 && len(c.review.refused) == 0 {
		p.lines.WarnAt(c.line, sheet.Ignored(c.ignored))
	}
}

func (p *gridPage) finish() {
	p.endBlocks()
	p.endColumns()
	if p.columns != nil && len(p.sure.names) > 0 {
		p.faults = append(p.faults, p.lines.ErrorAt(p.sure.line, fmt.Errorf("%s is named, but no rows of a grid follow: expected the name above its grid", sheet.Quote(p.sure.names[0]))))
	}
}
