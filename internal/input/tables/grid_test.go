package tables

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
)

const (
	gridHeader = "Threshold,Simple Instrument,Standard Combo,Stock Combo\n"
	orderRows  = "Max Order Count,700,60,9\nMax Order Count Timer,2 seconds,1 min,day\nMax Order Count Action,Kill Switch,Delete and Block,Block Only\n"
	volumeRows = "Max Trade Volume,45000,800,N/A\nMax Trade Volume Timer,3,10 seconds,N/A\nMax Trade Volume Action,Delete & Block,Block Only,N/A\n"
	gridRows   = orderRows + volumeRows
	bareGrid   = gridHeader + gridRows
	oakGrid    = "Group,OAK\n" + bareGrid
)

// gridLimits is what gridRows says.
func gridLimits(targets ...string) (rows []rule.LimitRow) {
	for _, target := range targets {
		rows = append(rows,
			limitRow(target, rule.OrdersSimple, 700, 2, rule.Block, 0),
			limitRow(target, rule.OrdersComplex, 60, 60, rule.DeleteAndBlock, 0),
			limitRow(target, rule.OrdersStock, 9, rule.Day, rule.Block, 0),
			limitRow(target, rule.ContractsSimple, 45_000, 3, rule.DeleteAndBlock, 0),
			limitRow(target, rule.ContractsComplex, 800, 10, rule.Block, 0))
	}
	return rows
}

// prefixed puts a cell before each line: first before the first, and rest before the others.
func prefixed(first, rest, lines string) string {
	return first + "," + strings.ReplaceAll(strings.TrimSuffix(lines, "\n"), "\n", "\n"+rest+",") + "\n"
}

func inColumn(first, rest, rows string) string {
	return "BU," + gridHeader + prefixed(first, rest, rows)
}

// edited returns oakGrid with pairs of texts replaced.
func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(oakGrid) }

// parseLone reads a table with no units table, so that any text would pass for a name.
func parseLone(text string, warn func(string)) ([]rule.LimitRow, error) {
	limits, err := ReadLimits(rule.DefaultPolicy(), nil, false, "limits.csv", strings.NewReader(text), warn)
	return limits.Rows, err
}

