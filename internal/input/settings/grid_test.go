package settings

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// beyondGrid has each kind of setting that a grid has no place for, and names that could be taken for something else.
func beyondGrid() *rule.Settings {
	limit := func(target string, count rule.Count, l rule.Limit) rule.LimitRow {
		return rule.LimitRow{Target: target, Count: count, Limit: l}
	}
	s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: []rule.UnitRow{
		{Unit: "A1", Member: "Ash", Group: "DESK"}, {Unit: "=1+1", Member: "Ash", Market: rule.Mercury},
		{Unit: "Max Order Count", Member: "Elm"}, {Unit: "0042", Member: "Elm"}, {Unit: "Member: Elm, Ltd", Member: "Elm"},
	}, Limits: []rule.LimitRow{
		limit("DESK", rule.OrdersSimple, rule.Limit{Limit: 500, Period: 5250, Action: rule.DeleteDayAndBlock, Warn: 80}),
		limit("DESK", rule.QuantityCap, rule.Limit{Limit: 900, Action: rule.Reject}),
		limit("DESK", rule.Curtailments, rule.Limit{Limit: 9, Period: rule.Day, Action: rule.RemoveQuotes}),
		{Target: "DESK", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: 600, Period: rule.Day, Action: rule.Block}, From: now.Add(time.Hour).UnixNano()},
		limit("=1+1", rule.ContractsTotal, rule.Limit{Limit: 1e15, Period: rule.Day, Action: rule.Notify}),
		limit("0042", rule.Trades, rule.Limit{Limit: 7, Period: rule.Day, Action: rule.Block}),
		limit("0042", rule.OrdersStock, rule.Limit{Limit: 0, Period: 60 * rule.Second, Action: rule.DeleteAndBlock}),
	}}
	s.Policy.MinPeriod, s.Policy.Defaults[rule.ContractsComplex].Warn = 5*rule.Second, 70 // the defaults' periods are out of bounds
	return s
}

func exportGrids(t *testing.T, s *rule.Settings, member, format string) string {
	units, limits, err := Export(s, member)
	if err != nil {
		t.Fatal(err)
	}
	var form strings.Builder
	if err := tables.WriteGrids(&form, format, Grids(&s.Policy, units, limits)); err != nil {
		t.Fatal(err)
	}
	return form.String()
}

func TestAGridThatComesBackUnchangedChangesNothing(t *testing.T) {
	s := beyondGrid()
	for _, member := range []string{"", "Ash", "Elm"} {
		for _, format := range []string{tables.CSV, tables.XLSX} {
			d, warnings := NewDraft(s, member), []string{}
			err := d.ReadLimits("form", strings.NewReader(exportGrids(t, s, member, format)), func(s string) { warnings = append(warnings, s) })
			im := d.Impact(now, nil)
			if err != nil || len(im.Changes) > 0 || len(d.Limits) != len(s.Limits) || len(warnings) != 1 || !strings.Contains(warnings[0], "stay as they are") {
				t.Errorf("%q as %s: got %+v, %q, %v", member, format, im.Changes, warnings, err)
			}
		}
	}
}

func TestAGridChangesOnlyWhatItHolds(t *testing.T) {
	s := beyondGrid()
	form := strings.NewReplacer("Count,500,", "Count,550,", "200000 (default)", "300", "Volume Timer,1 second,1 second", "Volume Timer,1 second,9").
		Replace(exportGrids(t, s, "Ash", tables.CSV))
	for _, omitted := range []string{"orders-simple warns at 80%", "max-quantity 900", "curtailments 9/day", "orders-simple 600/day block from"} {
		if !strings.Contains(form, omitted) {
			t.Errorf("the form does not mention %q:\n%s", omitted, form)
		}
	}
	d := NewDraft(s, "Ash")
	if err := d.ReadLimits("form", strings.NewReader(form), nil); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, c := range d.Impact(now, nil).Changes {
		got = append(got, c.Name+" "+c.Count+" "+c.Now)
	}
	slices.Sort(got)
	if want := []string{"DESK contracts-complex 300/9s block, warn 70%", "DESK orders-simple 550/5250ms delete-day-and-block, warn 80%"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
