package tables

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	unitsHeader  = "unit,member,market,group,owner\n"
	limitsHeader = "target,count,limit,seconds,action,warn,source\n"
)

func limitRow(target string, count rule.Count, limit uint64, seconds rule.Period, action rule.Action, warn uint8) rule.LimitRow {
	return rule.LimitRow{Target: target, Count: count, Limit: rule.Limit{Limit: limit, Period: seconds * rule.Second, Action: action, Warn: warn}}
}

var (
	goldenUnits = []rule.UnitRow{
		{Unit: "OAK-1", Member: "Oak, Ash & Co", Market: rule.ISE, Group: "OAK"},
		{Unit: "OAK-2", Member: "Oak, Ash & Co", Market: rule.Gemini, Group: "OAK"},
		{Unit: "0071", Member: "Frêne", Market: rule.Mercury},
		{Unit: "=YEW", Member: "Yew", Market: rule.ISE, Group: "CLEARED", Owner: "Larch Clearing"},
		{Unit: "ELM", Member: "Elm", Market: rule.ISE, Group: "CLEARED", Owner: "Larch Clearing"},
	}
	goldenLimits = []SourcedLimit{
		{limitRow("OAK", rule.OrdersSimple, 750, 5, rule.DeleteDayAndBlock, 90), FromTable, nil},
		{limitRow("OAK", rule.ContractsComplex, 1e15, rule.Day, rule.Notify, 0), FromOperator, nil},
		{limitRow("OAK", rule.Curtailments, 12, 60, rule.RemoveQuotes, 0), FromTable, nil},
		{limitRow("0071", rule.OrdersTotal, 0, 1, rule.DeleteAndBlock, 0), FromTable, nil},
		{limitRow("CLEARED", rule.OrdersStock, 20_000, 1, rule.Block, 0), FromDefault, nil},
	}
)

