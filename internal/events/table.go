package events

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/rule"
	"github.com/mwrp/mwrp/internal/sheet"
	"github.com/mwrp/mwrp/internal/tables"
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
)

var layout = &sheet.Layout{Name: "events", Columns: []sheet.Column{
	timeColumn:     {Name: "time", Need: sheet.Required, Time: true, Aliases: []string{"timestamp", "datetime", "date/time"}},
	unitColumn:     {Name: "unit", Need: sheet.Required, Aliases: []string{"businessunit", "bu", "businessunit(bu)"}},
	eventColumn:    {Name: "event", Need: sheet.Required, Aliases: []string{"eventtype"}},
	bookColumn:     {Name: "book", Need: sheet.Usual, Aliases: []string{"orderbook"}},
	quantityColumn: {Name: "quantity", Need: sheet.Usual, Aliases: []string{"qty", "contracts"}},
	contraColumn:   {Name: "contra"},
	repeatColumn:   {Name: "repeat"},
	countColumn:    {Name: "count"},
	limitColumn:    {Name: "limit"},
	secondsColumn:  {Name: "seconds", Aliases: []string{"period"}},
	actionColumn:   {Name: "action"},
	warnColumn:     {Name: "warn"},
	sideColumn:     {Name: "side"},
	priceColumn:    {Name: "price"},
	oppositeColumn: {Name: "opposite"},
}}

var kindWords = [...]string{
	Order: "order", Cross: "cross", Fill: "fill", Modify: "modify", Cancel: "cancel", Quote: "quote",
	Curtailment: "curtailment", Enable: "enable", Kill: "kill", SetLimit: "set-limit",
}

// tableReader turns the rows of an events table into Rows.
type tableReader struct {
	*sheet.Table
	names  *names
	policy rule.Policy
	times  *sheet.Times
	kinds  keywords[Kind]
	books  keywords[rule.Book]
	sides  keywords[Side]

	latest     int64
	latestLine int
}

func newTableReader(t *sheet.Table, n *names, policy rule.Policy, zone *time.Location) *tableReader {
	return &tableReader{
		Table: t, names: n, policy: policy, times: t.Times(timeColumn, zone), latest: math.MinInt64 + maxLateness,
		kinds: keywords[Kind]{parse: parseKind}, books: keywords[rule.Book]{parse: parseBook}, sides: keywords[Side]{parse: parseSide},
	}
}

