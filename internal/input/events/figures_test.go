package events

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

const (
	figuresHeader = "time,unit,event,quantity,notional,effect\n"
	allFigures    = input.Quantity | input.Value | input.Effect
	unstated      = rule.NotStated
)

func readFigures(t *testing.T, text string, need input.Figures) (row input.Row, err error) {
	t.Helper()
	r, err := open(strings.NewReader(text))
	if err == nil {
		err = r.Next(&row)
	}
	if err != nil {
		t.Fatal(err)
	}
	err = r.ReadFigures(&row, need)
	return row, err
}

func TestFiguresAreReadAndWritten(t *testing.T) {
	for text, want := range map[string]struct {
		quantity, value uint64
		reduction       bool
	}{
		"order,,":                 {unstated, unstated, false},
		"order,-,N/A":             {unstated, unstated, false},
		"order,0,0":               {0, 0, false},
		"cross,10+20,1 250":       {30, 1250, false},
		"order,5000000000,2E+15":  {5e9, 2e15, false},
		"fill,3,1000000000000":    {unstated, 1e12, false},
		"modify,7,,raise":         {7, unstated, false},
		"modify,some,MKT, Reduce": {unstated, unstated, true},
		"cancel,some,MKT,reduce":  {unstated, unstated, false},
	} {
		row, err := readFigures(t, figuresHeader+ten+"Oak,"+text, allFigures)
		if err != nil || row.Size != (rule.Size{Quantity: want.quantity, Value: want.value}) || row.Reduction != want.reduction {
			t.Errorf("%s: got %+v, %v", text, row, err)
		}
		var written strings.Builder
		w := NewWriter(&written, time.UTC, true)
		if err := errors.Join(w.Write(&row, "Oak", ""), w.Flush()); err != nil {
			t.Fatal(err)
		}
		if again, err := readFigures(t, written.String(), allFigures); err != nil || again != row {
			t.Errorf("%s: %s is read as %+v, %v", text, &written, again, err)
		}
	}
}

func TestABadFigureIsAnErrorOnlyIfItIsNeeded(t *testing.T) {
	const most = "9223372036854775807"
	for _, c := range []struct {
		text string
		bad  input.Figures
		want string
	}{
		{"order,many,1", input.Quantity, `quantity "many" is not a number`},
		{"cross,1+x,1", input.Quantity, `leg "x" is not a number`},
		{"order," + most + "+" + most + "+2,1", input.Quantity, "is out of range"},
		{"order,1,MKT", input.Value, `notional "MKT" is not a number`},
		{"modify,1,-5", input.Value, `notional "-5" is out of range`},
		{"fill,1,12.50", input.Value, `notional "12.50" is not whole`},
		{"fill,1,1000000000001", input.Value, "from 0 to 1000000000000"},
	} {
		text := figuresHeader + ten + "Oak," + c.text
		if _, err := readFigures(t, text, c.bad); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.text, err, c.want)
		}
		if _, err := readFigures(t, text, allFigures&^c.bad); err != nil {
			t.Errorf("%s, where that figure is not needed: %v", c.text, err)
		}
	}
}

func TestATotalOfNotionalIsPassedOver(t *testing.T) {
	r, err := open(strings.NewReader(figuresHeader + ",,,,1250,\n"))
	if err != nil {
		t.Fatal(err)
	}
	if err := r.Next(new(input.Row)); !errors.Is(err, io.EOF) {
		t.Error(err)
	}
}

func TestCapsAndRemovalsAreWrittenAsTheyAreRead(t *testing.T) {
	rows, names, err := readAll(header + ten + "Oak,set-limit,,,,,max-notional,9\n" + ten + "Oak,set-limit,,,,,trades,none")
	if err != nil {
		t.Fatal(err)
	}
	if got := rewrite(t, rows, names, time.UTC); !strings.Contains(got, ",max-notional,9,,reject,") || !strings.Contains(got, ",trades,none,,,") {
		t.Errorf("they are written as\n%s", got)
	}
}
