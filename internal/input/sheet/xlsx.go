package sheet

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// xlsxRows reads a worksheet twice in step: what its cells store, and what they show.
type xlsxRows struct {
	stored, shown *excelize.Rows
	plain         bool // shown is not needed
	line          int
	timeAt        int             // the place of the column of times, or -1
	starts        map[int][]patch // by first line
	patches       map[int]patch   // by column: the latest to have started
}

func (b *workbook) rows(sheet string) (*xlsxRows, error) {
	stored, err := b.file.Rows(sheet)
	if err != nil {
		return nil, err
	}
	shown, err := b.file.Rows(sheet)
	if err != nil {
		return nil, errors.Join(err, stored.Close())
	}
	return &xlsxRows{stored: stored, shown: shown, timeAt: -1, patches: map[int]patch{}}, nil
}

func (x *xlsxRows) close() error { return errors.Join(x.stored.Close(), x.shown.Close()) }

func (x *xlsxRows) next() (cells [][]byte, line int, err error) {
	defer recoverPanic(&err)
	x.line++
	if !x.stored.Next() || !x.plain && !x.shown.Next() {
		if err := x.stored.Error(); err != nil {
			return nil, x.line, err
		}
		return nil, x.line, io.EOF
	}
	stored, err := x.stored.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return nil, x.line, err
	}
	if len(stored) > maxColumns {
		return nil, x.line, errWideRow
	}
	var shown []string
	if !x.plain {
		shown, err = x.shown.Columns()
		if err != nil {
			return nil, x.line, err
		}
	}
	size := 0
	for i, value := range stored {
		if i != x.timeAt && i < len(shown) {
			value = meaning(value, shown[i])
		}
		size += len(value)
		if size > maxRowBytes {
			return nil, x.line, errLongRow
		}
		cells = append(cells, []byte(value))
	}
	return x.patch(cells), x.line, nil
}

// patch fills in cells that are merged down a column, as a group's name often
// is beside its units, and marks formulas that have no result.
func (x *xlsxRows) patch(cells [][]byte) [][]byte {
	for _, p := range x.starts[x.line] {
		if before, ok := x.patches[p.column]; ok && before.lastLine >= x.line {
			p.value = before.value // a merged formula
		} else if p.value == nil && p.column < len(cells) {
			p.value = cells[p.column]
		}
		x.patches[p.column] = p
	}
	if len(cells) == 0 {
		return nil
	}
	for _, p := range x.patches {
		if x.line <= p.lastLine {
			cells = append(cells, make([][]byte, max(0, p.column+1-len(cells)))...)
			cells[p.column] = p.value
		}
	}
	return cells
}

// meaning chooses between what a cell stores and what it shows. 80% is stored
// as 0.8, 24:00:00 as 1, 0042 as 42, 5 min as 5, 250 ms as 250, and a date as days;
// but what a cell shows may be rounded.
func meaning(stored, shown string) string {
	suffix, hasSuffix := strings.CutPrefix(shown, stored)
	switch {
	case strings.ContainsAny(shown, "%:/"),
		strings.LastIndexByte(shown, '-') > 0 && !strings.Contains(shown, " "),
		len(shown) > 1 && shown[0] == '0' && allDigits(shown),
		hasSuffix && periodUnits[strings.TrimSuffix(Key(suffix), ".")] > rule.Second:
		return shown
	case stored != shown && inMilliseconds(shown):
		return stored + " ms"
	case len(stored) > 16 && strings.Contains(stored, "."):
		// A formula's 19999.999999999996 is 20000 to the fifteen digits that a spreadsheet has.
		if v, err := strconv.ParseFloat(stored, 64); err == nil && stored != shown {
			return strconv.FormatFloat(v, 'g', 15, 64)
		}
	}
	return stored
}

func inMilliseconds(shown string) bool {
	_, unit := cutUnit(shown)
	return unit == rule.Millisecond
}

// recoverPanic turns a panic of the library on a damaged workbook into an error.
func recoverPanic(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("the workbook is damaged: %v", r)
	}
}
