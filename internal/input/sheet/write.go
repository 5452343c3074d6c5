package sheet

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"
)

// Write writes rows, the header first, in the format "csv" or "xlsx". A cell is
// a string, which stays text in a spreadsheet, or an integer.
func Write(w io.Writer, format, name string, rows [][]any) error {
	switch strings.ToLower(format) {
	case "csv":
		return writeCSV(w, rows)
	case "xlsx":
		return WriteWorkbook(w, Worksheet{Name: name, Rows: rows})
	}
	return fmt.Errorf("unknown format %q: expected csv or xlsx", format)
}

func writeCSV(w io.Writer, rows [][]any) error {
	out := bufio.NewWriter(w)
	for _, row := range rows {
		fields := make([]string, len(row))
		for i, cell := range row {
			fields[i] = Escape(fmt.Sprint(cell))
		}
		if _, err := out.WriteString(strings.Join(fields, ",") + "\n"); err != nil {
			return err
		}
	}
	return out.Flush()
}

// A Worksheet is one sheet of a workbook. Its rows are as for Write.
type Worksheet struct {
	Name   string
	Rows   [][]any
	Widths []int // of the columns, in characters; nil gives them all the same
}

// WriteWorkbook writes an xlsx file that has these sheets.
func WriteWorkbook(w io.Writer, sheets ...Worksheet) (err error) {
	file := excelize.NewFile()
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := file.SetSheetName(file.GetSheetName(0), sheets[0].Name); err != nil {
		return err
	}
	for _, s := range sheets {
		if err := s.addTo(file); err != nil {
			return err
		}
	}
	return file.Write(w)
}

func (ws *Worksheet) addTo(file *excelize.File) error {
	if _, err := file.NewSheet(ws.Name); err != nil {
		return err
	}
	out, err := file.NewStreamWriter(ws.Name)
	if err != nil {
		return err
	}
	for i := range ws.Rows[0] {
		width := 22
		if i < len(ws.Widths) {
			width = ws.Widths[i]
		}
		if err := out.SetColWidth(i+1, i+1, float64(width)); err != nil {
			return err
		}
	}
	for i, row := range ws.Rows {
		cells := make([]any, len(row))
		for j, cell := range row {
			// A text cell is never evaluated, so only what reading would unescape is escaped.
			if s, ok := cell.(string); ok && unescape(s, true) != s {
				cell = "'" + s
			}
			cells[j] = cell
		}
		if err := out.SetRow(fmt.Sprintf("A%d", i+1), cells); err != nil {
			return err
		}
	}
	return out.Flush()
}
