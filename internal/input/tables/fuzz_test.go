package tables

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func seed(f *testing.F, path string) {
	text, err := os.ReadFile(path)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(text))
}

// FuzzUnits checks that whatever is read is written in a form that reads the same.
func FuzzUnits(f *testing.F) {
	seed(f, "testdata/units.csv")
	f.Fuzz(func(t *testing.T, text string) {
		units, err := parseUnits(rule.DefaultPolicy(), text, nil)
		if err != nil {
			return
		}
		for _, format := range []string{CSV, XLSX} {
			var b strings.Builder
			if err := WriteUnits(&b, format, units); err != nil {
				t.Fatal(err)
			}
			if again, err := parseUnits(rule.DefaultPolicy(), b.String(), nil); err != nil || !slices.Equal(again, units) {
				t.Errorf("%s: %+v came back as %+v, %v", format, units, again, err)
			}
		}
	})
}

// FuzzLimits is FuzzUnits for limits.
func FuzzLimits(f *testing.F) {
	seed(f, "testdata/limits.csv")
	f.Add(oakGrid)
	f.Add(inColumn("OAK", "", gridRows))
	f.Add(withColumn("Period Unit", "seconds"))
	f.Add(withPeriod(";", "Time Interval (ms)", "2.000"))
	f.Add(datedHeader + "OAK,max-quantity,5\nOAK,max-quantity,none,,,2016-07-26")
	f.Fuzz(func(t *testing.T, text string) {
		limits, err := parseLimits(text, nil)
		if err != nil {
			return
		}
		var rows []SourcedLimit
		for _, l := range limits {
			rows = append(rows, SourcedLimit{LimitRow: l})
		}
		for _, format := range []string{CSV, XLSX} {
			var b strings.Builder
			if err := WriteLimits(&b, format, rows); err != nil {
				t.Fatal(err)
			}
			if again, err := parseLimits(b.String(), nil); err != nil || !slices.Equal(again, limits) {
				t.Errorf("%s: %+v came back as %+v, %v", format, limits, again, err)
			}
		}
	})
}