func TestANameWithNoColonAndNoUnitsTable(t *testing.T) {
	for _, name := range []string{"RISK1", "Oak Options Desk 1"} {
		got, err := ReadLimits(rule.DefaultPolicy(), nil, false, "in", strings.NewReader("Business Unit "+name+"\n"+bareGrid), nil)
		if err != nil || len(got.Rows) == 0 || got.Rows[0].Target != name {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFormsOfOneGrid(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(edited(",", "\t", "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"two cells":                oakGrid,
		"one cell":                 "Business Unit: OAK\n\n" + bareGrid,
		"no colon":                 "Business Unit Risk Settings\nBusiness Unit OAK\n" + bareGrid,
		"among entries":            "Member:,Oak,Business Unit Name:,,OAK,Date:,2016-07-25\nGroup:,____\n" + bareGrid,
		"in the corner":            strings.Replace(bareGrid, "Threshold", "BU: OAK", 1),
		"below the header":         gridHeader + "Business Unit,OAK\n" + gridRows,
		"a column":                 inColumn("OAK", "oak", gridRows),
		"a first row":              inColumn("OAK", "", gridRows),
		"a line to itself":         "BU," + gridHeader + "OAK\n" + prefixed("", "", gridRows),
		"titles and notes":         "\"Oak\" form, 2016\n\"unclosed\n" + oakGrid + "Signed,J,2016\n\nSend it back, by Friday, please\nGroup contact: Risk\n# Max Order Count,1,1,1\n",
		"gaps and a margin":        prefixed("", "", edited("\n", "\n\n")),
		"semicolons":               edited(",", ";", "45000", "45.000"),
		"UTF-16 and tabs":          wide,
		"CR":                       edited("\n", "\r", "45000", `"45,000"`),
		"short labels":             edited("Max Order Count Timer", "Timer", "Max Trade Volume Timer", "Timer", "Max Order Count Action", "ACTION", "Max Trade Volume Action", "Action"),
		"milliseconds":             edited("Volume Timer,3,", "Volume Timer (ms),\"3,000\","),
		"time periods":             edited("Max Order Count Timer", "Time Period", "Max Trade Volume Timer", "Interval (s)"),
		"a title":                  "Business Unit Profile\n" + oakGrid + "\nGroup Compliance\n",
		"a title and a column":     "Business Unit Profile\n" + inColumn("OAK", "", gridRows),
		"other entries":            "Business Unit Type,Broker\nProgram,Pilot\nUnit,seconds\n" + oakGrid + "\nBusiness Unit Head,Desk\n",
		"an acronym":               "Business Unit Acronym,OAK\n" + bareGrid,
		"with its market":          "Business Unit,OAK,Gemini\nGroup: OAK (ISE)\n" + bareGrid,
		"entries in a cell":        "Business Unit: OAK   Member Firm: Oak\n" + bareGrid,
		"harmless notes":           "Allow 24 hours\nStatus,Final\nContact: Ms Oak\nTimers are in seconds\n" + oakGrid,
		"a unit and no bare timer": "Period Unit,minutes\n" + edited("Timer,3,", "Timer,3 s,"),
		"twice alike":              oakGrid + oakGrid,
		"a spare grid":             oakGrid + "\nBusiness Unit:\n" + gridHeader + "Max Order Count,,,\nMax Order Count Timer,1 second,,\n",
		"in two halves":            "Group,OAK\n" + gridHeader + orderRows + "Group,OAK\n" + gridHeader + volumeRows,
		"another order": "Group,OAK\nStock Combo,Threshold,Standard Combo,Simple Instrument\n,Max Trade Volume Action,Block Only,Delete and Block\n" +
			"day,Max Order Count Timer,60,2\n,Max Trade Volume,800,45000\n9,Max Order Count,60,700\n,Max Trade Volume Timer,10,3\nblock,Max Order Count Action,Delete and Block,block\n",
	} {
		for _, parse := range []func(string, func(string)) ([]rule.LimitRow, error){parseLimits, parseLone} {
			if got, err := parse(text, func(s string) { t.Errorf("%s: %s", name, s) }); err != nil || !slices.Equal(got, gridLimits("OAK")) {
				t.Errorf("%s: got %+v, %v", name, got, err)
			}
		}
	}
}

func TestSeveralGrids(t *testing.T) {
	for name, text := range map[string]string{
		"each with a header": oakGrid + "\nRequest of July 25, 2016\nGroup: CLEARED\n" + bareGrid,
		"one header":         oakGrid + "Group,CLEARED\n" + gridRows,
		"first rows":         inColumn("OAK", "", gridRows) + prefixed("CLEARED", "", gridRows),
		"interleaved":        inColumn("OAK", "OAK", orderRows) + prefixed("CLEARED", "", gridRows) + prefixed("OAK", "", volumeRows),
		"far down":           oakGrid + strings.Repeat("\n", 200) + inColumn("CLEARED", "", gridRows),
	} {
		if got, err := parseLimits(text, func(s string) { t.Errorf("%s: %s", name, s) }); err != nil || !slices.Equal(got, gridLimits("OAK", "CLEARED")) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestGridsThatGetAWarning(t *testing.T) {
	all := gridLimits("OAK")
	blocking := slices.Clone(all)
	blocking[3].Action = rule.Block
	for text, c := range map[string]struct {
		rows    []rule.LimitRow
		warning string
	}{
		"Group,OAK\n" + gridHeader + orderRows:                                                            {all[:3], `line 1: the grid of "OAK" gives no limit on contracts-simple, contracts-complex, so the exchange's default applies`},
		edited("700", "", "2 seconds", "", "Kill Switch", ""):                                             {all[1:], "gives no limit on orders-simple"},
		edited("700", "N/A"):                                                                              {all[1:], `line 3: column Simple Instrument: orders-simple for "OAK" is "N/A", so the exchange's default applies`},
		edited("Max Trade Volume Action", "# Action"):                                                     {blocking, `line 6: column Simple Instrument: Max Trade Volume for "OAK" has no action, so it is block`},
		edited("Stock Combo", "Stock Combo,Notes", ",9", ",9,new"):                                        {all, `line 2: column "Notes" is ignored`},
		"Takes effect,2016-08-01\n" + oakGrid:                                                             {all, "a grid applies at once"},
		edited("Group,OAK", "Group: OAK,,Date effective: 2016-08-01"):                                     {all, "a grid applies at once"},
		oakGrid + "Requested,30,,\n":                                                                      {all, `line 9: the line that begins "Requested" is no row`},
		"Business Unit ELM7\n" + oakGrid:                                                                  {all, `line 1: "ELM7" is not read as a target`},
		edited("Stock Combo", "Stock Combo,Unit", ",9", ",9,orders", "day", "day,seconds"):                {all, `line 2: column "Unit" is ignored`},
		"Effective Date:,2016-08-01\n" + oakGrid:                                                          {all, "a grid applies at once"},
		inColumn("OAK", "", orderRows+"\n"+volumeRows):                                                    {all, `line 6: the row names no target, and is read as "OAK"'s`},
		edited(",Stock Combo", "", ",9\n", "\n", ",day", "", "Block,Block Only\n", "Block\n", ",N/A", ""): {slices.Delete(slices.Clone(all), 2, 3), "gives no limit on orders-stock"},
		edited("Group,OAK", "Business Unit,0071"): {
			[]rule.LimitRow{limitRow("0071", rule.OrdersTotal, 700, 2, rule.Block, 0), limitRow("0071", rule.ContractsTotal, 45_000, 3, rule.DeleteAndBlock, 0)},
			`line 3: column Standard Combo: skipped orders-complex for "0071": Mercury has only`,
		},
	} {
		warnings := ""
		if got, err := parseLimits(text, func(s string) { warnings += s + "\n" }); err != nil || !slices.Equal(got, c.rows) || !strings.Contains(warnings, c.warning) {
			t.Errorf("%s\ngot %+v, %q, %v", text, got, warnings, err)
		}
	}
}

func TestBadGrids(t *testing.T) {
	for text, want := range map[string]string{
		bareGrid:                                                                "line 2: the grid has no target",
		"Business Unit Limits\n" + bareGrid:                                     "line 3: the grid has no target",
		bareGrid + "Business Unit,OAK\n":                                        "line 2: the grid has no target",
		oakGrid + bareGrid:                                                      "line 10: the grid has no target",
		oakGrid + "Business Unit:,\n" + bareGrid:                                "line 11: the grid has no target, because the name on line 9 is left blank",
		oakGrid + "BU:,,Member:,Elm\n" + gridRows:                               "the name on line 9 is left blank",
		oakGrid + gridRows:                                                      "line 9: Max Order Count comes again after line 3, and no target is named for it",
		inColumn("OAK", "", gridRows+gridRows):                                  "line 8: Max Order Count comes again after line 2",
		inColumn("", "OAK", gridRows):                                           "line 2: the grid has no target",
		"Business Unit,ELM\n" + oakGrid:                                         `name both "ELM" and "OAK"`,
		"Business Unit,ELM,ASH\n" + bareGrid:                                    `name both "ELM" and "ASH"`,
		"BU: ELM\n" + inColumn("OAK", "", gridRows):                             `line 3: the row is for "OAK", but line 1 names "ELM"`,
		oakGrid + "Group,ELM\n":                                                 `line 9: "ELM" is named, but no rows of a grid follow`,
		"Group,#REF!\n" + bareGrid:                                              `line 1: target: "#REF!" is a spreadsheet's error`,
		oakGrid + edited("700", "701"):                                          `line 11: column Simple Instrument: "OAK" has a different orders-simple row on line 3`,
		oakGrid + edited("700", "N/A"):                                          "has a different orders-simple row on line 3",
		inColumn("OAK", "OAK", gridRows+"Timer,1,1,"):                           "line 8: the target has a different row Max Trade Volume Timer on line 6",
		edited("1 min", ""):                                                     `line 4: column Standard Combo: Max Order Count is "60" but has no timer`,
		edited("Max Order Count Timer", "# Timer"):                              `line 3: column Stock Combo: Max Order Count is "9" but has no timer`,
		edited("700", ""):                                                       "line 3: column Simple Instrument: Max Order Count has a timer or an action but no limit",
		edited("800,N/A", "800,5"):                                              `line 6: column Stock Combo: Max Trade Volume is "5", but executions of orders with a stock leg count nowhere`,
		edited("45000", "45.000"):                                               `line 6: column Simple Instrument: limit "45.000" could be 45000`,
		edited("45000", "45,000"):                                               `line 6: "N/A" is in column 5, but the header has 4`,
		edited("700,60,9", "7,000,60"):                                          "line 3: 7,000 may be one number",
		edited("700,60,9", "7,500,60,"):                                         "line 3: 7,500 may be one number",
		edited("1 min", "250ms"):                                                "line 4: column Standard Combo: period of 0.25 seconds is out of range",
		edited("Kill Switch", "Halt"):                                           `line 5: column Simple Instrument: unknown action "Halt"`,
		edited("700", "700 (default)"):                                          "line 3: column Simple Instrument: the limit is marked default",
		edited("700", "default"):                                                "take the mark away",
		edited("Count Action", "Count Acton"):                                   `line 5: unknown row "Max Order Count Acton"`,
		oakGrid + "\nMax Notional,5,,\n":                                        `line 10: unknown row "Max Notional"`,
		oakGrid + "Period Unit,minutes,minutes,\n":                              "line 9 says that timers are in minutes",
		oakGrid + "\nActive,yes,no,yes\n":                                       `line 10: the row "Active" is not read`,
		oakGrid + ",5,,\n":                                                      `line 9: unknown row ""`,
		edited("Standard Combo", "Standrad Combo"):                              `line 3: column "Standrad Combo" is not read`,
		edited("Standard Combo", "Spreads"):                                     `column "Spreads" is not read`,
		edited("Stock Combo", "Stock Combo,Simple"):                             "could both be Simple Instrument",
		edited("Stock Combo", "Stock Combo,Unit of time", "day", "day,minutes"): `line 4: column "Unit of time" is not read`,
		"All timers are in milliseconds\n" + oakGrid:                            `line 8: column Simple Instrument: the timer "3" would be read as seconds, but line 1 says`,
		"Group,OAK\n" + gridRows:                                                `line 2: "Max Order Count" in column 1 is under no header of a grid`,
		oakGrid + limitsHeader + "OAK,trades,5,1\n":                             "line 9: this is the header of a table with a row for each limit",
		"Business Unit Template\n" + bareGrid:                                   "the grid has no target",
		"Business Unit Type,Broker\n" + bareGrid:                                "the grid has no target",
		"Timer unit,ms\n" + oakGrid:                                             "line 1 says that timers are in ms",
		"Timer unit,m\n" + oakGrid:                                              `line 1: the row "Timer unit" is not read`,
		oakGrid + "\nTimescale,ms,ms,ms\n":                                      "line 10 says that timers are in ms",
		oakGrid + "Time Interval (ms)\n":                                        "line 9 says that timers are in ms",
		edited("OAK", "OAK,,Timers in minutes"):                                 "line 1 says that timers are in minutes",
		edited("Threshold", "Threshold (timers in hours)"):                      "line 2 says that timers are in hours",
		edited("Stock Combo", "Stock Combo,Notes", "seconds,N/A", "seconds,N/A,in minutes"): "line 7 says that timers are in minutes",
		"Status,Draft\n" + oakGrid:              `line 1: the row "Status" is not read`,
		"Member: Oak,Active: No\n" + oakGrid:    `line 1: the row "Active" is not read`,
		"Figures In Thousands\n" + oakGrid:      `line 1: "Figures In Thousands" seems to scale the limits`,
		oakGrid + "Requested,30,20,10\n":        `line 9: unknown row "Requested"`,
		oakGrid + "\nAlert level,70%,70%,70%\n": `line 10: unknown row "Alert level"`,
		gridHeader:                              "no grid is filled in",
	} {
		_, err := parseLone(text, nil)
		if err == nil || !strings.HasPrefix(err.Error(), "limits.csv: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot error %v, want one with %q", text, err, want)
		}
	}
	_, err := parseLimits(edited("OAK", "OAK-1"), nil)
	wantError(t, err, `line 1: unit "OAK-1" is in group "OAK"`)
}

func TestANameThatMayBeATitle(t *testing.T) {
	warning := ""
	got, err := parseLone("Business Unit Birch\n"+bareGrid, func(s string) { warning += s })
	if err != nil || !slices.Equal(got, gridLimits("Birch")) || !strings.Contains(warning, `line 1: "Birch" is read as the grid's target`) {
		t.Errorf("got %+v, %q, %v", got, warning, err)
	}
}

type testSheet struct {
	name, text string // text starts at C3
	merges     []string
	hidden     bool
}

func workbookOf(t *testing.T, sheets ...testSheet) string {
	file := excelize.NewFile()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, s := range sheets {
		_, err := file.NewSheet(s.name)
		must(err)
		for i, line := range strings.Split(s.text, "\n") {
			must(file.SetSheetRow(s.name, fmt.Sprint("C", i+3), new(strings.Split(line, ","))))
		}
		for _, merge := range s.merges {
			from, to, _ := strings.Cut(merge, ":")
			must(file.MergeCell(s.name, from, to))
		}
		must(file.SetSheetVisible(s.name, !s.hidden))
	}
	var book bytes.Buffer
	must(file.Write(&book))
	return book.String()
}

func TestGridsInAWorkbook(t *testing.T) {
	oak, cleared := testSheet{name: "Oak", text: oakGrid}, testSheet{name: "Cleared", text: inColumn("CLEARED", "", gridRows), merges: []string{"C4:C9"}}
	table := testSheet{name: "Table", text: limitsHeader + "OAK,trades,5,1"}
	across := gridLimits("OAK")
	across[4].Action = rule.DeleteAndBlock
	for name, c := range map[string]struct {
		sheets        []testSheet
		rows          []rule.LimitRow
		warning, fail string
	}{
		"two sheets": {
			sheets: []testSheet{{name: "Help", text: "Business Unit,Member\nMax Order Count,the most orders"}, {name: "limits", text: oakGrid}, cleared},
			rows:   gridLimits("OAK", "CLEARED"),
		},
		"far down a sheet": {sheets: []testSheet{cleared, {name: "Oak", text: strings.Repeat("\n", 120) + oakGrid}}, rows: gridLimits("CLEARED", "OAK")},
		"merged across": {
			sheets: []testSheet{{name: "Oak", text: edited("Group,", "Group,,", "Block,Block Only,N/A", "Block,,N/A"), merges: []string{"C3:D3", "D10:E10"}}},
			rows:   across,
		},
		"a hidden sheet":          {sheets: []testSheet{cleared, {name: "Oak", text: oakGrid, hidden: true}}, rows: gridLimits("CLEARED"), warning: `sheet "Oak" has a grid but is hidden`},
		"a sheet has no name":     {sheets: []testSheet{oak, {name: "Next", text: bareGrid}}, fail: `limits.csv: sheet "Next": line 4: the grid has no target`},
		"a note on another sheet": {sheets: []testSheet{oak, {name: "Help", text: "\n\n\nTimers are in ms"}}, fail: `but line 6 of sheet "Help" says`},
		"a table too": {
			sheets: []testSheet{{name: "Limits", text: oakGrid}, table},
			rows:   []rule.LimitRow{limitRow("OAK", rule.Trades, 5, 1, rule.Block, 0)}, warning: `the grids on ["Limits"] are not read`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			warning := ""
			got, err := parseLimits(workbookOf(t, c.sheets...), func(s string) { warning += s })
			if c.fail != "" {
				wantError(t, err, c.fail)
			} else if err != nil || !slices.Equal(got, c.rows) || !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") {
				t.Errorf("got %+v, %q, %v", got, warning, err)
			}
		})
	}
}
