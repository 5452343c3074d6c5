package sheet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

type workbook struct {
	data     []byte
	file     *excelize.File
	date1904 bool
}

// xlsxRows reads a worksheet twice in step: what its cells store, and what they show.
type xlsxRows struct {
	stored, shown *excelize.Rows
	line          int
	timeAt        int             // the place of the column of times, or -1
	merges        map[int]merge   // by column: the merged cells that the rows are now in
	starts        map[int][]merge // by first line
}

// A merge is a run of cells down one column that show the value of the first.
type merge struct {
	column, lastLine int
	value            []byte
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
	return &xlsxRows{stored: stored, shown: shown, timeAt: -1}, nil
}

func (x *xlsxRows) close() error { return errors.Join(x.stored.Close(), x.shown.Close()) }

func (x *xlsxRows) next() (cells [][]byte, line int, err error) {
	defer survive(&err)
	x.line++
	if !x.stored.Next() || !x.shown.Next() {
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
	shown, err := x.shown.Columns()
	if err != nil {
		return nil, x.line, err
	}
	size := 0
	for i, value := range stored {
		if i != x.timeAt && i < len(shown) && formatMatters(shown[i]) {
			value = shown[i]
		}
		if size += len(value); size > maxRowBytes {
			return nil, x.line, errLongRow
		}
		cells = append(cells, []byte(value))
	}
	return x.fillMerged(cells), x.line, nil
}

// loadMerges finds the cells below the header that are merged down a column,
// as a group's name often is beside its units.
func (x *xlsxRows) loadMerges(file *excelize.File, sheet string) (err error) {
	defer survive(&err)
	merged, err := file.GetMergeCells(sheet, true)
	if err != nil {
		return err
	}
	x.merges, x.starts = map[int]merge{}, map[int][]merge{}
	for _, m := range merged {
		column, first, startErr := excelize.CellNameToCoordinates(m.GetStartAxis())
		_, last, endErr := excelize.CellNameToCoordinates(m.GetEndAxis())
		if err := errors.Join(startErr, endErr); err != nil {
			return err
		}
		x.starts[first] = append(x.starts[first], merge{column: column - 1, lastLine: last})
	}
	return nil
}

func (x *xlsxRows) fillMerged(cells [][]byte) [][]byte {
	for _, m := range x.starts[x.line] {
		if m.column < len(cells) {
			m.value = cells[m.column]
			x.merges[m.column] = m
		}
	}
	if len(cells) == 0 {
		return nil
	}
	for _, m := range x.merges {
		if x.line <= m.lastLine {
			cells = append(cells, make([][]byte, max(0, m.column+1-len(cells)))...)
			cells[m.column] = m.value
		}
	}
	return cells
}

// formatMatters reports whether a cell means what it shows, not the number it
// stores: 80% is stored as 0.8, 24:00:00 as 1, 0042 as 42, and a date as days.
func formatMatters(shown string) bool {
	return strings.ContainsAny(shown, "%:/") || strings.LastIndexByte(shown, '-') > 0 && !strings.Contains(shown, " ") ||
		len(shown) > 1 && shown[0] == '0' && allDigits(shown)
}

// survive turns a panic of the library on a damaged workbook into an error.
func survive(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("the workbook is damaged: %v", r)
	}
}

func (t *Table) openWorkbook() error {
	data, err := io.ReadAll(io.LimitReader(t.src, maxWorkbookBytes+1))
	if err != nil {
		return readError(t.src.name, err)
	}
	if len(data) > maxWorkbookBytes {
		return fmt.Errorf("%s: the workbook is too large: expected at most %d MiB; save it as CSV", t.src.name, maxWorkbookBytes>>20)
	}
	var search headerSearch
	sheet, err := t.chooseSheet(data, &search)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", t.src.name, err)
	case sheet == "":
		return search.failure(t)
	}
	x, header, err := t.findHeader(sheet, &search)
	if err != nil {
		return fmt.Errorf("%s: %w", t.src.name, err)
	}
	t.rows = x
	if err := t.bind(header, x.line); err != nil {
		return err
	}
	if i := slices.IndexFunc(t.layout.Columns, func(c Column) bool { return c.Time }); i >= 0 {
		x.timeAt = t.index[i]
	}
	// Finding merges loads the whole sheet, which only a table of bounded size can afford.
	if t.layout.MaxBytes > 0 {
		if err := x.loadMerges(t.book.file, sheet); err != nil {
			return fmt.Errorf("%s: %w", t.src.name, err)
		}
	}
	return nil
}

// chooseSheet opens the workbook and returns the one visible sheet that holds
// the table, or "".
func (t *Table) chooseSheet(data []byte, search *headerSearch) (sheet string, err error) {
	defer survive(&err)
	limit := cmp.Or(t.layout.MaxBytes, maxUnzippedBytes)
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: limit})
	if err != nil {
		return "", fmt.Errorf("expected an .xlsx workbook of at most %d MiB unzipped: %w", limit>>20, err)
	}
	t.book = &workbook{data: data, file: file}
	if file.SheetCount == 0 {
		return "", errors.New("this zip archive is not an .xlsx workbook: unpack it, or save it as .xlsx or CSV")
	}
	props, err := file.GetWorkbookProps()
	if err != nil {
		return "", err
	}
	t.book.date1904 = props.Date1904 != nil && *props.Date1904
	var found []string
	for _, name := range file.GetSheetList() {
		if visible, _ := file.GetSheetVisible(name); !visible {
			continue
		}
		x, _, err := t.findHeader(name, search)
		if err != nil {
			return "", err
		}
		if x == nil {
			continue
		}
		if err := x.close(); err != nil || Key(name) == t.layout.Name {
			return name, err
		}
		sheet, found = name, append(found, name)
	}
	if len(found) > 1 {
		return "", fmt.Errorf("sheets %q and %q could both be the table: name the right one %s", found[0], found[1], t.layout.Name)
	}
	return sheet, nil
}

// findHeader returns a sheet's rows, read up to its header, or nil if it has none.
func (t *Table) findHeader(sheet string, search *headerSearch) (*xlsxRows, [][]byte, error) {
	x, err := t.book.rows(sheet)
	if err != nil {
		return nil, nil, err
	}
	for range maxTitleRows {
		cells, line, err := x.next()
		if err == io.EOF {
			break
		}
		if err != nil {
			return nil, nil, errors.Join(fmt.Errorf("sheet %q, line %d: %w", sheet, line, err), x.close())
		}
		if search.try(t.layout, cells, line) {
			return x, cells, nil
		}
	}
	return nil, nil, x.close()
}
