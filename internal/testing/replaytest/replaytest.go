// Package replaytest makes recorded flow for tests.
package replaytest

import (
	"io"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/replay"
)

// Opening is 09:30 in New York on a summer day, in Unix nanoseconds.
var Opening = time.Date(2016, 7, 25, 13, 30, 0, 0, time.UTC).UnixNano()

// Units are a group across two markets, a lone unit, and one on Mercury. A row's
// Name is an index into them.
var Units = []rule.UnitRow{
	{Unit: "A", Member: "Acme", Market: rule.ISE, Group: "DESK"},
	{Unit: "B", Member: "Acme", Market: rule.Gemini, Group: "DESK"},
	{Unit: "C", Member: "Cobalt", Market: rule.ISE},
	{Unit: "M", Member: "Maple", Market: rule.Mercury},
}

// Config returns a configuration whose venues are cheap to make.
func Config() *config.Config {
	cfg := config.Default()
	cfg.Capacity.Units, cfg.Capacity.PoolBytes = 8, 1<<20
	return &cfg
}

type flow struct{ rest []input.Row }

// Flow returns rows as a flow.
func Flow(rows []input.Row) replay.Flow { return &flow{rows} }

func (f *flow) Name(n input.Name) string { return Units[n].Unit }
func (f *flow) File() string             { return "flow" }

// ReadFigures has nothing to do: the rows come with theirs.
func (f *flow) ReadFigures(*input.Row, input.Figures) error { return nil }

func (f *flow) Accept() {}

func (f *flow) Next(row *input.Row) error {
	if len(f.rest) == 0 {
		return io.EOF
	}
	*row, f.rest = f.rest[0], f.rest[1:]
	return nil
}

// Rows draws engines' rows, and those of the extra kinds, with gaps that land on
// the edges of periods and cross 09:00 and midnight.
func Rows(t *rapid.T, maxRepeat int64, extra ...input.Kind) []input.Row {
	kinds := slices.Concat([]input.Kind{input.Order, input.Order, input.Cross, input.Fill, input.Cancel, input.Quote, input.Curtailment}, extra)
	gaps := []time.Duration{0, 1, time.Second - 1, time.Second, 250 * time.Millisecond, 250 * time.Millisecond, 4 * time.Second, 8 * time.Hour}
	name := rapid.Int32Range(0, int32(len(Units)-1))
	rows, now := make([]input.Row, rapid.IntRange(1, 40).Draw(t, "rows")), Opening
	for i := range rows {
		now += int64(rapid.SampledFrom(gaps).Draw(t, "gap"))
		rows[i] = input.Row{
			Line: i + 2, Time: now, Repeat: rapid.Int64Range(1, maxRepeat).Draw(t, "repeat"), Unit: input.Name(name.Draw(t, "unit")), Contra: input.NoName,
			Kind: rapid.SampledFrom(kinds).Draw(t, "kind"), Book: rule.Book(rapid.IntRange(0, 2).Draw(t, "book")),
			Quantity: rapid.Uint32Range(1, 9).Draw(t, "quantity"), Limit: rule.Limit{Action: rule.Block},
			Size: rule.Size{Quantity: rapid.Uint64Range(1, 9).Draw(t, "size"), Value: rapid.Uint64Range(0, 9).Draw(t, "value")},
		}
		if k := rows[i].Kind; (k == input.Cross || k == input.Fill) && rapid.Bool().Draw(t, "two sides") {
			rows[i].Contra = input.Name(name.Draw(t, "contra"))
		}
	}
	return rows
}

// Play replays rows in this process.
func Play(t rapid.TB, s *rule.Settings, rows []input.Row) *replay.Result {
	t.Helper()
	warn := func(text string) { t.Errorf("warning: %s", text) }
	local, err := replay.NewLocal(Config(), s, warn)
	if err != nil {
		t.Fatal(err)
	}
	result, err := replay.Play(Flow(rows), s, local, warn)
	if err != nil {
		t.Fatal(err)
	}
	return result
}
