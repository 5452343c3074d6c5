package events

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

func open(r io.Reader) (*Reader, error) {
	src, err := sheet.NewSource("events.csv", r)
	if err != nil {
		return nil, err
	}
	return newReader(src, Options{Policy: rule.DefaultPolicy()})
}

func readAll(text string) (rows []input.Row, names []string, err error) {
	r, err := open(strings.NewReader(text))
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = r.Close() }()
	for {
		var row input.Row
		if err := r.Next(&row); errors.Is(err, io.EOF) {
			return rows, r.names.spelled, nil
		} else if err != nil {
			return nil, nil, err
		}
		if err := r.ReadFigures(&row, 0); err != nil {
			panic(err) // a figure that is not needed is never an error
		}
		rows = append(rows, row)
	}
}

const (
	header = "time,unit,event,book,quantity,contra,repeat,count,limit,seconds,action,warn,side,price,opposite\n"
	ten    = "2019-03-21 10:00:00,"
)

var tenOClock = time.Date(2019, 3, 21, 14, 0, 0, 0, time.UTC).UnixNano()

func TestRows(t *testing.T) {
	for text, want := range map[string]input.Row{
		"Oak,order":                         {},
		"Oak,ORDER,Stock Combo,lots,Elm,40": {Book: rule.Stock, Repeat: 40},
		"Oak,order,N/A,,,-":                 {},
		"Oak,order,,,,,,,,,,sell,95,100":    {Side: input.Sell, Price: 95, Opposite: 100},
		"Oak,order,,,,,,,,,,short,1.25":     {},
		"Oak,cross,complex,,Elm":            {Kind: input.Cross, Book: rule.Complex, Contra: 1},
		"Oak,cross,,,n/a":                   {Kind: input.Cross},
		"Oak,fill,,7.0,Nettle,2.0":          {Kind: input.Fill, Quantity: 7, Contra: 1, Repeat: 2},
		"Oak,fill,complex,10 + 2E+01+0":     {Kind: input.Fill, Book: rule.Complex, Quantity: 30},
		`Oak,fill,,"1,000,000,000"`:         {Kind: input.Fill, Quantity: 1e9},
		"Oak,modify":                        {Kind: input.Modify},
		"Oak,cancel":                        {Kind: input.Cancel},
		"Oak,quote":                         {Kind: input.Quote},
		"Oak,curtailment":                   {Kind: input.Curtailment},
		"Oak,enable":                        {Kind: input.Enable},
		"Oak,Kill Switch,,,,,,,,N/A":        {Kind: input.Kill, Limit: rule.Limit{Action: rule.Block}},
		"Oak,kill,,,,,,,,remove-quotes":     {Kind: input.Kill, Limit: rule.Limit{Action: rule.RemoveQuotes}},
		"Oak,set-limit,,,,,orders-stock,9,1500 ms": {
			Kind: input.SetLimit, Count: rule.OrdersStock, Limit: rule.Limit{Limit: 9, Period: 1500 * rule.Millisecond, Action: rule.Block},
		},
		"Oak,set-limit,,,,,trades,none":    {Kind: input.SetLimit, Count: rule.Trades},
		"Oak,set-limit,,,,,max-quantity,9": {Kind: input.SetLimit, Count: rule.QuantityCap, Limit: rule.Limit{Limit: 9, Action: rule.Reject}},
		"Oak,Set Limit,,,,,orders-stock,9,5 min,notify,80%": {
			Kind: input.SetLimit, Count: rule.OrdersStock, Limit: rule.Limit{Limit: 9, Period: 300 * rule.Second, Action: rule.Notify, Warn: 80},
		},
	} {
		want.Line, want.Time, want.Repeat, want.Size = 2, tenOClock, max(want.Repeat, 1), input.NoSize
		if want.Contra == 0 {
			want.Contra = input.NoName
		}
		if rows, _, err := readAll(header + ten + text); err != nil || !slices.Equal(rows, []input.Row{want}) {
			t.Errorf("%s: got %+v, %v; want %+v", text, rows, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"2019-03-21 25:00:00,Oak,order":           `time "2019-03-21 25:00:00" is no real date and time`,
		"2019-03-21 09:59:58.999999999,Oak,order": "is 1.000000001s earlier than line 2",
		"2200-01-01 10:00:00,Oak,order":           "expected the years 1970 to 2115",
		ten + ",order":                            "unit: the name is empty",
		ten + "#REF!,order":                       "is a spreadsheet's error",
		ten + "Oak\x1b[2J,order":                  `name "Oak\x1b[2J" holds a control character`,
		ten + "Oak,bid":                           `unknown event "bid": expected order, cross`,
		ten + "Oak,order,odd lot":                 `unknown book "odd lot"`,
		ten + "Oak,order,,,,0":                    `repeat "0" is out of range`,
		ten + "Oak,fill":                          `quantity "" is not a number`,
		ten + "Oak,fill,,0":                       `quantity "0" is out of range`,
		ten + "Oak,fill,,-3":                      `quantity "-3" is out of range`,
		ten + "Oak,fill,,1.500":                   `quantity "1.500" could be 1500`,
		ten + "Oak,fill,,10+":                     `quantity "10+": leg "" is not a number`,
		ten + "Oak,fill,,999999999+2":             "expected 1 to 1000000000 in all",
		ten + "Oak,kill,,,,,,,,notify":            "a kill cannot have the action notify",
		ten + "Oak,set-limit,,,,,orders,x,1":      `; limit "x" is not a number`,
		ten + "Oak,order,,,,,,,,,,up,1,2":         `unknown side "up"`,
	} {
		_, _, err := readAll(header + ten + "Oak,order\n" + text)
		if err == nil || !strings.HasPrefix(err.Error(), "events.csv: line 3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q on line 3", text, err, want)
		}
	}
}

func TestLateRowCountsAtTheLatestTime(t *testing.T) {
	rows, _, err := readAll(header + ten + "Oak,order\n2019-03-21 09:59:59,Oak,order")
	if err != nil || rows[1].Time != tenOClock {
		t.Errorf("got %+v, %v", rows, err)
	}
}

func TestNamesKeepTheirFirstSpelling(t *testing.T) {
	text := header
	for _, name := range []string{"Frêne 2", "Elm", " FRÊNE 2", "fr\xeane 2", "Frêne\u00a02", "elm"} {
		text += ten + name + ",order\n"
	}
	if _, names, err := readAll(text); err != nil || !slices.Equal(names, []string{"Frêne 2", "Elm"}) {
		t.Errorf("got %q, %v", names, err)
	}
}

func TestExample(t *testing.T) {
	const path = "../../../examples/events.csv"
	var progress bytes.Buffer
	r, err := Open(path, Options{Policy: rule.DefaultPolicy(), Progress: &progress, Warn: func(s string) { t.Error(s) }})
	if err != nil {
		t.Fatal(err)
	}
	var row input.Row
	for err == nil {
		err = r.Next(&row)
	}
	if !errors.Is(err, io.EOF) || r.Name(row.Unit) != "BIRCH" || r.File() != path || r.Close() != nil {
		t.Errorf("ended at %+v with %v", row, err)
	}
	if text, _ := os.ReadFile(path); !bytes.Equal(progress.Bytes(), text) {
		t.Errorf("progress saw %d of %d bytes", progress.Len(), len(text))
	}
}

func rewrite(t *testing.T, rows []input.Row, names []string, zone *time.Location) string {
	var b strings.Builder
	w := NewWriter(&b, zone, false)
	for _, row := range rows {
		contra := ""
		if row.Contra != input.NoName {
			contra = names[row.Contra]
		}
		if err := w.Write(&row, names[row.Unit], contra); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestGolden(t *testing.T) {
	golden, err := os.ReadFile("testdata/events.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, names, err := readAll(string(golden))
	if err != nil {
		t.Fatal(err)
	}
	if got := rewrite(t, rows, names, time.FixedZone("", -4*3600)); got != string(golden) {
		t.Errorf("written again, the table is\n%s", got)
	}
}

func TestPeriodsAreWrittenWithNoDecimalMark(t *testing.T) {
	for text, want := range map[string]string{"1.25": "1250ms", "2000ms": "2", "Day": "day"} {
		rows, names, err := readAll(header + ten + "Oak,set-limit,,,,,orders-stock,9," + text)
		if err != nil {
			t.Fatal(err)
		}
		if got := rewrite(t, rows, names, time.UTC); !strings.Contains(got, ",9,"+want+",block") {
			t.Errorf("%s is written as\n%s", text, got)
		}
	}
}

// FuzzRead checks what callers rely on in every row that is read.
func FuzzRead(f *testing.F) {
	for _, path := range []string{"testdata/events.csv", "../../../examples/events.csv", "../../../examples/session.fix"} {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, names, err := readAll(text)
		if err != nil && !strings.HasPrefix(fmt.Sprint(err), "events.csv: ") {
			t.Errorf("the error does not name the file: %v", err)
		}
		var last int64
		for _, row := range rows {
			if row.Time < last || row.Time > rule.MaxTime || row.Repeat < 1 || rule.CheckName(names[row.Unit]) != nil ||
				row.Kind == input.Fill && (row.Quantity < 1 || row.Quantity > rule.MaxQuantity) {
				t.Errorf("bad row %+v", row)
			}
			last = row.Time
		}
	})
}
