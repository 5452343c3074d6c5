package settings

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// exchange has members M0, M1 and so on. Each has one unit, with so many limits.
func exchange(members, limits int) *rule.Settings {
	s := &rule.Settings{Policy: rule.DefaultPolicy()}
	for i := range members {
		unit := fmt.Sprint("U", i)
		s.Units = append(s.Units, rule.UnitRow{Unit: unit, Member: fmt.Sprint("M", i)})
		for _, count := range []rule.Count{rule.OrdersSimple, rule.OrdersComplex, rule.OrdersStock}[:limits] {
			s.Limits = append(s.Limits, rule.LimitRow{Target: unit, Count: count, Limit: rule.Limit{Limit: 5, Period: rule.Second, Action: rule.Block}})
		}
	}
	return s
}

func TestWhichSheetsAreParts(t *testing.T) {
	for name, c := range map[string]struct {
		members, limits, named int
		source, member         string
		partial                bool
	}{
		"a header":                     {members: 1, limits: 1, partial: true},
		"a header that takes nothing":  {members: 3},
		"a header for one member":      {members: 3, limits: 3, member: "M0"},
		"one member, two rows dropped": {members: 2, limits: 2, named: 1},
		"one member, three rows":       {members: 2, limits: 3, named: 1, partial: true},
		"one member, two left out":     {members: 3, limits: 1, named: 1, partial: true},
		"two members, nine left out":   {members: 11, limits: 3, named: 2},
		"two members, ten left out":    {members: 12, limits: 1, named: 2, partial: true},
		"half of the members":          {members: 20, limits: 1, named: 10},
		"an export of defaults":        {members: 3, limits: 3, named: 3, source: "default"},
	} {
		sheet := "target,count,limit,seconds,action,source\n"
		for i := range c.named {
			sheet += fmt.Sprintf("U%d,orders-simple,20000,1,block,%s\n", i, c.source)
		}
		d := NewDraft(exchange(c.members, c.limits), c.member)
		if err := d.ReadLimits("sheet", strings.NewReader(sheet), nil); err != nil {
			t.Fatal(name, err)
		}
		if im := d.Impact(now, nil); (im.Partial != "") != c.partial || im.Empty != (c.named == 0) {
			t.Errorf("%s: partial %q, empty %t", name, im.Partial, im.Empty)
		}
	}
}

func TestWhichConfigurationsAreParts(t *testing.T) {
	const a, b, c, d = "strict = true\n", "markets.gemini.shadow = true\n", "highest.trades = 9\n", "count_orders_from = '08:00'\n"
	const table = "defaults.orders-simple = {limit = 5, seconds = 2, action = 'delete-and-block'}\n"
	day := func(date string) string { return "calendar." + date + ".count_orders_from = '10:00'\n" }
	for name, row := range map[string]struct{ inForce, given, resets string }{
		"one new key":                  {a + b, c, "markets.gemini.shadow, strict"},
		"one changed key":              {a + b, "version = 1\nMarkets.Gemini.Shadow = false", "strict"},
		"one key of a default":         {"defaults.orders-stock = {limit = 5, warn = 80}", "defaults.orders-stock.limit = 6", "defaults.orders-stock.warn"},
		"no key":                       {a, "# nothing", "strict"},
		"a little of a long file":      {a + b + c + d, a, "count_orders_from, highest.trades, markets.gemini.shadow"},
		"one key, and nothing to lose": {a, "strict = false", ""},
		"three new keys, one dropped":  {a, b + c + d, ""},
		"two keys dropped":             {a + b + c + d, a + d, ""},
		"one unchanged key":            {a + b, a, "markets.gemini.shadow"},
		"one default":                  {a + b, table, "markets.gemini.shadow, strict"},
		"a default and a new key":      {a, table + b, "strict"},
		"a default dropped":            {a + b + table, a + b, ""},
		"a default left out":           {a + table, a, "defaults.orders-simple"},
		"a whole file of other keys":   {a, "capacity.units = 100\n" + b, ""},
		"days that have passed":        {day("2016-01-04") + day("2016-07-24"), a, ""},
		"today":                        {day("2016-07-25"), a, "calendar.2016-07-25.count_orders_from"},
	} {
		inForce, err := Next(exchange(0, 0), Files{Config: file(t, row.inForce)}, nil)
		if err != nil {
			t.Fatal(name, err)
		}
		next, err := Next(&inForce.Settings, Files{Config: file(t, row.given)}, nil)
		if err != nil {
			t.Fatal(name, err)
		}
		if _, got, _ := strings.Cut(next.Impact(now, nil).Partial, "leaves out: "); got != row.resets {
			t.Errorf("%s: refused for %q, want %q", name, got, row.resets)
		}
	}
}
