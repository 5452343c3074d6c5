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
		return writeWorkbook(w, name, rows)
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

func writeWorkbook(w io.Writer, name string, rows [][]any) (err error) {
	file := excelize.NewFile()
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := file.SetSheetName(file.GetSheetName(0), name); err != nil {
		return err
	}
	out, err := file.NewStreamWriter(name)
	if err != nil {
		return err
	}
	if err := out.SetColWidth(1, len(rows[0]), 22); err != nil {
		return err
	}
	for i, row := range rows {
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
	if err := out.Flush(); err != nil {
		return err
	}
	return file.Write(w)
}
