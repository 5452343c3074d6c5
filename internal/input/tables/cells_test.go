package tables

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// formattedLimit reads a workbook with one row of these values in these formats: target, limit, period and warning level.
func formattedLimit(t *testing.T, values [4]any, formats [4]string) (Limits, error) {
	file := excelize.NewFile()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	must(file.SetSheetRow("Sheet1", "A1", &[]any{"target", "limit", "seconds", "warn", "count"}))
	must(file.SetSheetRow("Sheet1", "A2", new(append(values[:], "orders-simple"))))
	for i, format := range formats {
		style, err := file.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(err)
		cell := fmt.Sprintf("%c2", 'A'+i)
		must(file.SetCellStyle("Sheet1", cell, cell, style))
	}
	var book bytes.Buffer
	must(file.Write(&book))
	return ReadLimits(rule.DefaultPolicy(), nil, false, "in", &book, nil)
}

func TestADayAsAWorkbookSavesItInCSV(t *testing.T) {
	for text, isDay := range map[string]bool{"1 day": true, "1.0 days": true, "1,00 day": true, "1.000 days": false, "10 days": false, "1.5 days": false} {
		if got, err := parsePeriod(sheet.DecimalPoint, text); (err == nil) != isDay || isDay && got != rule.Day {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestALimitInFormattedCells(t *testing.T) {
	formats := [4]string{`"BD"0`, `0.0,"k"`, `0.0" days"`, "0%"}
	got, err := formattedLimit(t, [4]any{1, 20_420, 1, 0.8}, formats)
	want := rule.LimitRow{Target: "BD1", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: 20_420, Period: rule.Day, Action: rule.Block, Warn: 80}}
	if err != nil || len(got.Rows) != 1 || got.Rows[0] != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}

	_, err = formattedLimit(t, [4]any{1.5, false, 2, 0.795}, formats)
	wantError(t, err, "cell A2 holds BD1.5, which its format rounds")
	wantError(t, err, "in: line 2: limit in cell B2 is FALSE")
	wantError(t, err, `in: line 2: seconds "2 days" is not a period`)
	wantError(t, err, "in: line 2: warn in cell D2 holds 79.5%, which its format rounds")

	_, err = formattedLimit(t, [4]any{"BD1", 20_000, 1.4, 79.5}, [4]string{"@", "0", "0", "0"})
	wantError(t, err, "seconds in cell C2 holds 1.4, which its format rounds")
	wantError(t, err, "warn in cell D2 holds 79.5, which its format rounds")
}

func TestAPeriodThatIsNoNumberNamesItsCell(t *testing.T) {
	_, err := formattedLimit(t, [4]any{"OAK", 5, false, 80}, [4]string{"@", "0", "0", "0"})
	wantError(t, err, "seconds in cell C2 is FALSE")
	_, err = formattedLimit(t, [4]any{"OAK", 5, 150, 80}, [4]string{"@", "0", `0\.00`, "0"})
	wantError(t, err, `seconds in cell C2 holds 150 but shows it as "1.50"`)
}

// styled returns a workbook of these rows, with a number format or the number of a built-in one for each of some cells.
func styled(t *testing.T, rows [][]any, formats map[string]any) string {
	file := excelize.NewFile()
	var faults []error
	for i, row := range rows {
		faults = append(faults, file.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	for cell, format := range formats {
		var s excelize.Style
		if code, ok := format.(string); ok {
			s.CustomNumFmt = &code
		} else {
			s.NumFmt = format.(int)
		}
		style, err := file.NewStyle(&s)
		faults = append(faults, err, file.SetCellStyle("Sheet1", cell, cell, style))
	}
	var book bytes.Buffer
	if err := errors.Join(append(faults, file.Write(&book))...); err != nil {
		t.Fatal(err)
	}
	return book.String()
}

func TestAZeroThatDoesNotShowIsNoGroup(t *testing.T) {
	for format, want := range map[any]string{"0;;": "", "#": "", `0;-0;"-"??`: "", 41: "", "0": "0"} {
		book := styled(t, [][]any{{"unit", "member", "market", "group"}, {"a", "Oak", "ISE", 0}}, map[string]any{"D2": format})
		if got, err := parseUnits(rule.DefaultPolicy(), book, nil); err != nil || len(got) != 1 || got[0].Group != want {
			t.Errorf("%v: got %+v, %v", format, got, err)
		}
	}
}

func TestAGridReadsFormatsAsATableDoes(t *testing.T) {
	rows := [][]any{{"Group", "OAK"}, {"Threshold", "Simple Instrument", "Standard Combo", "Stock Combo"}, {"Max Order Count", 7000, 60, 0}, {"Timer", 2, 3, 4}}
	got, err := parseLimits(styled(t, rows, map[string]any{"B3": `#,##0" max"`, "C3": `"≤ "0`, "D3": 41, "B4": `0" min"`}), nil)
	want := []rule.LimitRow{
		limitRow("OAK", rule.OrdersSimple, 7000, 120, rule.Block, 0), limitRow("OAK", rule.OrdersComplex, 60, 3, rule.Block, 0), limitRow("OAK", rule.OrdersStock, 0, 4, rule.Block, 0),
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	_, err = parseLimits(styled(t, rows, map[string]any{"C3": `0"k/s"`}), nil)
	wantError(t, err, `cell C3 holds 60 but shows it as "60k/s"`)
}

func TestADateInAColumnOfWords(t *testing.T) {
	for heading, want := range map[string]string{"action": `unknown action "<cell E2>"`, "Expiry": `column "Expiry" is not read, but its "42577" seems to end`} {
		file := excelize.NewFile()
		var book bytes.Buffer
		if err := errors.Join(
			file.SetSheetRow("Sheet1", "A1", &[]any{"target", "count", "limit", "seconds", heading}),
			file.SetSheetRow("Sheet1", "A2", &[]any{"BD1", "orders-simple", 5, 1, time.Date(2016, 7, 26, 0, 0, 0, 0, time.UTC)}),
			file.Write(&book),
		); err != nil {
			t.Fatal(err)
		}
		_, err := ReadLimits(rule.DefaultPolicy(), nil, false, "in", &book, nil)
		wantError(t, err, want)
	}
}
