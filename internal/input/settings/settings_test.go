package settings

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// now is 10:00 on 25 July 2016 in New York.
var now = time.Date(2016, 7, 25, 14, 0, 0, 0, time.UTC)

func inForceNow() *rule.Settings {
	limit := func(n uint64) rule.Limit { return rule.Limit{Limit: n, Period: rule.Second, Action: rule.Block} }
	return &rule.Settings{
		Policy: rule.DefaultPolicy(),
		Units: []rule.UnitRow{
			{Unit: "A", Member: "Acme", Group: "DESK"}, {Unit: "B", Member: "Acme", Market: rule.Gemini, Group: "DESK"},
			{Unit: "=1+1", Member: "@Maple", Market: rule.Mercury}, {Unit: "C", Member: "Cobalt"},
		},
		Limits: []rule.LimitRow{
			{Target: "DESK", Count: rule.OrdersSimple, Limit: limit(10)},
			{Target: "=1+1", Count: rule.OrdersTotal, Limit: rule.Limit{Limit: rule.MaxLimit, Period: rule.Day, Action: rule.Notify, Warn: 80}},
			{Target: "C", Count: rule.OrdersSimple, Limit: limit(30), SetAt: 1469453400e9},
			{Target: "=1+1", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 5, Action: rule.Reject}},
			{Target: "=1+1", Count: rule.QuantityCap, From: now.Add(time.Hour + 1).UnixNano()},
			// The second 01:30 of the night on which the clocks go back.
			{Target: "=1+1", Count: rule.ContractsTotal, Limit: limit(40), From: time.Date(2016, 11, 6, 6, 30, 0, 0, time.UTC).UnixNano()},
		},
	}
}

