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

func TestLooksLikeFIX(t *testing.T) {
	for head, want := range map[string]bool{
		"8=FIX.4.2\x019=5\x0135=0":                             true,
		"started\n<FIX.4.4:A->B, incoming> (8=FIXT.1.1^A9=5^A": true,
		"time,message\n09:30,8=FIX.4.4|9=0|35=D|":              true,
		"time,unit,event\n0,8=FIX,order":                       false,
		"":                                                     false,
	} {
		if looksLikeFIX([]byte(head)) != want {
			t.Errorf("%q: want %v", head, want)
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
	r, err := openFIX("session.fix", strings.NewReader(string(text)+"8=FIX.4.4|9=70|35=D|49=B"), opt, func(name []byte) (input.Name, error) {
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
