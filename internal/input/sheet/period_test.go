package sheet

import (
	"fmt"
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestPeriodsInAnyFile(t *testing.T) {
	for want, texts := range map[rule.Period][]string{
		1:          {"1ms", "0.001", "0,001", "1E-3", "1 Millisecond"},
		100:        {"0.1", "0.10000000000000001", "9.9999999999999992E-2"},
		250:        {"250ms", "250\u00a0MS", "250.0 msec", "0.25", "0,25", "0.250", ".25", "0.25s", "０．２５", "0:00:00.250", "0:00:00,25"},
		1000:       {"1", "1.0", "1s", "1 Second"},
		1001:       {"1001ms", "1 001 ms", "1.0009999999999999"},
		30_000:     {"30 secs."},
		90_000:     {"1.5 minutes", "01:30.0", "1,5 Minuten"},
		300_000:    {"5 min", "5\u00a0m", "0:05:00", "5.0 min", "5 minute(s)", "5分"},
		7_200_000:  {"2h"},
		86_400_000: {"24:00:00"},
	} {
		for _, text := range texts {
			for _, n := range []Numbers{DecimalPoint, DecimalComma} {
				if got, err := n.Period(text); got != want || err != nil {
					t.Errorf("%q: got %s, %v; want %s", text, got, err, want)
				}
			}
		}
	}
}

func TestTheFileDecidesWhatAPeriodsMarkMeans(t *testing.T) {
	for text, want := range map[string][2]rule.Period{
		"1.001":   {DecimalPoint: 1001, DecimalComma: 1_001_000},
		"3,600 s": {DecimalPoint: 3_600_000, DecimalComma: 3600},
		"1,500ms": {DecimalPoint: 1500},
		"1.000ms": {DecimalComma: 1000},
	} {
		for n, want := range want {
			if got, err := Numbers(n).Period(text); got != want || (err != nil) != (want == 0) {
				t.Errorf("%q with the marks %d: got %s, %v; want %s", text, n, got, err, want)
			}
		}
	}
}

func TestBadPeriods(t *testing.T) {
	for want, texts := range map[string][]string{
		"has a fraction of a millisecond": {"0.0005", "1.5ms", "1.0001", "0.250000001", "0:00:00.0005"},
		"is out of range":                 {"0", "0ms", "-1", "-250ms", "4294968", "4294967297ms"},
		"is not a period":                 {"", "ms", "250us", "2 weeks", "0:60:00", "0:5:00"},
		"is not a number":                 {"1s500ms"},
		"could be hours and minutes (5 min) or minutes and seconds (5 s)": {"0:05", "00:05"},
		"could be trading days or 24 hours each":                          {"2 days", "0.5 day", "7d"},
	} {
		for _, text := range texts {
			_, err := DecimalPoint.Period(text)
			wantError(t, err, want)
		}
	}
}

func TestEveryPeriodThatIsShownReadsBack(t *testing.T) {
	for p := rule.Millisecond; p <= 24*hour; p += 1 + p/1500 {
		for _, text := range []string{p.String(), cli.Period(p), fmt.Sprint(PeriodCell(p))} {
			if got, err := DecimalPoint.Period(text); got != p || err != nil {
				t.Fatalf("%q: got %s, %v", text, got, err)
			}
		}
	}
}
