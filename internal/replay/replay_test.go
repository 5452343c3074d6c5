package replay_test

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/testing/replaytest"
)

func drawSettings(t *rapid.T) *rule.Settings {
	s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: replaytest.Units}
	s.Policy.Shadow[rule.Gemini] = rapid.Bool().Draw(t, "shadow")
	for _, target := range []string{"DESK", "C", "M"} {
		for _, count := range []rule.Count{rule.OrdersSimple, rule.ContractsSimple, rule.Curtailments, rule.Trades, rule.Notional} {
			if count > rule.Curtailments && rapid.Bool().Draw(t, "no limit") {
				continue
			}
			actions := []rule.Action{count.DefaultAction(), rule.Notify, rule.DeleteAndBlock}
			if count == rule.Curtailments {
				actions = actions[:2]
			}
			s.Limits = append(s.Limits, rule.LimitRow{Target: target, Count: count, Limit: rule.Limit{
				Limit: rapid.Uint64Range(0, 3000).Draw(t, "limit"), Period: rule.Period(rapid.Uint32Range(0, 2).Draw(t, "seconds")) * rule.Second,
				Action: rapid.SampledFrom(actions).Draw(t, "action"), Warn: rapid.Uint8Range(0, 99).Draw(t, "warn"),
			}})
		}
	}
	return s
}

func TestARepeatIsItsEventsOneByOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, rows := drawSettings(t), replaytest.Rows(t, 2, input.Enable, input.Enable, input.Kill)
		var single []input.Row
		for i, row := range rows {
			rows[i].Repeat = rapid.SampledFrom([]int64{1, 255, 256, 300, 1000}).Draw(t, "repeat")
			row.Repeat = 1
			single = append(single, slices.Repeat([]input.Row{row}, int(rows[i].Repeat))...)
		}
		got, _ := json.Marshal(replaytest.Play(t, s, rows))
		want, _ := json.Marshal(replaytest.Play(t, s, single))
		if string(got) != string(want) {
			t.Fatalf("with repeats:\n%s\none by one:\n%s", got, want)
		}
	})
}

// One by one these rows would be a trillion events.
func TestHugeRepeats(t *testing.T) {
	const limit = 999_000_000_005
	s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: replaytest.Units}
	s.Limits = []rule.LimitRow{{Target: "C", Limit: rule.Limit{Limit: limit, Period: rule.Day, Action: rule.Block}}}
	rows := make([]input.Row, 1001)
	for i := range rows {
		rows[i] = input.Row{Time: replaytest.Opening, Repeat: 1e9, Unit: 2, Contra: input.NoName}
	}
	r := replaytest.Play(t, s, rows)
	if r.Accepted != limit+1 || r.Rejected != 1001e9-limit-1 || len(r.Triggers) != 1 || r.Triggers[0].Event != limit+1 {
		t.Errorf("got %+v", r)
	}
}

func TestHugeRepeatsOfAValuedFill(t *testing.T) {
	const limit = 999_999_999_999_999
	s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: replaytest.Units}
	s.Limits = []rule.LimitRow{{Target: "C", Count: rule.Notional, Limit: rule.Limit{Limit: limit, Period: rule.Day, Action: rule.DeleteAndBlock}}}
	r := replaytest.Play(t, s, []input.Row{{Time: replaytest.Opening, Repeat: 1e9, Unit: 2, Contra: input.NoName, Kind: input.Fill, Quantity: 1, Size: rule.Size{Value: 2e6}}})
	if len(r.Triggers) != 2 || r.Triggers[1].Event != 5e8 || r.Triggers[1].Value != limit+1 {
		t.Errorf("got %+v", r)
	}
}

func TestMergeOrdersByTimeThenByFile(t *testing.T) {
	row := func(line int, time int64, unit input.Name) input.Row {
		return input.Row{Line: line, Time: time, Unit: unit, Contra: input.NoName}
	}
	flow := replay.Merge(
		replaytest.Flow([]input.Row{row(2, 20, 0), row(4, 30, 1)}), replaytest.Flow(nil),
		replaytest.Flow([]input.Row{row(1, 10, 1), row(3, 20, 2)}))
	var got input.Row
	for i, unit := range []string{"B", "A", "C", "B"} {
		if err := flow.Next(&got); err != nil || got.Line != i+1 || flow.Name(got.Unit) != unit {
			t.Fatalf("row %d is %+v, error %v", i+1, got, err)
		}
	}
	if err := flow.Next(&got); !errors.Is(err, io.EOF) {
		t.Errorf("after the last row: %v", err)
	}
}

func TestMoreRowsAllocateNoMore(t *testing.T) {
	s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: replaytest.Units}
	rows := make([]input.Row, 200_000)
	for i := range rows {
		rows[i] = input.Row{Time: replaytest.Opening + int64(i)*1e6, Repeat: 1, Unit: input.Name(i % 4), Contra: input.NoName}
	}
	few := testing.AllocsPerRun(2, func() { replaytest.Play(t, s, rows[:100]) })
	many := testing.AllocsPerRun(2, func() { replaytest.Play(t, s, rows) })
	if many > few+20 {
		t.Errorf("100 rows take %v allocations, and %d take %v", few, len(rows), many)
	}
}
