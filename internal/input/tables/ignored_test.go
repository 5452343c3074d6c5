package tables

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// withColumn returns a table of one limit, 100 orders in 5 seconds, that has a further column.
func withColumn(heading, value string) string {
	return "target,count,limit,seconds,action," + heading + "\nOAK,orders-simple,100,5,block," + value + "\n"
}

func TestAColumnThatMattersIsRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"Period Unit", "minutes", "the unit of the period"}, {"period_units", "ms", "the unit of the period"}, {"TimeUnit", "h", "the unit of the period"},
		{"Unit", "min", "the unit of the period"}, {"Einheit", "minutes", "the unit of the period"}, {"UoM", "weeks", "the unit"},
		{"Limit Unit", "K", "scale"}, {"Limit in", "thousands", "scale"}, {"Multiplier", "1000", "scale"},
		{"Period (ms)", "250", "a second period"}, {"Period", "60", "a second period"}, {"Window", "day", "a second period"},
		{"Active", "no", "whether the row applies"}, {"isEnabled", "FALSE", "whether the row applies"}, {"Status", "Pending", "whether the row applies"},
		{"Disabled?", "yes", "whether the row applies"}, {"Flag", "inactive", "whether the row applies"},
		{"Expiry", "2016-08-01", "end the row's"}, {"End Date", "2016-08-01", "end the row's"}, {"Valid To", "Friday", "end the row's"},
		{"Activation Date", "2016-08-01", "when the row takes effect"},
		{"Symbol", "XYZ", "narrow"}, {"Book", "complex", "narrow"}, {"Side", "buy", "narrow"}, {"Instrument ID", "77", "narrow"},
		{"New Limit", "200", "a second limit"}, {"Threshold", "200", "a second limit"}, {"Limit 2", "200", "a second limit"},
		{"Period Type", "ms", "the unit"}, {"Period Type", "M", "the unit"}, {"Period In", "ms", "the unit"}, {"Timescale", "h", "the unit"},
		{"Time Base", "ms", "the unit"}, {"Resolution", "ms", "the unit"}, {"Period Unit Description", "minutes", "the unit"}, {"Period Unit", "fortnights", "the unit"},
		{"In Force", "No", "applies"}, {"On/Off", "Off", "applies"}, {"Superseded", "Y", "applies"}, {"Change Type", "Delete", "applies"},
		{"Cancel Resting Orders", "Yes", "a second action"},
		{"Unit (Period)", "minutes", "the unit"}, {"Column1", "Hours", "the unit"}, {"Period Type", "daily", "the unit"},
		{"Active Y/N", "N", "applies"}, {"Enabled Flag", "N", "applies"}, {"Status", "Not active", "applies"},
		{"Second Action", "Delete and Block", "a second action"},
	} {
		_, err := parseLimits(withColumn(c[0], c[1]), func(s string) { t.Error(s) })
		wantError(t, err, `limits.csv: line 2: column "`+c[0]+`" is not read, but its "`+c[1]+`" seems to `)
		wantError(t, err, c[2])
	}
	for text, want := range map[string]string{
		withColumn("", "minutes"):                             "line 2: column 6 (no heading) is not read",
		withColumn("", "day"):                                 "the unit of the period",
		withColumn("", "m"):                                   "the unit of the period",
		withColumn("Effective Date,Time", "2016-07-26,14:00"): `column "Time" is not read`,
		withColumn("Active", "yes") + "OAK,trades,1,1,,no":    `line 3: column "Active"`,
	} {
		_, err := parseLimits(text, nil)
		wantError(t, err, want)
	}
}

