package tables

import (
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestTheUnitThatANoteNames(t *testing.T) {
	for want, notes := range map[string][]string{
		"ms":           {"Timers (ms)", "Timer unit, ms", "(ms), (ms)", "Units, ms", "All in ms", "Order timers in seconds, volume timers in ms", "Window [ms]"},
		"MS":           {"TIMERS IN MS", "Timer Unit: MS"},
		"milliseconds": {"Timer values are milliseconds", "Timers are in milliseconds, not seconds", "Timers in milliseconds (2000 = 2 seconds)"},
		"Millisecond":  {"Millisecond timers"},
		"mins":         {"Timers in mins"},
		"minutes":      {"Each timer is a number of minutes", "Threshold (in minutes)"},
		"hours":        {"Period Unit: hours", "Timers - hours"},
		"": {
			"Allow 24 hours for a change", "Contact Ms Oak at any time", "Oak Securities (MS)", "Member, HRS", "Times are local, during trading hours",
			"Timers are in seconds, not milliseconds", "Periods in seconds unless marked ms", "A timer such as 250ms, 5 min or day", "Timer (min 1, max 60)",
			"Prepared in MS Excel", "Minutes of the risk committee", "Hours, 9 to 5", "Business Unit, MS", "Period: July, Member: MS",
		},
	} {
		for _, note := range notes {
			if got := unitOfNote(note); got != want {
				t.Errorf("%s: got %q, want %q", note, got, want)
			}
		}
	}
}

func TestNotesOfATable(t *testing.T) {
	const title = "All periods in minutes\n"
	for text, want := range map[string]string{
		title + withPeriod(",", "Period", "5"):                                            `line 3: the period "5" would be read as seconds, but line 1 says that periods are in minutes`,
		withPeriod(",", "Period", "5") + "# " + title:                                     "but line 3 says",
		workbookOf(t, testSheet{name: "A", text: title + withPeriod(",", "Period", "5")}): "but line 3 says",
		"Limits in Thousands\n" + withPeriod(",", "seconds", "5"):                         `line 1: "Limits in Thousands" seems to scale the limits`,
	} {
		_, err := parseLimits(text, nil)
		wantError(t, err, want)
	}
	for _, c := range []struct {
		heading, cell string
		want          rule.Period
		warns         bool
	}{{"Period", "5 min", 300_000, false}, {"Period (min)", "5", 300_000, false}, {"seconds", "5", 5000, true}} {
		warning := ""
		got, err := parseLimits(title+withPeriod(",", c.heading, c.cell), func(s string) { warning += s })
		if err != nil || len(got) != 1 || got[0].Period != c.want || strings.Contains(warning, "the note speaks of minutes") != c.warns {
			t.Errorf("%+v: got %+v, %q, %v", c, got, warning, err)
		}
	}
}
