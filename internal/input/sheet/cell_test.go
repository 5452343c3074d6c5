package sheet

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A shown is a cell's value in a format. The value is a number, or XML that follows the cell's style.
type shown struct{ value, format any }

func iso(text string) string   { return ` t="d"><v>` + text + "</v>" }
func typed(text string) string { return ` t="str"><v>` + text + "</v>" }

const fiveMinutes = 300.0 / 86_400

// in returns a workbook with the cell in a column of row 2, and 1 in the columns before it.
func (s shown) in(column int) parts {
	rest, ok := s.value.(string)
	if !ok {
		rest = fmt.Sprintf("><v>%v</v>", s.value)
	}
	return bookOf(s.format, strings.Repeat("<c><v>1</v></c>", column)+`<c s="1"`+rest+"</c>")
}

func firstRow(t *testing.T, book parts) *Table {
	t.Helper()
	table, err := openTable(book.zipped(), nil)
	if err == nil {
		t.Cleanup(func() { _ = table.Close() })
		err = table.Next()
	}
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func (s shown) period(t *testing.T) (rule.Period, error) {
	return DecimalPoint.Period(firstRow(t, s.in(2)).Text(2))
}

func TestPeriodsAreReadAsShown(t *testing.T) {
	for want, cells := range map[rule.Period][]shown{
		250: {
			{0.25, 0}, {0.25, "0.00"}, {0.25, `0.00" s"`}, {0.25, "# ?/?"}, {250, `0.0\ "ms"`}, {250, `0.00," s"`}, {250e6, `0.00,,," s"`},
			{0.25 / 86_400, "mm:ss.000"}, {0.25 / 86_400, "[s].00"}, {0.25 / 86_400, "ss,000"}, {iso("PT0.25S"), "mm:ss.00"},
		},
		5 * rule.Second: {{5, `[<60]0" s";0" min"`}, {5, `0" Sek."`}, {5, `0"秒"`}, {5, `0" sec window"`}, {typed("5"), `0" s"`}, {5, 44}, {5, `0\"`}},
		5 * minute: {
			{5, `0.0 "min"`}, {5, `0\ \m\i\n`}, {5, `0"m"`}, {5, `00" Min."`}, {5, `General" min"`}, {5, `General\ "minute(s)"`}, {5, `0 min`},
			{5, `_(* #,##0.00" min"_);_(* \(#,##0.00\);_(* "-"??_);_(@_)`}, {5, `[Blue][$-409]0" min";[Red]-0`}, {5, `[Color10]#" min"`},
			{5, `[=1]0" minute";0" minutes"`}, {5, `[<1]0" s";[<60]0" min";0" h"`}, {5, `"every "0" min"`}, {5, `0"-min"`}, {5, `0" (min)"`},
			{5, `0 [$min]`}, {5, `?.??" min"`}, {5, `0E+00" min"`}, {5, `#分`}, {5, `@" min"`}, {typed("5"), `@" min"`}, {typed("5 min"), `0" h"`},
			{fiveMinutes, `[$-F400]h:mm:ss\ AM/PM`}, {fiveMinutes, 20}, {fiveMinutes, 21}, {fiveMinutes, 32}, {fiveMinutes, 45}, {fiveMinutes, 46}, {fiveMinutes, 47},
			{fiveMinutes, "[s]"}, {fiveMinutes, `[ss]" s"`}, {fiveMinutes, "[m]"}, {fiveMinutes, "[mm]:ss"}, {fiveMinutes, "[h]:mm;@"},
			{fiveMinutes, `[$-409]HH:MM`}, {fiveMinutes, `h"h "mm"m"`}, {0.00347222222222222, "m:ss"},
			{iso("00:05:00"), 20}, {iso("00:04:59.99999999999998225"), 45}, {iso("1899-12-30T00:05:00"), 46}, {iso("1899-12-31T00:05:00.000"), 21},
			{iso("PT5M"), 46}, {iso("P0DT0H5M0S"), 0},
		},
		90 * minute: {{1.5, `0.0" h"`}, {1.5, `# ?/?" hours"`}, {1.5, `# ?/2" hours"`}, {1.5, `General"h"`}},
		2 * hour:    {{2, `0.00 "hours"`}, {2, `0" STD"`}, {2.0 / 24, "[h]"}, {1.9999999999999998, `0" hrs"`}},
		24 * hour:   {{1440, `#,##0" min"`}, {1, 46}, {1, "[s]"}, {iso("PT24H"), 46}, {iso("1899-12-31"), 46}},
	} {
		for _, cell := range cells {
			if got, err := cell.period(t); got != want || err != nil {
				t.Errorf("%v: got %s, %v; want %s", cell, got, err, want)
			}
		}
	}
}

func TestPeriodsInDoubtAreRefused(t *testing.T) {
	for want, cells := range map[string][]shown{
		"cell C2 holds 2.5 min, which its format rounds":  {{2.5, `0" min"`}, {2.5, `0E+0" min"`}, {2.5, `# ?/3" min"`}},
		"cell C2 holds 0:05:30, of which its format":      {{330.0 / 86_400, 20}, {330.0 / 86_400, "[m]"}, {iso("00:05:30"), 20}},
		"cell C2 holds 5:00:00, of which its format":      {{5.0 / 24, 45}},
		"cell C2 holds 7200:00:00, of which its format":   {{300, 21}},
		"cell C2 holds 0:00:00.25, of which its format":   {{0.25 / 86_400, 21}},
		"cell C2 is a time of day (16:00:00)":             {{16.0 / 24, 18}, {16.0 / 24, `[$-409]h:mm\ AM/PM;@`}, {16.0 / 24, "h:mma/p"}},
		"cell C2 holds 60.4 s, which its format rounds":   {{60.4, `0" s"`}},
		"cell C2 is a date (2016-01-05":                   {{42374, 14}, {42374, 16}, {42374, 31}, {42374, "d/m"}, {42374, "mm"}, {iso("2016-01-05"), 0}},
		"cell C2 is a date (1899-12-31T00:05:00)":         {{iso("1899-12-31T00:05:00"), 46}},
		"cell C2 holds -1 in a format for dates or times": {{-1, 46}},
		`cell C2 holds 1500 but shows it as "1.5"`:        {{1500, "0.0,"}},
		`cell C2 holds "5" as text`:                       {{typed("5"), `0" min"`}},
		"cell C2 holds 5 in a number format that cannot":  {{5, "0;0;0;0;0"}},
		"could be trading days or 24 hours each":          {{2, `0" days"`}, {0.5, `0.0" day"`}},
		"is not a period":                                 {{5, `0" weeks"`}, {5, `0" µs"`}, {5, `0"'"`}, {5, "0%"}, {` t="b"><v>1</v>`, 0}},
		"is not a number":                                 {{5, `"min "0`}},
	} {
		for _, cell := range cells {
			if got, err := cell.period(t); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%v: got %s, %v; want %q", cell, got, err, want)
			}
		}
	}
}