func parseUnits(policy rule.Policy, text string, warn func(string)) ([]rule.UnitRow, error) {
	src, err := sheet.NewSource("units.csv", strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	return readUnits(&policy, src, warn)
}

func parseLimits(text string, warn func(string)) ([]rule.LimitRow, error) {
	limits, err := ReadLimits(rule.DefaultPolicy(), goldenUnits, true, "limits.csv", strings.NewReader(text), warn)
	return limits.Rows, err
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

// TestGolden opens files that version 1 wrote, and writes the CSV ones again.
func TestGolden(t *testing.T) {
	want := rule.Settings{Policy: rule.DefaultPolicy(), Units: goldenUnits}
	for _, l := range goldenLimits[:4] {
		want.Limits = append(want.Limits, l.LimitRow)
	}
	for _, format := range []string{CSV, XLSX} {
		got, err := Load(want.Policy, "testdata/units."+format, "testdata/limits."+format, func(s string) { t.Error(s) })
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", format, got, err)
		}
	}
	var units, limits bytes.Buffer
	if err := errors.Join(WriteUnits(&units, CSV, goldenUnits), WriteLimits(&limits, CSV, goldenLimits)); err != nil {
		t.Fatal(err)
	}
	for path, got := range map[string]string{"testdata/units.csv": units.String(), "testdata/limits.csv": limits.String()} {
		if golden, _ := os.ReadFile(path); got != string(golden) {
			t.Errorf("%s is now written as\n%s", path, got)
		}
	}
}

func TestExamples(t *testing.T) {
	s, err := Load(rule.DefaultPolicy(), "../../../examples/units.csv", "../../../examples/limits.csv", func(s string) { t.Error(s) })
	if err != nil || len(s.Units) == 0 || len(s.Limits) == 0 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestUnitsKeepTheirFirstSpelling(t *testing.T) {
	var warnings []string
	got, err := parseUnits(rule.DefaultPolicy(),
		"BU,Member Firm,Exchange,Group\na,Oak Ltd,ise,Desk\nb,OAK\u00a0LTD,ISE Gemini,DESK\nc,oak ltd,ISE Mercury,N/A\nA,Oak Ltd,ISE,desk\n",
		func(s string) { warnings = append(warnings, s) })
	want := []rule.UnitRow{
		{Unit: "a", Member: "Oak Ltd", Market: rule.ISE, Group: "Desk"},
		{Unit: "b", Member: "Oak Ltd", Market: rule.Gemini, Group: "Desk"},
		{Unit: "c", Member: "Oak Ltd", Market: rule.Mercury},
	}
	if err != nil || !slices.Equal(got, want) || !slices.Equal(warnings, []string{`units.csv: line 5: unit "a" repeats line 2`}) {
		t.Errorf("got %+v, %q, %v", got, warnings, err)
	}
}

func TestBadUnits(t *testing.T) {
	for row, want := range map[string]string{
		",Oak,ISE":                            "unit: the name is empty",
		strings.Repeat("x", 128) + ",Oak,ISE": "expected at most 127",
		"b,Oak,Moon":                          `unknown market "Moon": expected ISE, GEMINI, MERCURY`,
		"b,Oak,ISE,#N/A":                      `group: "#N/A" is a spreadsheet's error`,
		"A,Oak,GEMINI,G":                      `unit "a" is already on line 2`,
		"g,Oak,ISE":                           "has the name of the group on line 2",
		"b,Oak,ISE,A":                         "has the name of the unit on line 2",
		"b,Oak,MERCURY,G":                     "may not mix Mercury with another market",
		"b,Elm,ISE,G":                         `group "G" has member "Elm" here and "Oak" on line 2`,
		"b,Elm,ISE,G,Larch":                   `has owner "Larch" here and "" on line 2`,
		"b,Elm,ISE,,Larch":                    "but no group",
	} {
		_, err := parseUnits(rule.DefaultPolicy(), unitsHeader+"a,Oak,ISE,G\n"+row, nil)
		wantError(t, err, "units.csv: line 3: ")
		wantError(t, err, want)
	}
	_, err := parseUnits(rule.Policy{Strict: true}, unitsHeader+"a,Oak,ISE,G,Larch", nil)
	wantError(t, err, "the exchange has set strict")
}

func TestLimits(t *testing.T) {
	for rows, want := range map[string]rule.LimitRow{
		"oak,orders-simple,5,1":                                    limitRow("OAK", rule.OrdersSimple, 5, 1, rule.Block, 0),
		"OAK,curtailments,5,Day":                                   limitRow("OAK", rule.Curtailments, 5, rule.Day, rule.RemoveQuotes, 0),
		"OAK,Regular Orders,5,1 day,Kill Switch,N/A":               limitRow("OAK", rule.OrdersSimple, 5, rule.Day, rule.Block, 0),
		"OAK,Orders (Stock Combo),3E+03,2 min,Block Only,75%":      limitRow("OAK", rule.OrdersStock, 3000, 120, rule.Block, 75),
		"OAK,Standard Combo Contracts,4 000,1.0,Delete & Block":    limitRow("OAK", rule.ContractsComplex, 4000, 1, rule.DeleteAndBlock, 0),
		"0071,contracts-simple,5,1\n0071,contracts-total,5,1s":     limitRow("0071", rule.ContractsTotal, 5, 1, rule.Block, 0),
		"OAK,contracts-stock,N/A,N/A,N/A\nOAK,orders-complex,5,60": limitRow("OAK", rule.OrdersComplex, 5, 60, rule.Block, 0),
	} {
		got, err := parseLimits(limitsHeader+rows, func(s string) { t.Error(s) })
		if err != nil || !slices.Equal(got, []rule.LimitRow{want}) {
			t.Errorf("%s: got %+v, %v", rows, got, err)
		}
	}
}

func TestPeriodsInDoubtGetAWarning(t *testing.T) {
	for row, want := range map[string]string{
		"OAK,orders-simple,5,1.500":   `limits.csv: line 2: the period "1.500" is read as 1500ms`,
		"OAK;orders-simple;5;1,500":   `"1,500" is read as 1500ms`,
		"OAK;orders-simple;5;1.500":   `"1.500" is read as 1500s`,
		"OAK;orders-simple;5;1,5":     "",
		"OAK;orders-simple;5;1.500ms": "",
	} {
		header, warning := strings.ReplaceAll(limitsHeader, ",", row[3:4]), ""
		_, err := parseLimits(header+row, func(s string) { warning += s })
		if err != nil || !strings.Contains(warning, want) || (warning == "") != (want == "") {
			t.Errorf("%s: got %q, %v", row, warning, err)
		}
	}
}

func TestPeriodsInAWorkbook(t *testing.T) {
	policy := rule.DefaultPolicy()
	policy.MinPeriod = rule.Millisecond
	for cell, want := range map[any]rule.Period{0.001: 1, 0.1: 100, 0.30000000000000004: 300, 1.001: 1001, "250ms": 250} {
		var book bytes.Buffer
		if err := sheet.Write(&book, XLSX, "limits", [][]any{header(limitsLayout), {"OAK", "orders-simple", 5, cell}}); err != nil {
			t.Fatal(err)
		}
		read, err := ReadLimits(policy, goldenUnits, true, "limits.xlsx", &book, func(s string) { t.Error(s) })
		got := read.Rows
		if err != nil || len(got) != 1 || got[0].Period != want {
			t.Errorf("%v: got %+v, %v", cell, got, err)
		}
	}
}

func TestRowsSkippedWithAWarning(t *testing.T) {
	for row, want := range map[string]string{
		"0071,orders-complex,5,1": "Mercury has only orders-total and contracts-total",
		"OAK,orders-simple,N/A":   "so the exchange's default applies",
	} {
		warning := ""
		if got, err := parseLimits(limitsHeader+row, func(s string) { warning += s }); err != nil || got != nil || !strings.Contains(warning, want) {
			t.Errorf("%s: got %+v, %q, %v", row, got, warning, err)
		}
	}
}

func TestBadLimits(t *testing.T) {
	for row, want := range map[string]string{
		"CLAERED,orders-stock,5,1":           `no unit or group is named "CLAERED"; did you mean "CLEARED"?`,
		"oak-1,orders-stock,5,1":             `unit "OAK-1" is in group "OAK"`,
		"OAK,orders-simple,6,1":              "has a different orders-simple row on line 2",
		"OAK,orders,5,1":                     `unknown count "orders"`,
		"OAK,orders-total,5,1":               "only Mercury has the count orders-total",
		"OAK,contracts-stock,5,1":            "count nowhere",
		"OAK,orders-stock,,1":                `limit "" is not a number`,
		"OAK,orders-stock,2.500,1":           `limit "2.500" could be 2500`,
		"OAK,orders-stock,2E+15,1":           "is out of range",
		"OAK,orders-stock,5,0":               `seconds "0" is out of range`,
		"OAK,orders-stock,5,1.0005":          `seconds "1.0005" has a fraction of a millisecond`,
		"OAK,orders-stock,5,250ms":           "period of 0.25 seconds is out of range: expected 1 to 86400",
		"OAK,orders-stock,5,86401":           "expected 1 to 86400, or day",
		"OAK,orders-stock,5,1,halt":          `unknown action "halt"`,
		"OAK,orders-stock,5,1,remove-quotes": "applies to curtailments only",
		"OAK,curtailments,5,1,block":         "does not apply to curtailments",
		"OAK,orders-stock,5,1,,100":          `warn "100" is out of range`,
		"OAK,orders-stock,5,1,,0.8":          `warn "0.8" is not whole`,
		"OAK,orders-stock,5,1,,,default":     "clear the source to make the row apply",
	} {
		_, err := parseLimits(limitsHeader+"OAK,orders-simple,5,1\n"+row, nil)
		wantError(t, err, "limits.csv: line 3: ")
		wantError(t, err, want)
	}
}

func TestAllErrorsAtOnce(t *testing.T) {
	_, err := parseLimits(limitsHeader+"FIR,orders-simple,x,1\nOAK,orders-simple,5,1\nOAK,orders-stock,20,000,1,block,,\nOAK,orders-stock,5,y\n", nil)
	var lines []string
	for line := range strings.Lines(fmt.Sprint(err)) {
		lines = append(lines, strings.Split(line, ": ")[1])
	}
	if !slices.Equal(lines, []string{"line 2", "line 2", "line 4", "line 5"}) {
		t.Errorf("got %v", err)
	}
	_, err = parseLimits(limitsHeader+strings.Repeat("FIR,orders-simple,5,1\n", 500), nil)
	wantError(t, err, "line 51: stopped here, after 50 errors")
}

func TestWithoutUnitsATargetStandsAloneOnISE(t *testing.T) {
	read, err := ReadLimits(rule.DefaultPolicy(), nil, false, "in", strings.NewReader(limitsHeader+"Fir,orders-simple,5,1\nFIR,orders-stock,5,1"), nil)
	got := read.Rows
	if err != nil || len(got) != 2 || got[1].Target != "Fir" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestParseLimitObeysThePolicy(t *testing.T) {
	policy := rule.DefaultPolicy()
	policy.MinPeriod, policy.Strict = 5*rule.Second, true
	if count, l, err := ParseLimit(policy, "orders-total", "1,500", "5s", "", ""); err != nil || count != rule.OrdersTotal || l.Limit != 1500 {
		t.Errorf("got %v, %+v, %v", count, l, err)
	}
	_, _, err := ParseLimit(policy, "orders-total", "1", "4", "", "")
	wantError(t, err, "expected 5 to 86400")
	_, _, err = ParseLimit(policy, "orders-total", "1", "5", "notify", "")
	wantError(t, err, "the exchange has set strict")
}
