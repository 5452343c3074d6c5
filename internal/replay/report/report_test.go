package report

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/testing/replaytest"
)

func record(t rapid.TB, s *rule.Settings, rows []input.Row) (*Recorder, *replay.Result) {
	t.Helper()
	local, err := replay.NewLocal(replaytest.Config(), s, func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	r := NewRecorder(local)
	result, err := replay.Play(replaytest.Flow(rows), s, r, func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	return r, result
}

func limited(limit uint64, seconds rule.Period) *rule.Settings {
	return &rule.Settings{Policy: rule.DefaultPolicy(), Units: slices.Clone(replaytest.Units), Limits: []rule.LimitRow{
		{Target: "C", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: limit, Period: seconds * rule.Second, Action: rule.Block, Warn: 50}},
	}}
}

func order(unit input.Name, after time.Duration, repeat int64) input.Row {
	return input.Row{Time: replaytest.Opening + int64(after), Repeat: repeat, Unit: unit, Contra: input.NoName}
}

func TestEverySliceHoldsItsExactPeak(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const period = 5 * time.Second
		var rows []input.Row
		var after time.Duration
		for _, gap := range rapid.SliceOfN(rapid.Int64Range(0, 2*int64(period)), 1, 60).Draw(t, "gaps") {
			after += time.Duration(gap)
			rows = append(rows, order(2, after, rapid.Int64Range(1, 9).Draw(t, "repeat")))
		}
		r, _ := record(t, limited(1e6, 5), rows)
		sumAt := func(now int64) (sum uint64) {
			for _, row := range rows {
				if row.Time <= now && row.Time > now-int64(period) {
					sum += uint64(row.Repeat)
				}
			}
			return sum
		}
		want := make([]uint64, maxSlices)
		for i := int64(0); r.start+i*r.width <= r.end; i++ {
			want[i] = sumAt(r.start + i*r.width)
		}
		for _, row := range rows {
			i := (row.Time - r.start) / r.width
			want[i] = max(want[i], sumAt(row.Time))
		}
		if got := r.tracks[r.UnitState(3).Program].series[rule.OrdersSimple].peaks; !slices.Equal(got, want) {
			t.Fatalf("got  %v\nwant %v", got, want)
		}
	})
}

func TestMoreRowsAllocateNoMore(t *testing.T) {
	rows := make([]input.Row, 50_000)
	for i := range rows {
		rows[i] = order(input.Name(i%4), time.Duration(i)*time.Millisecond, 1)
	}
	few := testing.AllocsPerRun(2, func() { record(t, limited(1e6, 5), rows[:100]) })
	many := testing.AllocsPerRun(2, func() { record(t, limited(1e6, 5), rows) })
	if many > few+20 {
		t.Errorf("100 rows take %v allocations, and %d take %v", few, len(rows), many)
	}
}

func TestAnyFlowCanBeDrawn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, result := record(t, limited(rapid.Uint64Range(0, 50).Draw(t, "limit"), 1), replaytest.Rows(t, 30, input.Enable, input.Kill))
		var page strings.Builder
		if err := r.Write(&page, result, ""); err != nil || strings.Contains(page.String(), "NaN") || strings.Contains(page.String(), "ZgotmplZ") {
			t.Fatalf("error %v, page %s", err, &page)
		}
		var rejected uint64
		for _, track := range r.tracks {
			for i := 0; track != nil && i < len(track.rejected[orderRejected]); i++ {
				rejected += track.rejected[orderRejected][i]
			}
		}
		if rejected != result.Rejected {
			t.Fatalf("the charts show %d rejections of %d", rejected, result.Rejected)
		}
	})
}

func TestPage(t *testing.T) {
	s := limited(10, 1)
	s.Units[0].Group, s.Units[1].Group = `<script>"x"</script>`, `<script>"x"</script>`
	raise := order(2, time.Hour, 1)
	raise.Kind, raise.Limit = input.SetLimit, rule.Limit{Limit: 20, Period: 5 * rule.Second, Action: rule.Block}
	r, result := record(t, s, []input.Row{order(0, 0, 3), order(2, time.Minute, 15), raise, order(0, 6*time.Hour, 1)})
	for _, c := range []struct {
		member    string
		has, lack []string
	}{
		{"", []string{"&lt;script&gt;", "Cobalt", "No activity: M", "not limited to one member"}, []string{"<script", "http:", "https:"}},
		{"cobalt", []string{`class="trigger"`, `class="warning"`, `class="limit" d="M0 50H`, "for Cobalt", "10/1s block → 20/5s block",
			"peak 11 at 2016-07-25 09:31:00.000", `"bad">4</b>orders rejected`},
			[]string{"Acme", "script&gt;", "No activity"}},
	} {
		var page strings.Builder
		if err := r.Write(&page, result, c.member); err != nil {
			t.Fatal(err)
		}
		for _, text := range slices.Concat(c.has, c.lack) {
			if got := strings.Contains(page.String(), text); got != slices.Contains(c.has, text) {
				t.Errorf("the page for %q holds %q: %v", c.member, text, got)
			}
		}
	}
}
