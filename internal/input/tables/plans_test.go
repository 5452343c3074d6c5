package tables

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const datedHeader = "target,count,limit,seconds,action,effective\n"

// midnight is the start of 26 July 2016 in New York.
var midnight = time.Date(2016, 7, 26, 4, 0, 0, 0, time.UTC).UnixNano()

func from(row rule.LimitRow, t int64) rule.LimitRow {
	row.From = t
	return row
}

func TestCapsAndPlans(t *testing.T) {
	five, capped := limitRow("OAK", rule.Trades, 5, 1, rule.Block, 0), limitRow("OAK", rule.QuantityCap, 5, 0, rule.Reject, 0)
	for text, want := range map[string][]rule.LimitRow{
		"target,count,limit\nOAK,max-quantity,5":                                       {capped},
		datedHeader + "OAK,Max Order Size,5,N/A,Reject,-":                              {capped},
		datedHeader + "OAK,notional,none\nOAK,max-notional,N/A":                        nil,
		datedHeader + "OAK,trades,none,,,2016-07-26":                                   {{Target: "OAK", Count: rule.Trades, From: midnight}},
		datedHeader + "OAK,trades,5,1,,7/26/2016\nOAK,trades,5,1,,26-Jul-2016":         {from(five, midnight)},
		datedHeader + "OAK,trades,5,1,,20160726\nOAK,trades,5,1,,2016-07-26T04:00:00Z": {from(five, midnight)},
		datedHeader + "OAK,trades,5,1,,2016-07-26 00:01\nOAK,trades,5,1":               {from(five, midnight+60e9), five},
		"Effective Date,BU,Count,Limit,Period\n2016-07-26,OAK,trades,5,1":              {from(five, midnight)},
	} {
		got, err := parseLimits(text, func(s string) { t.Error(s) })
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}

func TestBadCapsAndPlans(t *testing.T) {
	var many strings.Builder
	for i := range rule.MaxPlans + 1 {
		fmt.Fprintf(&many, "OAK,trades,5,1,,2016-07-26 00:00:00.%03d\n", i)
	}
	for text, want := range map[string]string{
		datedHeader + "OAK,max-quantity,5,day":                                      `line 2: seconds is "day", but max-quantity is a cap on a single order`,
		limitsHeader + "OAK,max-notional,5,,,80":                                    "expected no warning level",
		datedHeader + "OAK,max-quantity,5,,block":                                   "expected reject",
		datedHeader + "OAK,trades,5,1,reject":                                       "applies to max-quantity and max-notional only",
		datedHeader + "OAK,trades,5":                                                `seconds "" is not a period`,
		"target,count,limit\nOAK,trades,5":                                          "line 2: trades needs a period, and the header has no column seconds",
		"target,count,limit,seconds,efective\n":                                     `line 1: unknown column "efective": expected effective`,
		"target,count,limit,seconds,Effective until\n":                              `unknown column "Effective until"`,
		datedHeader + "OAK,trades,5,1,,tomorrow":                                    `line 2: effective "tomorrow" is not a time`,
		datedHeader + "OAK,trades,5,1,,09:30":                                       "is a time of day with no date",
		datedHeader + "OAK,trades,5,1,,2016-02-30":                                  "is no real date",
		datedHeader + "OAK,trades,5,1,,03/04/2016":                                  "could be March 4 or 3 April",
		datedHeader + "OAK,trades,5,1,,2200-01-01":                                  "expected the years 1970 to 2115",
		datedHeader + "OAK,trades,5,1,,1970-01-01T00:00:00Z":                        "is out of range",
		datedHeader + "OAK,orders-simple,none,,,2016-07-26":                         "cannot be taken away",
		datedHeader + "OAK,trades,none\nOAK,trades,5,1":                             "line 3: \"OAK\" has a different trades row on line 2",
		datedHeader + "OAK,trades,5,1,,2016-07-26\nOAK,trades,6,1,,2016-07-26 0:00": "row for the same time on line 2",
		datedHeader + many.String():                                                 `line 102: "OAK" has too many rows with an effective time`,
		"source," + datedHeader + "default,OAK,orders-simple,20000,1,,2016-07-26":   "clear the source",
	} {
		_, err := parseLimits(text, nil)
		wantError(t, err, want)
	}
}

func TestEffectiveInADateCell(t *testing.T) {
	file, start := excelize.NewFile(), time.Date(2016, 7, 26, 0, 0, 0, 0, time.UTC)
	for i, row := range [][]any{
		{"target", "count", "limit", "effective"}, {"OAK", "max-quantity", 5, start}, {"OAK", "max-quantity", 6, start.Add(570 * time.Minute)},
	} {
		if err := file.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row); err != nil {
			t.Fatal(err)
		}
	}
	var book bytes.Buffer
	if err := file.Write(&book); err != nil {
		t.Fatal(err)
	}
	if got, err := parseLimits(book.String(), nil); err != nil || len(got) != 2 || got[0].From != midnight || got[1].From != midnight+570*60e9 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestTheHighestLimitGoesByTheMarketsName(t *testing.T) {
	policy := rule.DefaultPolicy()
	policy.Highest[rule.OrdersSimple], policy.Highest[rule.OrdersTotal] = 20_000, 30_000
	load := func(row string) error {
		_, err := ReadLimits(policy, goldenUnits, true, "in", strings.NewReader(datedHeader+row), nil)
		return err
	}
	if err := load("0071,orders-simple,30000,1"); err != nil {
		t.Error(err)
	}
	wantError(t, load("0071,orders-simple,30001,1,,2016-07-26"), "in: line 2: limit 30001 is above the highest that the exchange allows for orders-total")
	wantError(t, load("OAK,orders-simple,20001,1"), "for orders-simple: expected at most 20000")
	if _, _, err := (LimitText{Count: "orders-simple", Limit: "30000", Seconds: "1"}).Parse(&policy, sheet.DecimalPoint); err != nil {
		t.Errorf("with no market in sight: %v", err)
	}
}