func TestAColumnThatChangesNothingIsOnlyNamed(t *testing.T) {
	want := []rule.LimitRow{limitRow("OAK", rule.OrdersSimple, 100, 5, rule.Block, 0)}
	for _, c := range [][2]string{
		{"Notes", "inactive"}, {"Limit comments", "was 50"}, {"Contact", "desk 4"}, {"Requested By", "Risk"}, {"Approved on", "2016-07-01"},
		{"Member", "Oak"}, {"Market", "ISE"}, {"Business Unit", "OAK-1"}, {"Previous Limit", "50"}, {"Date", "2016-07-01"}, {"Initials", "MS"},
		{"Period Unit", ""}, {"Expiry", "N/A"}, {"Period (ms)", ""}, {"Period Unit", "seconds"}, {"Period (ms)", "5000"}, {"Limit Unit", "orders"},
		{"Active", "Yes"}, {"Status", "active"}, {"Symbol", "All"}, {"Book", "Regular"}, {"Multiplier", "1"},
		{"Status", "Signed off"}, {"Approved", "2016-07-01"}, {"Scope", "Market Wide"}, {"Unit Type", "M"}, {"Asset Class", "Equity Options"},
		{"Measure", "Order Count"}, {"Exchange Max", "9000"}, {"% of Limit", "45%"}, {"Limit No", "1"}, {"Limit (old)", "50"}, {"Review Period", "12 months"},
		{"Orders per second", "20"}, {"Firm", "HRS"}, {"Time in Force", "Day"}, {"Current", "0"}, {"Valid To", "9999-12-31"}, {"Threshold", "100.0"},
		{"Cancel Resting Orders", "No"}, {"Proposed Limit", "200"}, {"Notes", "minutes"}, {"Report", "daily"},
	} {
		var warnings []string
		got, err := parseLimits(withColumn(c[0], c[1]), func(s string) { warnings = append(warnings, s) })
		if err != nil || !slices.Equal(got, want) || len(warnings) != 1 || !strings.HasPrefix(warnings[0], `limits.csv: line 1: column "`+c[0]+`" is ignored`) {
			t.Errorf("%q: got %+v, %q, %v", c, got, warnings, err)
		}
	}
}

func TestOneWarningNamesEveryIgnoredColumn(t *testing.T) {
	var book bytes.Buffer
	if err := sheet.Write(&book, XLSX, "limits", [][]any{{"target", "count", "limit", "seconds", "action"}, {"OAK", "trades", 5, 1, "", "", "ask first"}}); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		withColumn("Notes,,,Desk", "a,,b,c"):    `columns "Notes", 8 (no heading) and "Desk" are ignored`,
		withColumn("Date,wran", "2016-07-26,8"): `columns "Date" and "wran" are ignored; for "wran", did you mean warn?; what "Date" holds counts only in one column named effective`,
		book.String():                           "column 7 (no heading) is ignored",
	} {
		var warnings []string
		_, err := parseLimits(text, func(s string) { warnings = append(warnings, s) })
		if err != nil || !slices.Equal(warnings, []string{"limits.csv: line 1: " + want}) {
			t.Errorf("got %q, %v; want %q", warnings, err, want)
		}
	}
}

func TestGroupsUnderAnotherHeadingAreRefused(t *testing.T) {
	_, err := parseUnits(rule.DefaultPolicy(), "unit,member,market,Counting Program\na,Oak,ISE,G", nil)
	wantError(t, err, `column "Counting Program" is not read, but its "G" seems to give the unit's group`)
}

func TestIgnoredColumnsOfUnits(t *testing.T) {
	for column, refused := range map[[2]string]bool{
		{"Active", "N"}: true, {"End Date", "2016-08-01"}: true, {"Order Limit", "500"}: true, {"Second Market", "Gemini"}: true, {"New Group", "H"}: true,
		{"Active", "Y"}: false, {"End Date", ""}: false, {"Contact", "desk 4"}: false, {"Group ID", "7"}: false, {"Market Maker", "yes"}: false,
		{"State", "IL"}: false, {"Front End", "Web"}: false, {"Connection Mode", "FIX"}: false, {"Use", "Hedging"}: false, {"Max Sessions", "4"}: false,
		{"Drop Copy Enabled", "N"}: false, {"Cert Expiry", "2017-01-01"}: false, {"Effective Date", "2016-07-25"}: false, {"Status", "Certified"}: false,
	} {
		warning := ""
		got, err := parseUnits(rule.DefaultPolicy(), "unit,member,market,group,"+column[0]+"\na,Oak,ISE,G,"+column[1], func(s string) { warning += s })
		if refused {
			wantError(t, err, `units.csv: line 2: column "`+column[0]+`" is not read`)
		} else if err != nil || len(got) != 1 || warning != `units.csv: line 1: column "`+column[0]+`" is ignored` {
			t.Errorf("%q: got %+v, %q, %v", column, got, warning, err)
		}
	}
}