func TestNamesAndWordsAreReadAsShown(t *testing.T) {
	for want, cells := range map[string][]shown{
		"BD1":     {{1, `"BD"0`}, {1, `\B\D#`}, {1, `"BD"General`}, {1, `"BD"@`}, {1, "BD0"}, {typed("1"), `"BD"@`}, {typed("1"), `0;0;0;"BD"@`}, {typed("BD1"), `"• "@`}},
		"BD007":   {{7, `"BD"000`}, {7, `"BD00"0`}, {7, `[Red]"BD"000_)`}},
		"A;1%_#7": {{7, `"A;1%_#"0`}},
		"USD7":    {{7, `"USD"0`}},
		"7-ISE":   {{7, `0"-ISE"`}},
		"007S":    {{7, `000"S"`}},
		"01D":     {{1, `00"D"`}},
		"7-H":     {{7, `0"-H"`}},
		"7M":      {{7, `0"M"`}},
		"012-345": {{12345, "000-000"}},
		"BD1.50":  {{1.5, `"BD"0.00`}},
		"0042":    {{42, "0000"}, {typed("0042"), 49}},
		"42":      {{42, 49}, {"><v>42.0</v>", 0}, {"><v>4.2E1</v>", 2}, {42, ";;;"}, {42, 999}, {42, ""}},
		"TRUE":    {{` t="b"><v>1</v>`, 0}},
		"N/A":     {{0, `0;;"N/A"`}, {typed("N/A"), `"BD"@`}},
		"day":     {{86_400, `[=86400]"day";0`}},
		"1 day":   {{1, `0" day"`}, {1, `0.0" days"`}, {1, `0" day(s)"`}, {1, `0" trading day"`}},
		"80%":     {{0.8, 9}, {0.8, 10}, {80, `0"%"`}, {80, `0\ \%`}, {0.8, "0 %"}},
		"79.5%":   {{0.795, "0.0%"}},
	} {
		for _, cell := range cells {
			if got := firstRow(t, cell.in(2)).Text(2); got != want {
				t.Errorf("%v: got %q, want %q", cell, got, want)
			}
		}
	}
	if name := firstRow(t, shown{1.5, `"BD"0`}.in(0)).Text(0); rule.CheckName(name) == nil || !strings.Contains(name, "cell A2 holds BD1.5") {
		t.Errorf("a name that its format rounds is read as %q", name)
	}
}