func (t *tableReader) next(row *Row) error {
	if err := t.Next(); err != nil {
		return err
	}
	*row = Row{Line: t.Line(), Repeat: 1, Contra: NoName}
	if err := t.read(row); err != nil {
		// A set-limit can have several faults, and each line of a message names its row.
		return t.Errorf("%s", strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	return nil
}

func (t *tableReader) read(row *Row) (err error) {
	if row.Time, err = t.time(); err != nil {
		return fmt.Errorf("time %w", err)
	}
	if row.Unit, err = t.names.internCell(t.Table, unitColumn); err != nil {
		return fmt.Errorf("unit: %w", err)
	}
	if row.Kind, err = t.kinds.read(t.Cell(eventColumn)); err != nil {
		return err
	}
	if row.Book, err = t.books.read(t.Cell(bookColumn)); err != nil {
		return err
	}
	if t.filled(repeatColumn) {
		if row.Repeat, err = t.number(repeatColumn, 1, maxRepeat); err != nil {
			return err
		}
	}
	switch row.Kind {
	case Order:
		return t.readPrice(row)
	case Fill:
		if row.Quantity, err = t.quantity(); err != nil {
			return err
		}
		return t.readContra(row)
	case Cross:
		return t.readContra(row)
	case Kill:
		return t.readKill(row)
	case SetLimit:
		text := tables.LimitText{
			Count: t.Text(countColumn), Limit: t.Text(limitColumn), Seconds: t.Text(secondsColumn),
			Action: t.Text(actionColumn), Warn: t.Text(warnColumn),
		}
		row.Count, row.Limit, err = text.Parse(&t.policy, t.Numbers)
	}
	return err
}

// time returns the time at which the row counts: its own, or the latest so far.
func (t *tableReader) time() (int64, error) {
	ns, err := t.times.Read()
	switch {
	case err != nil:
		return 0, err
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
	text := t.Text(column)
	return text != "" && !sheet.NotApplicable(text)
}

func (t *tableReader) number(column int, least, most int64) (int64, error) {
	if v, ok := sheet.Digits(t.Cell(column)); ok && v >= least && v <= most {
		return v, nil
	}
	v, err := t.Numbers.Int(t.Text(column), least, most)
	if err != nil {
		return 0, fmt.Errorf("%s %w", layout.Columns[column].Name, err)
	}
	return v, nil
}

// quantity sums the legs of a fill.
func (t *tableReader) quantity() (uint32, error) {
	cell := t.Cell(quantityColumn)
	var sum int64
	for rest, more := cell, true; more; {
		var leg []byte
		leg, rest, more = cutLeg(rest)
		v, ok := sheet.Digits(leg)
		if !ok || v < 1 || v > rule.MaxQuantity {
			if len(leg) == len(cell) {
				v, err := t.number(quantityColumn, 1, rule.MaxQuantity)
				return uint32(v), err
			}
			var err error
			if v, err = t.Numbers.Int(sheet.Text(leg), 1, rule.MaxQuantity); err != nil {
				return 0, fmt.Errorf("quantity %s: leg %w", sheet.Quote(sheet.Text(cell)), err)
			}
		}
		sum += v
	}
	if sum > rule.MaxQuantity {
		return 0, fmt.Errorf("quantity %s is out of range: expected at most %d in all", sheet.Quote(sheet.Text(cell)), rule.MaxQuantity)
	}
	return uint32(sum), nil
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

func (t *tableReader) readContra(row *Row) (err error) {
	if t.filled(contraColumn) {
		if row.Contra, err = t.names.internCell(t.Table, contraColumn); err != nil {
			return fmt.Errorf("contra: %w", err)
		}
	}
	return nil
}

func (t *tableReader) readKill(row *Row) (err error) {
	row.Limit.Action = rule.Block
	if text := t.Text(actionColumn); text != "" {
		if row.Limit.Action, err = tables.ParseAction(text); err != nil {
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
func (t *tableReader) readPrice(row *Row) (err error) {
	if !t.filled(oppositeColumn) || !t.filled(priceColumn) {
		return nil
	}
	if row.Side, err = t.sides.read(t.Cell(sideColumn)); err != nil {
		return err
	}
	if row.Price, err = t.number(priceColumn, math.MinInt64, math.MaxInt64); err != nil {
		return err
	}
	row.Opposite, err = t.number(oppositeColumn, math.MinInt64, math.MaxInt64)
	return err
}

// keywords remembers the few spellings that a column uses, so that each is parsed once.
type keywords[T any] struct {
	parse     func(string) (T, error)
	spellings [][]byte
	values    []T
}

func (k *keywords[T]) read(cell []byte) (T, error) {
	for i, spelling := range k.spellings {
		if bytes.Equal(spelling, cell) {
			return k.values[i], nil
		}
	}
	v, err := k.parse(sheet.Text(cell))
	if err == nil && len(k.values) < 32 {
		k.spellings, k.values = append(k.spellings, bytes.Clone(cell)), append(k.values, v)
	}
	return v, err
}

func parseKind(s string) (Kind, error) {
	for kind, word := range kindWords {
		if sheet.Key(word) == sheet.Key(s) {
			return Kind(kind), nil
		}
	}
	return 0, fmt.Errorf("unknown event %s: expected %s", sheet.Quote(s), strings.Join(kindWords[:], ", "))
}

func parseBook(s string) (rule.Book, error) {
	if s == "" || sheet.NotApplicable(s) {
		return rule.Simple, nil
	}
	return tables.ParseBook(s)
}

func parseSide(s string) (Side, error) {
	switch sheet.Key(s) {
	case "buy", "b":
		return Buy, nil
	case "sell", "s":
		return Sell, nil
	}
	return Unpriced, fmt.Errorf("unknown side %s: expected buy or sell", sheet.Quote(s))
}
