package events

import (
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

func TestTheContentTellsAFIXLog(t *testing.T) {
	const order = "8=FIX.4.4|9=0|35=D|49=FIX|52=20160725-14:00:00|10=000|\n"
	preamble := strings.Repeat("loaded a series\n", 20_000)
	for text, want := range map[string]string{
		order:                                 "FIX",
		"time,message\n09:30," + order:        "FIX",
		preamble + order:                      "FIX",
		strings.Repeat("\x00", 1<<18) + order: "FIX",
		"time,unit,event,note\n2016-07-25 10:00:00,TABLE,order," + order: "TABLE",
		"time,event,note\n0,order,8=FIX\n" + preamble:                    "has no column unit",
		preamble: "found no header",
		"":       "the file is empty",
	} {
		var row input.Row
		r, err := open(strings.NewReader(text))
		if err == nil {
			err = r.Next(&row)
		}
		if isUnit := !strings.Contains(want, " "); isUnit != (err == nil) || isUnit && r.Name(row.Unit) != want || !isUnit && !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestFIXExample(t *testing.T) {
	text, err := os.ReadFile("../../../examples/session.fix")
	if err != nil {
		t.Fatal(err)
	}
	var warnings, names []string
	opt := Options{Policy: rule.DefaultPolicy(), Warn: func(s string) { warnings = append(warnings, s) }}
	r, err := openFIX("session.fix", strings.NewReader(string(text)+"8=FIX.4.4|9=70|35=D|49=B"), opt, time.UTC, func(name []byte) (input.Name, error) {
		names = append(names, string(name))
		return 7, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	opening := time.Date(2016, 7, 25, 13, 30, 0, 0, time.UTC).UnixNano()
	row := func(line int, ms int64, kind input.Kind, book rule.Book, quantity uint32) input.Row {
		return input.Row{Line: line, Time: opening + ms*1e6, Repeat: 1, Unit: 7, Contra: input.NoName, Kind: kind, Book: book, Quantity: quantity, Size: input.NoSize}
	}
	for _, want := range []input.Row{
		row(3, 1100, input.Order, rule.Simple, 0), row(5, 1250, input.Fill, rule.Simple, 4),
		row(6, 2000, input.Order, rule.Complex, 0), row(8, 2300, input.Fill, rule.Complex, 5), row(9, 2300, input.Fill, rule.Complex, 10),
		row(10, 3000, input.Order, rule.Stock, 0), row(13, 4000, input.Cancel, rule.Simple, 0),
	} {
		var got input.Row
		if err := r.next(&got); err != nil || got != want {
			t.Fatalf("got %+v, %v; want %+v", got, err, want)
		}
	}
	if err := r.next(new(input.Row)); !errors.Is(err, io.EOF) {
		t.Errorf("after the last row: %v", err)
	}
	want := []string{
		"session.fix: line 15: the last message is cut off; skipped",
		"session.fix: FIX messages: 7 used, 8 skipped (3 session-level, 2 reporting no execution, " +
			"1 resending an order, 1 summarising legs already counted, 1 incomplete)",
	}
	if !slices.Equal(warnings, want) || !slices.Equal(names, []string{"BD1"}) {
		t.Errorf("got warnings %q and names %q", warnings, names)
	}
}