func TestAmountsAreReadAsStored(t *testing.T) {
	for _, format := range []any{
		3, 5, 11, 12, 37, 42, 48, `0,"k"`, `0.0,,"M"`, `#,##0.00\ "kr."`, `[>=1000000]0.0,,"M";[>=1000]0.0,"K";0`, `"$"#,##0.00`, `#,##0\ [$€-407]`, `#,##0€`,
		`#,##0,"K$"`, `#,##0," T€"`, `#,##0," TEUR"`, `0" cents"`, `0\.00`,
		`[$USD]\ #,##0`, `"USD "#,##0`, `0" EUR"`, `"US$"0`, `#,##0" orders"`, `0,"k contracts"`, `#\ ##0`, `##\,##\,##0`, `+0;-0`, `0.0E-00`,
		`_("$"* #,##0_);_("$"* \(#,##0\);_("$"* "-"_);_(@_)`,
	} {
		for _, want := range []int64{0, 20_400} {
			for column := 1; column <= 2; column++ { // one that is known to hold amounts, and one that is not
				if got, err := DecimalPoint.Int(firstRow(t, shown{want, format}.in(column)).Text(column), 0, 1e15); got != want || err != nil {
					t.Errorf("%v in column %d: got %d, %v; want %d", format, column, got, err, want)
				}
			}
		}
	}
}

func TestAColumnOfAmounts(t *testing.T) {
	for want, cells := range map[string][]shown{
		"1:20:":              {{20, `0" Aufträge"`}, {20, `"max "0`}, {20, `0" per second"`}, {20, `0" s"`}, {20, `"≤ "0`}, {20, `"B "0`}},
		"1:999999999999999:": {{999_999_999_999_999, 11}},
		"1:20400:":           {{20_400, "#,##0,"}, {20_399.999999999996, 3}},
		"cell B2 is FALSE, which is not a number": {{` t="b"><v>0</v>`, 0}},
		`"#DIV/0!" is not a number`:               {{` t="e"><v>#DIV/0!</v>`, 0}},
		`holds 20 but shows it as "20 min"`:       {{20, `0" min"`}},
		`shows it as "300 per hour"`:              {{300, `0" per hour"`}},
		`shows it as "300 lots/min"`:              {{300, `0" lots/min"`}},
		`shows it as "30k/s"`:                     {{30, `0"k/s"`}},
		`shows it as "30K$"`:                      {{30, `0"K$"`}},
		`shows it as "30,000"`:                    {{30, `0",000"`}},
		`shows it as "30 (000s)"`:                 {{30, `0" (000s)"`}},
		`"499.5" is not whole`:                    {{499.5, 4}},
		"cell B2 holds 499.5, which its":          {{499.5, 3}},
		`shows it as "20 orders/s"`:               {{20, `0" orders/s"`}},
		`cell B2 holds 20 but shows it as "20k"`:  {{20, `0"k"`}},
		`cell B2 holds 2 but shows it as "2000"`:  {{2, `0"000"`}},
		"cell B2 holds 79.5%, which its":          {{0.795, 9}, {79.5, `0"%"`}},
		"cell B2 is a date (2016-01-05, st":       {{42374, 15}},
	} {
		for _, cell := range cells {
			if got, err := readAll(cell.in(1).zipped(), nil); !strings.Contains(fmt.Sprint(got, err), want) {
				t.Errorf("%v: got %q, %v; want %q", cell, got, err, want)
			}
		}
	}
}

func TestNotesMayHoldAnything(t *testing.T) {
	for _, cell := range []shown{{0.795, 9}, {42374, 14}, {5, "0;0;0;0;0"}, {iso("soon"), 0}, {` t="s"><v>9</v>`, 0}, {"><f>A1</f>", 0}, {1e300, 46}} {
		if got, err := readAll(cell.in(4).zipped(), nil); err != nil || got != "1:1:1" {
			t.Errorf("%v: got %q, %v", cell, got, err)
		}
	}
}

