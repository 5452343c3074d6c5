package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// A formatted value is stored as one thing and shown as another.
type formatted struct {
	value  any
	format string
}

type testBook struct {
	testing.TB
	*excelize.File
}

func newBook(t testing.TB) testBook { return testBook{t, excelize.NewFile()} }

func (b testBook) must(errs ...error) {
	b.Helper()
	if err := errors.Join(errs...); err != nil {
		b.Fatal(err)
	}
}

// add makes a sheet with a title, an empty row, a header and then rows.
func (b testBook) add(sheet string, rows ...[]any) testBook {
	_, err := b.NewSheet(sheet)
	b.must(err)
	for y, row := range append([][]any{{"Harvest"}, nil, {"Tree", "Fruit", "Season", "Picked"}}, rows...) {
		for x, value := range row {
			cell := fmt.Sprintf("%c%d", 'A'+x, y+1)
			if f, ok := value.(formatted); ok {
				style, err := b.NewStyle(&excelize.Style{CustomNumFmt: &f.format})
				b.must(err, b.SetCellStyle(sheet, cell, cell, style))
				value = f.value
			}
			b.must(b.SetCellValue(sheet, cell, value))
		}
	}
	return b
}

func (b testBook) saved() *bytes.Buffer {
	data, err := b.WriteToBuffer()
	b.must(err)
	return data
}

