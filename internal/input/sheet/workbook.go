package sheet

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xuri/excelize/v2"
)

type workbook struct {
	data     []byte
	archive  *zip.Reader
	file     *excelize.File
	date1904 bool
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
	scan, err := t.book.scan(sheet, x.timeAt)
	if err != nil {
		return fmt.Errorf("%s: sheet %q is damaged: %w", t.src.name, sheet, err)
	}
	x.starts, x.plain = scan.patches, scan.showsWhatItStores(t.book.file)
	return nil
}

// chooseSheet opens the workbook and returns the one visible sheet that holds
// the table, or "".
func (t *Table) chooseSheet(data []byte, search *headerSearch) (sheet string, err error) {
	defer recoverPanic(&err)
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return "", fmt.Errorf("expected an .xlsx workbook, but the file is damaged or cut off: %w", err)
	}
	if findPart(archive, workbookLinks) == nil {
		return "", errors.New("this zip archive is not an .xlsx workbook: unpack it, or save it as .xlsx or CSV")
	}
	limit := cmp.Or(t.layout.MaxBytes, maxUnzippedBytes)
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: limit})
	if err != nil {
		return "", fmt.Errorf("expected an .xlsx workbook of at most %d MiB unzipped: %w", limit>>20, err)
	}
	t.book = &workbook{data: data, archive: archive, file: file}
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
		if errors.Is(err, io.EOF) {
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