func TestHeadingsIgnoreTheirColumnsFormat(t *testing.T) {
	book := bookOf(`"BD"@`, `<c s="1" t="s"><v>0</v></c><c><v>3</v></c>`).replace(`<c t="inlineStr">`, `<c s="1" t="inlineStr">`)
	if got, err := readAll(book.zipped(), nil); err != nil || got != "BDoak:3:" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestFormatsOfRowsAndColumns(t *testing.T) {
	const cells, doubt = `<c><v>1</v></c><c s="0"><v>2</v></c><c><v>5</v></c>`, `cell C2 is "5", or "5 min" in the format of its row or column`
	ofColumn := func(format string) parts {
		return bookOf(format, cells).replace("<sheetData>", `<cols><col min="2" max="16384" style="1"/></cols><sheetData>`)
	}
	for i, c := range []struct {
		book parts
		want string
	}{
		{ofColumn(`0" min"`), doubt},
		{bookOf(`0" min"`, cells).replace("</row><row>", `</row><row s="1" customFormat="1">`), doubt},
		{ofColumn(`0" min"`).replace("<sheets>", `<fileVersion appName="xl"/><sheets>`), "1:2:5<nil>"},
		{ofColumn("#,##0.00"), "1:2:5<nil>"},
		{ofColumn("@").replace("<c><v>5</v></c>", inline("Q3")), "1:2:Q3<nil>"},
		{ofColumn(`0" s"`), "1:2:5 s<nil>"},
	} {
		if got, err := readAll(c.book.zipped(), nil); !strings.Contains(fmt.Sprint(got, err), c.want) {
			t.Errorf("%d: got %q, %v; want %q", i, got, err, c.want)
		}
	}
}

func TestAColumnsFormatThatChangesNoFigure(t *testing.T) {
	for _, format := range []string{"00", `0"%"`} {
		b := &workbook{styles: styles{formatIDs: []int{0, 200}, codes: map[int]string{200: format}, parsed: map[int]numberFormat{}}}
		cell := storedCell{value: []byte("8"), style: 1, inherited: true}
		if text, doubt := b.meaning(cell, Column{Figure: true}); strings.Trim(string(text), "0%") != "8" || doubt != "" {
			t.Errorf("%s: got the figure %q, %q", format, text, doubt)
		}
		if text, doubt := b.meaning(cell, Column{Names: true}); doubt == "" {
			t.Errorf("%s: got the name %q", format, text)
		}
	}
}

func TestTimesOfTheStrictFormat(t *testing.T) {
	for stored, want := range map[string]string{
		"2019-03-21T14:05:09.25099987818300800":  "2019-03-21T18:05:09.251",
		"2019-03-21T14:05:00.00000020954757600":  "2019-03-21T18:05:00",
		"2019-03-21T23:59:59.99999979045242400":  "2019-03-22T04:00:00",
		"2019-03-21T14:05:09.25149987818300800Z": "2019-03-21T14:05:09.2515",
		"2019-03-21T14:05:09.123456789":          "2019-03-21T18:05:09.123456789",
		"2019-03-21":                             "2019-03-21T04:00:00",
	} {
		// The date system moves only counts of days.
		table, err := openTable(shown{iso(stored), 22}.in(3).replace("<sheets>", `<workbookPr date1904="true"/><sheets>`).zipped(), nil)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := timesOf(table); err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", stored, got, err, want)
		}
	}
}

// FuzzNumberFormat checks that a format gives a number either a meaning or a doubt, and never a panic.
func FuzzNumberFormat(f *testing.F) {
	for _, code := range []string{`[>=60]0.0,," min";[Red]"BD"000-0;"-";@`, `[$-409][h]:mm:ss.00 AM/PM`, `_(* # ?/8_)`, `0.0E+0%`} {
		f.Add(code, 1.5)
	}
	f.Fuzz(func(t *testing.T, code string, v float64) {
		format := parseFormat(code)
		if text, doubt := format.ofNumber(v, decimal(v), Column{}, false); (text == "") == (doubt == "") {
			t.Errorf("got %q with the doubt %q", text, doubt)
		}
	})
}