func file(t *testing.T, content string) string {
	t.Helper()
	if content == "" {
		return ""
	}
	path := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestNextAndDiff(t *testing.T) {
	const units, limits = "unit,member,market,group\n", "target,count,limit,seconds,action\n"
	const dated = "target,count,limit,seconds,effective\n"
	for name, c := range map[string]struct{ config, units, limits, member, want string }{
		"policy": {config: `count_orders_from = "08:30"`, want: "count_orders_from : 09:00:00 > 08:30:00"},
		"newer keys": {config: "modify_while_blocked = 'none'\nunlisted_units = 'alarm'\nhighest.trades = 1000\ncalendar.2016-11-25.count_orders_from = '10:30'",
			want: "calendar.2016-11-25.count_orders_from : as on other days > 10:30:00|modify_while_blocked : any > none|unlisted_units : defaults > alarm|highest.trades : none > 1,000"},
		"a plan is added": {limits: dated + "DESK,orders-simple,10,1\nDESK,orders-simple,2,1,2016-07-26", member: "Acme",
			want: "DESK orders-simple: not planned > 2/1s block from 2016-07-26 00:00:00 EDT"},
		"a row has passed": {limits: dated + "DESK,orders-simple,10,1\nDESK,orders-simple,2,1,2016-07-25 10:00", member: "Acme",
			want: "DESK orders-simple: 10/1s block > 2/1s block"},
		"plans change and go": {limits: "warn,action," + dated + "80,notify,=1+1,orders-total,1e15,day\n,,=1+1,max-quantity,5\n,,=1+1,contracts-total,41,1,2016-11-06T06:30:00Z", member: "@Maple",
			want: "=1+1 contracts-total: 40/1s block from 2016-11-06 01:30:00 EST > 41/1s block from 2016-11-06 01:30:00 EST|" +
				"=1+1 max-quantity: no limit from 2016-07-25 11:00:00.000000001 EDT > withdrawn"},
		"one member's limits": {limits: limits + "desk,orders-simple,11,5,block\n", member: "acme",
			want: "DESK orders-simple: 10/1s block > 11/5s block"},
		"undoing an operator": {limits: limits, member: "Cobalt", want: "C orders-simple: 30/1s block > 20,000/1s block (default) undoes 09:30"},
		"a group goes with its limits": {units: units + "A,Acme,ISE,\n", member: "Acme",
			want: "A : ISE, member Acme, group DESK > ISE, member Acme|B : GEMINI, member Acme, group DESK > not listed|DESK orders-simple: 10/1s block > no such count"},
		"a unit joins a group": {units: units + "C,Cobalt,ISE,G\n", member: "Cobalt",
			want: "C : ISE, member Cobalt > ISE, member Cobalt, group G|C orders-simple: 30/1s block > no such count undoes 09:30"},
		"spelling only":            {units: units + "c,COBALT,ise,\n", member: "Cobalt"},
		"another member's limit":   {limits: limits + "C,orders-simple,1,1,block\n", member: "Acme", want: `"C" does not belong to member "Acme"`},
		"another member's unit":    {units: units + "C,Acme,ISE,\n", member: "Acme", want: `unit "C" does not belong to member "Acme"`},
		"another member's group":   {units: units + "C,Cobalt,ISE,DESK\n", member: "Cobalt", want: "mixes members Acme and Cobalt, and has no owner"},
		"a policy against a limit": {config: "strict = true", want: "the exchange has set strict"},
		"unknown member":           {limits: limits, member: "Acne", want: `no member is named "Acne"; did you mean "Acme"?`},
	} {
		t.Run(name, func(t *testing.T) {
			s := inForceNow()
			next, err := Next(s, Files{file(t, c.config), file(t, c.units), file(t, c.limits), c.member}, nil)
			if err != nil {
				if c.want == "" || !strings.HasSuffix(err.Error(), c.want) {
					t.Fatal(err)
				}
				return
			}
			var got []string
			for _, ch := range Diff(s, &next.Settings, now) {
				got = append(got, fmt.Sprintf("%s %s: %s > %s", ch.Name, ch.Count, ch.Was, ch.Now))
				if !ch.Undoes.IsZero() {
					got[len(got)-1] += ch.Undoes.Format(" undoes 15:04")
				}
			}
			if strings.Join(got, "|") != c.want || len(Diff(s, inForceNow(), now)) > 0 {
				t.Errorf("got  %s\nwant %s\nsettings in force: %+v", strings.Join(got, "|"), c.want, s)
			}
		})
	}
}

func TestAnExportReadsBackUnchanged(t *testing.T) {
	for _, format := range []string{tables.CSV, tables.XLSX} {
		for _, member := range []string{"", "Acme", "@Maple"} {
			s := inForceNow()
			units, limits, err := Export(s, member)
			var unitsFile, limitsFile strings.Builder
			if err := errors.Join(err, tables.WriteUnits(&unitsFile, format, units), tables.WriteLimits(&limitsFile, format, limits)); err != nil {
				t.Fatal(err)
			}
			next, err := Next(s, Files{Units: file(t, unitsFile.String()), Limits: file(t, limitsFile.String()), Member: member}, nil)
			if err != nil {
				t.Fatal(err)
			}
			if changes := Diff(s, &next.Settings, now); len(changes) > 0 {
				t.Errorf("%s for %q reads back with the changes %+v", format, member, changes)
			}
			if want := map[string]int{"": 15, "Acme": 5, "@Maple": 5}[member]; len(limits) != want {
				t.Errorf("%q has %d limits in force, want %d", member, len(limits), want)
			}
		}
	}
}

func TestExportListsAnUnlistedUnitThatHasALimit(t *testing.T) {
	s := inForceNow()
	s.Limits[2].Target = "STRAY"
	if units, _, err := Export(s, ""); err != nil || !slices.Contains(units, rule.UnitRow{Unit: "STRAY"}) {
		t.Errorf("units %v, error %v", units, err)
	}
}

func TestWarnings(t *testing.T) {
	s := inForceNow()
	if got := Warnings(s, []string{"a", "C"}); len(got) > 0 {
		t.Errorf("sound settings get %q", got)
	}
	s.Policy.Highest[rule.OrdersSimple], s.Policy.Highest[rule.Trades] = 1e6, 1e6
	if got := Warnings(s, nil); len(got) != 1 || !strings.Contains(got[0], "set highest.orders-total") {
		t.Errorf("with no highest limit for Mercury, got %q", got)
	}
	s = inForceNow()
	s.Limits, s.Policy.Shadow[rule.Mercury] = nil, true
	got := Warnings(s, []string{"a", "STRAY"})
	if len(got) != 3 || !strings.HasSuffix(got[0], ": DESK") || !strings.HasSuffix(got[1], ": STRAY") || !strings.HasPrefix(got[2], "MERCURY is in shadow") {
		t.Errorf("got %q", got)
	}
	s = inForceNow()
	s.Limits[2].Target, s.Policy.Unlisted = "LIMITED", rule.UnlistedRefuse
	got = Warnings(s, []string{"a", "STRAY", "limited"})
	if len(got) != 2 || !strings.HasSuffix(got[0], ": limited") || !strings.Contains(got[1], "REJECTED") || !strings.HasSuffix(got[1], ": STRAY") {
		t.Errorf("under refuse, got %q", got)
	}
	if got := Warnings(&rule.Settings{Policy: s.Policy}, nil); len(got) != 1 || !strings.HasSuffix(got[0], "REJECTED for every unit") {
		t.Errorf("with no tables, got %q", got)
	}
}
