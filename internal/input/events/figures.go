package events

import (
	"fmt"
	"math"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file reads the cells that matter only under some limits. Where no such limit
// applies, a file may use those columns for its own purposes.

// readFigures is Reader.ReadFigures for a table.
func (t *tableReader) readFigures(row *input.Row, need input.Figures) (err error) {
	switch row.Kind {
	case input.Fill:
		row.Size.Value, err = t.figure(notionalColumn, need&input.Value, rule.MaxValue)
		if need != 0 && !t.Has(notionalColumn) {
			t.warnOnce(input.Value, "there is no column notional, so fills add nothing to that count")
		}
		return err
	case input.Modify:
		row.Reduction = t.reduction(need)
		if row.Reduction {
			return nil // no cap applies to it
		}
	case input.Order, input.Cross:
		if need&input.Quantity != 0 && !t.Has(quantityColumn) {
			t.warnOnce(input.Quantity, "there is no column quantity, so max-quantity rejects every order")
		}
		if need&input.Value != 0 && !t.Has(notionalColumn) {
			t.warnOnce(input.Value, "there is no column notional, so max-notional rejects every order")
		}
	default:
		return nil
	}
	row.Size.Quantity, err = t.figure(quantityColumn, need&input.Quantity, math.MaxInt64)
	if err != nil {
		return err
	}
	row.Size.Value, err = t.figure(notionalColumn, need&input.Value, math.MaxInt64)
	return err
}

// figure reads a quantity or a value. One that is not needed is read only in its usual forms, which cost little.
func (t *tableReader) figure(column int, need input.Figures, most int64) (uint64, error) {
	cell := t.Cell(column)
	v, ok := t.Numbers.Quick(cell)
	var err error
	switch {
	case ok && v <= most:
	case need == 0 || !t.filled(column) || sheet.Text(cell) == "":
		return rule.NotStated, nil
	case column == quantityColumn:
		v, err = t.sumOfLegs(0, most)
	default:
		v, err = t.number(column, 0, most)
	}
	if err != nil {
		return rule.NotStated, fmt.Errorf("%w, or an empty cell, since a cap or a limit applies to it", err)
	}
	return uint64(v), nil
}

// reduction reports whether a modification's effect is to lower the quantity and no more.
func (t *tableReader) reduction(need input.Figures) bool {
	reduces, _ := t.effects.read(t.Cell(effectColumn))
	if !reduces && need&^t.warned&input.Effect != 0 && t.filled(effectColumn) {
		t.warnOnce(input.Effect, "effect "+sheet.Quote(t.Text(effectColumn))+" is not taken for a reduction: only reduce is")
	}
	return reduces
}

func (t *tableReader) warnOnce(about input.Figures, text string) {
	if t.warned&about == 0 {
		t.warned |= about
		t.Warnf("%s", text)
	}
}

// onlyFigures reports whether the row has nothing but a notional or an effect, as a
// spreadsheet's total has. Such a row is passed over, like one of other columns.
func (t *tableReader) onlyFigures() bool {
	for column := range notionalColumn {
		if len(t.Cell(column)) > 0 {
			return false
		}
	}
	return true
}
