package tables

import (
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// withPeriod returns a table of one limit, with this separator, heading of the period and period.
func withPeriod(sep, heading, cell string) string {
	return strings.ReplaceAll("target|count|limit|action|"+heading+"\nOAK|trades|5||"+cell+"\n", "|", sep)
}

func TestAHeadingGivesItsUnitToBareNumbers(t *testing.T) {
	for c, want := range map[[3]string]rule.Period{
		{",", "Time Interval (ms)", "2000"}: 2000, {",", "period_ms", "1500"}: 1500, {",", "Milliseconds", "2E+03"}: 2000,
		{",", "Window [msec]", `"2,000"`}: 2000, {";", "Period in milliseconds", "2.000"}: 2000, {",", "periodMs", "2000.0"}: 2000,
		{",", "Period (ms)", "5 s"}: 5000, {",", "Period (ms)", "0:01:00"}: 60_000, {",", "Period (ms)", "day"}: rule.Day,
		{",", "Minutes", "5"}: 300_000, {";", "Period (min)", "0,5"}: 30_000, {",", "Timer (hours)", "2"}: 7_200_000,
		{",", "Interval (sec)", "7"}: 7000, {",", "Time Interval", "3 min"}: 180_000, {",", "Period (hh:mm:ss)", "0:05:00"}: 300_000,
	} {
		got, err := parseLimits(withPeriod(c[0], c[1], c[2]), func(s string) { t.Error(s) })
		if err != nil || len(got) != 1 || got[0].Period != want {
			t.Errorf("%q: got %+v, %v; want %d ms", c, got, err, want)
		}
	}
}

func TestAnIntervalWithNoUnitGetsAWarning(t *testing.T) {
	warning := ""
	got, err := parseLimits(withPeriod(",", "Time Interval", "2000"), func(s string) { warning += s })
	if err != nil || len(got) != 1 || got[0].Period != 2000*rule.Second || !strings.Contains(warning, "read as seconds") {
		t.Errorf("got %+v, %q, %v", got, warning, err)
	}
}

func TestPeriodsThatAHeadingLeavesInDoubt(t *testing.T) {
	for text, want := range map[string]string{
		withPeriod(",", "Period (ms)", "2.000"):                                    `"2.000 ms" could be 2000 or have three decimals`,
		withPeriod(";", "Period (ms)", "2,000"):                                    `"2,000 ms" could be 2000`,
		withPeriod(",", "Period (ms)", "1000.5"):                                   "has a fraction of a millisecond",
		withPeriod(",", "Period (us)", "2000"):                                     "the header has no column seconds",
		withPeriod(",", "Min", "2"):                                                "the header has no column seconds",
		withPeriod(",", "Minutes,Milliseconds", "1,2000"):                          "could both be seconds",
		withPeriod(",", "Period (ms),Period Unit", "2000,seconds"):                 `column "Period Unit" is not read`,
		withPeriod(",", "seconds", "2") + withPeriod(",", "Interval (ms)", "2000"): `line 3: the header comes again, but column 5 is now "Interval (ms)"`,
	} {
		_, err := parseLimits(text, nil)
		wantError(t, err, want)
	}
}

func TestTheGridsWordsNameCounts(t *testing.T) {
	for name, want := range map[string]rule.Count{
		"Max Trade Volume Standard Combo": rule.ContractsComplex, "Orders Simple Instrument": rule.OrdersSimple,
		"Stock Combo - Max Order Count": rule.OrdersStock, "Max Trade Volume (Simple Instrument)": rule.ContractsSimple,
		"Max Order Count Total": rule.OrdersTotal, "Total Contracts": rule.ContractsTotal,
	} {
		if got, err := ParseCount(name); err != nil || got != want {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	_, err := ParseCount("Max Trade Volume Stock Combo")
	wantError(t, err, "count nowhere")
}
