package events

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// A Writer writes an events.csv that a Reader reads back.
type Writer struct {
	out     *bufio.Writer
	zone    *time.Location
	columns int
}

// NewWriter starts a table. Its times are in zone, and carry their offset so
// that a repeated hour reads back right. Without values it has the first
// release's columns, and so neither notional nor effect.
func NewWriter(w io.Writer, zone *time.Location, values bool) *Writer {
	var headings []string
	for i, c := range layout.Columns {
		if values || i < notionalColumn {
			headings = append(headings, c.Name)
		}
	}
	out := bufio.NewWriterSize(w, 64<<10)
	_, _ = out.WriteString(strings.Join(headings, ",") + "\n") // an error stays with out until Flush
	return &Writer{out: out, zone: zone, columns: len(headings)}
}

// Write writes a row under the names given; contra may be empty. It does not
// use the row's Line, Unit or Contra.
func (w *Writer) Write(row *input.Row, unit, contra string) error {
	var cells [effectColumn + 1]string
	cells[unitColumn], cells[eventColumn], cells[contraColumn] = sheet.Escape(unit), kindWords[row.Kind], sheet.Escape(contra)
	if row.Kind <= input.Cancel {
		cells[bookColumn] = row.Book.String()
	}
	if row.Repeat > 1 {
		cells[repeatColumn] = strconv.FormatInt(row.Repeat, 10)
	}
	if row.Kind <= input.Modify {
		cells[quantityColumn], cells[notionalColumn] = figureCell(row.Size.Quantity), figureCell(row.Size.Value)
	}
	switch {
	case row.Kind == input.Fill:
		cells[quantityColumn] = strconv.Itoa(int(row.Quantity))
	case row.Kind == input.Modify && row.Reduction:
		cells[effectColumn] = "reduce"
	case row.Kind == input.Kill:
		cells[actionColumn] = row.Limit.Action.String()
	case row.Kind == input.SetLimit && row.Limit == rule.Limit{}:
		cells[countColumn], cells[limitColumn] = row.Count.String(), "none"
	case row.Kind == input.SetLimit:
		cells[countColumn], cells[limitColumn] = row.Count.String(), strconv.FormatUint(row.Limit.Limit, 10)
		cells[actionColumn] = row.Limit.Action.String()
		if !row.Count.IsCap() {
			cells[secondsColumn] = fmt.Sprint(sheet.PeriodCell(row.Limit.Period))
		}
		if row.Limit.Warn != 0 {
			cells[warnColumn] = strconv.Itoa(int(row.Limit.Warn))
		}
	case row.Kind == input.Order && row.Side != input.Unpriced:
		cells[sideColumn] = [...]string{input.Buy: "buy", input.Sell: "sell"}[row.Side]
		cells[priceColumn], cells[oppositeColumn] = strconv.FormatInt(row.Price, 10), strconv.FormatInt(row.Opposite, 10)
	}
	line := time.Unix(0, row.Time).In(w.zone).AppendFormat(w.out.AvailableBuffer(), time.RFC3339Nano)
	for _, cell := range cells[unitColumn:w.columns] {
		line = append(append(line, ','), cell...)
	}
	_, err := w.out.Write(append(line, '\n'))
	return err
}

func figureCell(figure uint64) string {
	if figure == rule.NotStated {
		return ""
	}
	return strconv.FormatUint(figure, 10)
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }
