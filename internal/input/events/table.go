package events

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/sheet"
	"github.com/mwrp/mwrp/internal/input/tables"
)

const (
	maxRepeat = 1_000_000_000
	// maxLateness is how much earlier than the latest a row may be.
	maxLateness = int64(time.Second)
)

const (
	timeColumn = iota
	unitColumn
	eventColumn
	bookColumn
	quantityColumn
	contraColumn
	repeatColumn
	countColumn
	limitColumn
	secondsColumn
	actionColumn
	warnColumn
	sideColumn
	priceColumn
	oppositeColumn
	notionalColumn
	effectColumn
)

var layout = &sheet.Layout{Name: "events", Columns: []sheet.Column{
	timeColumn:     {Name: "time", Need: sheet.Required, Time: true, Aliases: []string{"timestamp", "datetime", "date/time"}},
	unitColumn:     {Name: "unit", Need: sheet.Required, Names: true, Aliases: []string{"businessunit", "bu", "businessunit(bu)"}},
	eventColumn:    {Name: "event", Need: sheet.Required, Aliases: []string{"eventtype"}},
	bookColumn:     {Name: "book", Need: sheet.Usual, Aliases: []string{"orderbook"}},
	quantityColumn: {Name: "quantity", Need: sheet.Usual, Number: true, Aliases: []string{"qty", "contracts"}},
	contraColumn:   {Name: "contra", Names: true, Aliases: []string{"contraunit", "contrabu", "contrabusinessunit"}},
	repeatColumn:   {Name: "repeat", Number: true, Aliases: []string{"repeats"}},
	countColumn:    {Name: "count"},
	limitColumn:    {Name: "limit", Number: true},
	secondsColumn:  {Name: "seconds", Figure: true, Aliases: []string{"period"}, Hints: []string{"period"}},
	actionColumn:   {Name: "action"},
	warnColumn:     {Name: "warn", Figure: true},
	sideColumn:     {Name: "side"},
	priceColumn:    {Name: "price"},
	oppositeColumn: {Name: "opposite"},
	notionalColumn: {Name: "notional"}, // not a Number: where no limit reads it, it must not sway how the others are read
	effectColumn:   {Name: "effect"},
}}

// tableReader turns the rows of an events table into Rows.
type tableReader struct {
	*sheet.Table
	names   *names
	policy  rule.Policy
	times   *sheet.Times
	kinds   keywords[input.Kind]
	books   keywords[rule.Book]
	sides   keywords[input.Side]
	values  keywords[bool] // whether a cell holds a value
	effects keywords[bool] // whether it is a reduction
	warned  input.Figures

	latest     int64
	latestLine int
}

func newTableReader(t *sheet.Table, n *names, policy rule.Policy, zone *time.Location) *tableReader {
	return &tableReader{
		Table: t, names: n, policy: policy, times: t.Times(timeColumn, zone),
		kinds: keywords[input.Kind]{parse: parseKind}, books: keywords[rule.Book]{parse: parseBook}, sides: keywords[input.Side]{parse: parseSide},
		values: keywords[bool]{parse: isValue}, effects: keywords[bool]{parse: isReduction},
	}
}

func (t *tableReader) next(row *input.Row) error {
	for {
		if err := t.Next(); err != nil {
			return err
		}
		*row = input.Row{Line: t.Line(), Repeat: 1, Contra: input.NoName, Size: input.NoSize}
		if err := t.read(row); err == nil {
			return nil
		} else if !t.onlyFigures() {
			// A set-limit can have several faults, and each line of a message names its row.
			return t.Errorf("%s", strings.ReplaceAll(err.Error(), "\n", "; "))
		}
	}
}

func (t *tableReader) read(row *input.Row) (err error) {
	row.Time, err = t.time()
	if err != nil {
		return fmt.Errorf("time %w", err)
	}
	row.Unit, err = t.names.internCell(t.Table, unitColumn)
	if err != nil {
		return fmt.Errorf("unit: %w", err)
	}
	row.Kind, err = t.kinds.read(t.Cell(eventColumn))
	if err != nil {
		return err
	}
	row.Book, err = t.books.read(t.Cell(bookColumn))
	if err != nil {
		return err
	}
	if t.filled(repeatColumn) {
		row.Repeat, err = t.number(repeatColumn, 1, maxRepeat)
		if err != nil {
			return err
		}
	}
	switch row.Kind {
	case input.Order:
		return t.readPrice(row)
	case input.Fill:
		contracts, err := t.sumOfLegs(1, rule.MaxQuantity)
		if err != nil {
			return err
		}
		row.Quantity = uint32(contracts)
		return t.readContra(row)
	case input.Cross:
		return t.readContra(row)
	case input.Kill:
		return t.readKill(row)
	case input.SetLimit:
		text := tables.LimitText{
			Count: t.Text(countColumn), Limit: t.Text(limitColumn), Seconds: t.Text(secondsColumn),
			Action: t.Text(actionColumn), Warn: t.Text(warnColumn),
		}
		row.Count, row.Limit, err = text.Parse(&t.policy, t.Numbers)
		if err == nil {
			t.WarnOfPeriod(secondsColumn, row.Limit.Period)
		}
	}
	return err
}