func TestWorkbookCells(t *testing.T) {
	for want, row := range map[string][]any{
		"a:1500:":        {"a", formatted{1500, "#,##0"}},
		"a:123456:":      {"a", formatted{123456, "0.0E+00"}},
		"a:20400:":       {"a", formatted{20400, `0,"k"`}},
		"a:12500:":       {"a", "12,500"},
		"007:1:":         {formatted{7, "000"}, 1},
		"a:1:80%":        {"a", 1, formatted{0.8, "0%"}},
		"a:1:5 min":      {"a", 1, formatted{5, `0" min"`}},
		"a:1:250 ms":     {"a", 1, formatted{250, `0" ms"`}},
		"a:1:1500ms":     {"a", 1, formatted{1500, `#,##0"ms"`}},
		"a:1:500 ms":     {"a", 1, "500 ms"},
		"a:1:0.25 s":     {"a", 1, formatted{0.25, `0.00" s"`}},
		"a:1:0:05:00":    {"a", 1, formatted{300.0 / 86_400, "h:mm:ss"}},
		"=SUM(A1:A9):1:": {"=SUM(A1:A9)", 1},
	} {
		if got, err := readAll(newBook(t).add("Sheet1", row).saved(), nil); err != nil || got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	_, err := readAll(newBook(t).add("Sheet1", []any{"a", formatted{2.5, "0"}}).saved(), nil)
	wantError(t, err, "line 4: in cell B4 holds 2.5, which its format rounds")
}

func TestWorkbookTimes(t *testing.T) {
	wall := time.Date(2019, 3, 21, 14, 5, 9, 251e6, time.UTC)
	for _, from1904 := range []bool{false, true} {
		b := newBook(t)
		b.must(b.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		b.add("Sheet1", []any{"a", 1, "", wall}, []any{"a", 1, "", "2019-03-21 14:05:09.251"},
			[]any{"a", 1, "", 1553191509251}, []any{"a", 1, "", "1553191509.2509999"})
		table, err := openTable(b.saved(), nil)
		b.must(err)
		if got, err := timesOf(table); err != nil || got != strings.TrimSpace(strings.Repeat("2019-03-21T18:05:09.251 ", 4)) {
			t.Errorf("1904 %v: got %s, %v", from1904, got, err)
		}
	}
}

func TestMergedCellsFillDown(t *testing.T) {
	b := newBook(t).add("Sheet1", []any{"a", 1, "fall"}, []any{"b", 2}, []any{"c", 3})
	b.must(b.MergeCell("Sheet1", "C4", "C5"), b.MergeCell("Sheet1", "A1", "D1"))
	if got, err := readAll(b.saved(), nil); err != nil || got != "a:1:fall / b:2:fall / c:3:" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestChoiceOfSheet(t *testing.T) {
	b := newBook(t).add("Old", []any{"old", 1}).add("New", []any{"new", 2})
	_, err := readAll(b.saved(), nil)
	wantError(t, err, `sheets "Old" and "New" could both be the table: name the right one orchard`)

	b.must(b.SetSheetVisible("Old", false), b.AddChartSheet("Chart", &excelize.Chart{Type: excelize.Col, Series: []excelize.ChartSeries{{Values: "New!$B$4"}}}))
	if got, err := readAll(b.saved(), nil); err != nil || got != "new:2:" {
		t.Errorf("beside a hidden sheet and a chart: got %q, %v", got, err)
	}
	if got, err := readAll(b.add("Orchard", []any{"named", 3}).saved(), nil); err != nil || got != "named:3:" {
		t.Errorf("with a sheet of the table's name: got %q, %v", got, err)
	}
}

func TestArchivesThatAreRefused(t *testing.T) {
	_, err := readAll(parts{"orchard.csv": plain}.zipped(), nil)
	wantError(t, err, "this zip archive is not an .xlsx workbook")
}

func TestWorksheetsOfOtherWriters(t *testing.T) {
	const two = `<c r="B5"><v>2</v></c>`
	b := newBook(t).add("Sheet1", []any{"a", 1}, []any{"b", 2}, []any{"c", 3})
	full := true
	b.must(b.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: &full}))
	book, text := b.worksheet()
	for cell, want := range map[string]string{
		`<c r="B5"><f>0.1*3/0.15</f><v>1.9999999999999998</v></c>`: "a:1: / b:2: / c:3:",
		two + `<c r="C5" t="str"><f>""</f><v></v></c>`:             "a:1: / b:2: / c:3:",
		`<c r="B5"><f>1+1</f><v/></c>`:                             `line 5: "#UNCALCULATED FORMULA"`,
		`<c r="B5"><f>1+1</f><v>0</v></c>`:                         `line 5: "#UNCALCULATED FORMULA"`,
		two + `<c r="C5" t="str"><v>R&D</v></c>`:                   `sheet "Sheet1" is damaged`,
		two + strings.Repeat(" ", 2<<20):                           "at most 1 MiB unzipped",
	} {
		got, err := readAll(withWorksheet(book, strings.Replace(text, two, cell, 1)), nil)
		if !strings.Contains(text, two) || !strings.Contains(fmt.Sprint(got, err), want) {
			t.Errorf("%.80s: got %q, %v; want %q", cell, got, err, want)
		}
	}
}

func TestWrittenTextStaysText(t *testing.T) {
	names := []string{"=1+1", "+1", "-a", "@b", "'=c", "'d", `="e"`, `f,"g";h`, "007", "1E5", "Érable"}
	rows, want := [][]any{{"tree", "fruit"}}, []string{}
	for _, name := range names {
		rows, want = append(rows, []any{name, uint64(999_999_999_999_999)}), append(want, name+":999999999999999:")
	}
	for _, format := range []string{"csv", "xlsx"} {
		var b bytes.Buffer
		if err := Write(&b, format, "orchard", rows); err != nil {
			t.Fatal(err)
		}
		if format == "csv" && !strings.Contains(b.String(), "\n'=1+1,") {
			t.Errorf("a formula is not escaped in %q", &b)
		}
		if got, err := readAll(&b, nil); err != nil || got != strings.Join(want, " / ") {
			t.Errorf("%s: got %q, %v", format, got, err)
		}
	}
	wantError(t, Write(io.Discard, "ods", "orchard", rows), "expected csv or xlsx")
}

const firstSheet = "xl/worksheets/sheet1.xml"

// worksheet returns the book as an archive, and the XML of its first sheet.
func (b testBook) worksheet() (*zip.Reader, string) {
	data := b.saved().Bytes()
	book, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	b.must(err)
	text, err := fs.ReadFile(book, firstSheet)
	b.must(err)
	return book, string(text)
}

func withWorksheet(book *zip.Reader, text string) io.Reader {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, file := range book.File {
		if file.Name != firstSheet {
			_ = w.Copy(file)
		}
	}
	part, _ := w.Create(firstSheet)
	_, _ = io.WriteString(part, text)
	_ = w.Close()
	return &b
}

// FuzzWorksheet varies the XML of a sheet, since a varied archive would fail its checksums.
func FuzzWorksheet(f *testing.F) {
	b := newBook(f).add("Sheet1", []any{"a", 1, formatted{0.8, "0%"}}, []any{"b", 2})
	b.must(b.MergeCell("Sheet1", "C4", "C5"), b.SetCellFormula("Sheet1", "B5", "1+1"))
	book, seed := b.worksheet()
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := readAll(withWorksheet(book, text), nil); err != nil && !strings.HasPrefix(err.Error(), "in: ") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
