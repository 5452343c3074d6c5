package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestGolden(t *testing.T) {
	want := Config{
		Policy: rule.Policy{
			TimeZone: "Europe/Berlin", CountOrdersFrom: 7*time.Hour + 45*time.Minute + 30*time.Second,
			Defaults: rule.DefaultPolicy().Defaults, MinPeriod: 2 * rule.Second, MaxPeriod: 3600 * rule.Second, Strict: true,
		},
		MaxWait: 250 * time.Microsecond, FailOpen: true,
		PriceProtection: true, PriceAmount: 100, PriceBasisPoints: 225,
		Capacity: rule.Capacity{Units: 2000, PoolBytes: 1 << 30, RingSlots: 4096},
		Journal: Journal{
			SegmentBytes: 8 << 20, MaxBytes: 2e9, MaxAge: 30 * day,
			SyncInterval: 10 * time.Millisecond, CheckpointInterval: 5 * time.Minute,
		},
		Access: Access{EngineGroup: "engines", OperatorGroup: "1042", RequireRequestedBy: true, TwoPersonEnable: true},
		FIX:    Default().FIX,
	}
	want.Policy.Shadow[rule.Gemini] = true
	want.Policy.Defaults[rule.OrdersComplex] = rule.Limit{Limit: 900, Period: 10 * rule.Second, Action: rule.DeleteAndBlock, Warn: 75}
	want.Policy.Defaults[rule.ContractsTotal].Period = rule.Day
	got, err := Load("testdata/exchange.toml")
	if err != nil || !reflect.DeepEqual(got, want) || got.Zone().String() != "Europe/Berlin" {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestExampleStatesTheDefaults(t *testing.T) {
	for _, path := range []string{"", "../../../examples/exchange.toml"} {
		if got, err := Load(path); err != nil || !reflect.DeepEqual(got, Default()) {
			t.Errorf("%q: got %+v, %v", path, got, err)
		}
	}
}

func TestWaysToSayTheSame(t *testing.T) {
	want := Default()
	want.Policy.CountOrdersFrom = 8 * time.Hour
	want.Policy.Defaults[rule.OrdersStock] = rule.Limit{Limit: 1500, Period: 300 * rule.Second, Action: rule.Block}
	for _, text := range []string{
		"count_orders_from = \"08:00\"\n[defaults.orders-stock]\nlimit = 1500\nseconds = 300\n[journal]\n",
		"count_orders_from = 08:00:00\ndefaults.orders-stock = {limit = 1_500, seconds = 300}",
		"COUNT_ORDERS_FROM = '8:00'\r[Defaults.Orders-Stock]\rlimit = '1,500'\rseconds = '5 min'\raction = 'Block Only'\r",
		"count_orders_from\u00a0= “08:00”\r\n[defaults.orders-stock]\r\nlimit = 1500\r\nseconds = 300\r\n",
		"# r\xe9glages\ncount_orders_from = '08:00'\n[defaults.orders-stock]\nlimit = 1500\nseconds = 300",
	} {
		if got, err := parse("in", []byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestPeriodsInMilliseconds(t *testing.T) {
	for text, want := range map[string]rule.Period{
		"0.001": 1, "1e-3": 1, "0.1": 100, "0.25": 250, "'0.25'": 250, "'250ms'": 250, "1.001": 1001, "1.500": 1500, "2": 2000, "2.0": 2000,
	} {
		c, err := parse("in", []byte(strings.ReplaceAll("periods = {min_seconds = X, max_seconds = X}\ndefaults.orders-simple.seconds = X", "X", text)))
		if p := c.Policy; err != nil || p.MinPeriod != want || p.MaxPeriod != want || p.Defaults[rule.OrdersSimple].Period != want {
			t.Errorf("%s: got %+v, %v", text, p, err)
		} else if got := p.Defaults[rule.OrdersStock].Period; got != rule.Second {
			t.Errorf("%s: a built-in default has the period %s", text, got)
		}
	}
}

func TestSizesAndTheCalendar(t *testing.T) {
	want := Default()
	p := &want.Policy
	p.Modify, p.Unlisted, p.Highest = rule.ModifyReduce, rule.UnlistedRefuse, rule.Highest{rule.OrdersSimple: 20_000, rule.NotionalCap: 7}
	p.Calendar = []rule.CalendarDay{{Date: 1, CountOrdersFrom: 0}, {Date: 17_130, CountOrdersFrom: 630 * time.Minute}}
	want.FIX = FIX{Multiplier: 10, PriceScale: 100, OnBehalfOf: true}
	got, err := parse("in", []byte(`modify_while_blocked = "Reduce"
unlisted_units = "refuse"
highest = {orders-simple = 20_000, max-notional = 7}
fix = {multiplier = 10, price_scale = 100, unit = "On-Behalf-Of"}
[calendar.2016-11-25]
count_orders_from = "10:30"
[calendar.2016-11-26]
[calendar."1970-01-02"]
count_orders_from = 00:00:00`))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	var long strings.Builder
	for date := range rule.Date(rule.MaxCalendarDays + 2) {
		long.WriteString("calendar." + date.String() + ".count_orders_from = '10:00'\n")
	}
	if _, err := parse("in", []byte(long.String())); err == nil || !strings.HasPrefix(err.Error(), "in: line 257: the calendar has 258 dates") || strings.Contains(err.Error(), "\n") {
		t.Errorf("a long calendar gives %v", err)
	}
}

func TestDefaultsFollowOtherKeys(t *testing.T) {
	c, err := parse("in", []byte("capacity.units = 100_000\njournal.max_size = '8MiB'"))
	if err != nil || c.Capacity.PoolBytes != MinPoolBytes(100_000) || c.Journal.SegmentBytes != 2<<20 {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"version = 2\nnovel = 1":                                 "line 1: version 2 is newer than this program, which reads version 1: upgrade mwrp",
		"\nmax_wiat = '1ms'":                                     `line 2: unknown key "max_wiat": did you mean max_wait?`,
		"[journal]\nstrict = true":                               "expected strict above the first [table]",
		"[colours]":                                              `line 1: unknown key "colours"`,
		"[defaults.curtailments]\nlimit = 1":                     `line 2: unknown key "defaults.curtailments.limit"`,
		strings.Repeat("a.", 9000) + "a = 1":                     `unknown key "a.a.a.a.a"`,
		"strict = true\nSTRICT = true":                           "is given twice",
		"journal = true":                                         "expected a table, [journal]",
		"\ntime_zone = Europe/Paris":                             `line 2: "time_zone = Europe/Paris" is not valid TOML`,
		"time_zone = 'Mars/Olympus'":                             `time_zone is "Mars/Olympus": expected a time zone`,
		"time_zone = 'Local'":                                    "expected a time zone",
		"count_orders_from = '24:00'":                            "expected a time of day",
		"modify_while_blocked = 'some'":                          `expected "any", "reduce" or "none"`,
		"\nhighest.orders-total = 19_999":                        "line 2: highest.orders-total is 19999, which is below the default limit of 20000",
		"highest.trades = 0":                                     "expected a whole number from 1",
		"highest.trade = 1":                                      "did you mean highest.trades?",
		"calendar = 1":                                           "expected a table, [calendar]",
		"\n[calendar.2016-02-30]":                                `line 2: the calendar's "2016-02-30" is not a date`,
		"calendar.2016-11-25 = '10:30'":                          "expected a table, [calendar.2016-11-25]",
		"calendar.2016-11-25.count_order_from = '10:30'":         "did you mean calendar.2016-11-25.count_orders_from?",
		"strict = 'yes'":                                         "expected true or false",
		"max_wait = 5":                                           `max_wait is 5: expected a duration with its unit, from "1µs" to "1m"`,
		"capacity.ring_slots = 1000":                             "expected a power of two from 64",
		"capacity.pool = '1MiB'":                                 `expected a size from "64MiB" to "32GiB"`,
		"journal.max_size = '99999999999999999TiB'":              "expected a size",
		"periods = {min_seconds = 9, max_seconds = 8}":           "periods.min_seconds is 9: expected whole milliseconds",
		"\nperiods.min_seconds = 0.0005":                         `in: line 2: periods.min_seconds is the decimal 0.0005: expected whole milliseconds, as in 5, 0.25 or "250ms", from 0.001 to 86400 seconds`,
		"periods.min_seconds = 'day'":                            "expected whole milliseconds",
		"periods.max_seconds = nan":                              "expected whole milliseconds",
		"periods.max_seconds = 86400.001":                        "from 0.001 to 86400 seconds",
		"periods.max_seconds = 0.5":                              "expected at least periods.min_seconds, which is 1 unless it is set",
		"defaults.orders-simple.seconds = '250ms'":               "from 1 to 86400 seconds",
		"defaults.orders-simple.seconds = 1.0005":                "expected whole milliseconds",
		"price_protection.percent = 0.125":                       "at most two decimals",
		"defaults.orders-simple.limit = 1.500":                   "is the decimal 1.5",
		"defaults.orders-simple.limit = '1.500'":                 "expected a whole number",
		"defaults.orders-simple.seconds = 0":                     `from 1 to 86400 seconds, or "day"`,
		"defaults.orders-total.action = 'remove-quotes'":         "applies to curtailments only",
		"strict = true\ndefaults.orders-total.action = 'notify'": "line 2: defaults.orders-total: action notify goes beyond",
		"strict = 1\n\nfail_open = 1":                            "line 1: strict is 1: expected true or false\nin: line 3: fail_open is 1",
	} {
		if _, err := parse("in", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestLargeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "exchange.toml")
	if err := os.WriteFile(path, []byte(strings.Repeat("\n", maxFileBytes+1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(path); err == nil || !strings.Contains(err.Error(), "expected at most 64 KiB") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	golden, err := os.ReadFile("testdata/exchange.toml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(golden)
	f.Fuzz(func(t *testing.T, text []byte) {
		c, err := parse("in", text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "in: ") {
				t.Errorf("the error does not name the file: %v", err)
			}
			return
		}
		if c.Policy.MinPeriod > c.Policy.MaxPeriod || c.Capacity.PoolBytes < MinPoolBytes(c.Capacity.Units) || c.Journal.SegmentBytes > c.Journal.MaxBytes {
			t.Errorf("keys contradict each other in %+v", c)
		}
	})
}