// time returns the time at which the row counts: its own, or the latest so far.
func (t *tableReader) time() (int64, error) {
	ns, err := t.times.Read()
	switch {
	case err != nil:
		return 0, err
	case ns < 0 || ns > rule.MaxTime:
		return 0, fmt.Errorf("%s is out of range: expected the years 1970 to 2115", sheet.Quote(t.Text(timeColumn)))
	case ns >= t.latest:
		t.latest, t.latestLine = ns, t.Line()
	case ns < t.latest-maxLateness:
		return 0, fmt.Errorf("%s is %v earlier than line %d: expected rows in time order, or at most 1s late",
			sheet.Quote(t.Text(timeColumn)), time.Duration(t.latest-ns), t.latestLine)
	}
	return t.latest, nil
}

// filled reports whether an optional column holds a value.
func (t *tableReader) filled(column int) bool {
	cell := t.Cell(column)
	if len(cell) == 0 {
		return false
	}
	// Only these can begin a word for "no value", or be padding; the rest cost no allocation.
	if c := cell[0]; c|0x20 != 'n' && c != '(' && c != '-' && c < 0x80 {
		return true
	}
	if _, known := t.names.byBytes[string(cell)]; known && column == contraColumn {
		return true
	}
	filled, _ := t.values.read(cell)
	return filled
}

func (t *tableReader) number(column int, least, most int64) (int64, error) {
	if v, ok := t.Numbers.Quick(t.Cell(column)); ok && v >= least && v <= most {
		return v, nil
	}
	v, err := t.Numbers.Int(t.Text(column), least, most)
	if err != nil {
		return 0, fmt.Errorf("%s %w", layout.Columns[column].Name, err)
	}
	return v, nil
}

// sumOfLegs reads the quantity.
func (t *tableReader) sumOfLegs(least, most int64) (int64, error) {
	cell := t.Cell(quantityColumn)
	var sum uint64
	for rest, more := cell, true; more; {
		var leg []byte
		leg, rest, more = cutLeg(rest)
		v, ok := t.Numbers.Quick(leg)
		if !ok || v > most {
			if len(leg) == len(cell) {
				return t.number(quantityColumn, least, most)
			}
			var err error
			v, err = t.Numbers.Int(sheet.Text(leg), 0, most)
			if err != nil {
				return 0, fmt.Errorf("quantity %s: leg %w", sheet.Quote(sheet.Text(cell)), err)
			}
		}
		sum = min(sum+uint64(v), uint64(most)+1)
	}
	if sum < uint64(least) || sum > uint64(most) {
		return 0, fmt.Errorf("quantity %s is out of range: expected %d to %d in all", sheet.Quote(sheet.Text(cell)), least, most)
	}
	return int64(sum), nil
}

// cutLeg cuts at the first plus that is neither a sign nor part of 2E+04.
func cutLeg(b []byte) (leg, rest []byte, more bool) {
	for i := 1; i < len(b); i++ {
		if b[i] == '+' && b[i-1]|0x20 != 'e' {
			return b[:i], b[i+1:], true
		}
	}
	return b, nil, false
}

func (t *tableReader) readContra(row *input.Row) (err error) {
	if t.filled(contraColumn) {
		row.Contra, err = t.names.internCell(t.Table, contraColumn)
		if err != nil {
			return fmt.Errorf("contra: %w", err)
		}
	}
	return nil
}

func (t *tableReader) readKill(row *input.Row) (err error) {
	row.Limit.Action = rule.Block
	if t.filled(actionColumn) {
		row.Limit.Action, err = tables.ParseAction(t.Text(actionColumn))
		if err != nil {
			return err
		}
	}
	if row.Limit.Action == rule.Notify {
		return errors.New("a kill cannot have the action notify: expected block, delete-day-and-block, delete-and-block or remove-quotes")
	}
	return nil
}

// readPrice ignores side and price unless there is an opposite price to judge
// them by, so that a file may have such columns for its own purposes.
func (t *tableReader) readPrice(row *input.Row) (err error) {
	if !t.filled(oppositeColumn) || !t.filled(priceColumn) {
		return nil
	}
	row.Side, err = t.sides.read(t.Cell(sideColumn))
	if err != nil {
		return err
	}
	row.Price, err = t.number(priceColumn, math.MinInt64, math.MaxInt64)
	if err != nil {
		return err
	}
	row.Opposite, err = t.number(oppositeColumn, math.MinInt64, math.MaxInt64)
	return err
}
