package traffic

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/matchtest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// trade runs a second of a market, as fast as it goes.
func trade(t *testing.T, seed uint64, limits string, runaway Runaway) (notices []Notice, totals map[string]Totals) {
	daemon := matchtest.Daemon(t, testenv.RunDir(t), limits)
	opt := Options{Units: []string{"BD1", "BD2", "BD3", "MM1", "MM2"}, Rate: 3000, Seed: seed, Runaway: runaway}
	m, err := New(matchtest.Exchange(t, daemon.RunDir), opt, func(n Notice) { notices = append(notices, n) })
	if err != nil {
		t.Fatal(err)
	}
	for range time.Second / tick {
		m.Step()
	}
	return notices, m.totals()
}

func TestTheSeedFixesTheMarket(t *testing.T) {
	notices, first := trade(t, 1, "", Runaway{})
	_, again := trade(t, 1, "", Runaway{})
	_, other := trade(t, 2, "", Runaway{})
	if !maps.Equal(first, again) || maps.Equal(first, other) {
		t.Errorf("seed 1: %v\nseed 1: %v\nseed 2: %v", first, again, other)
	}
	for name, u := range first {
		if u.Contracts == 0 || u.Rejected+u.QuotesRejected != 0 || len(notices) != 0 {
			t.Errorf("%s in a healthy market: %+v, with notices %v", name, u, notices)
		}
	}
}

func TestRunawaysAreStopped(t *testing.T) {
	limits := "BD1,orders-simple,2000,day,delete-and-block\nBD2,orders-simple,2000,day,delete-day-and-block\nMM1,curtailments,40,day,remove-quotes"
	fault := Runaway{Units: []string{"bd1", "BD2", "MM1"}, At: 100 * tick, For: 200 * tick, Every: 300 * tick, Rate: 20_000}
	notices, totals := trade(t, 1, limits, fault)
	var story []string
	for _, n := range notices {
		if n.Event == RanAway || n.Event == Deleted && n.Cancelled > 0 {
			story = append(story, n.Unit+" "+string(n.Event)+n.Kind)
		}
	}
	if want := []string{"BD1 ran-away", "BD1 deletedall", "BD2 ran-away", "BD2 deletedday", "MM1 ran-away", "MM1 deletedquotes"}; !slices.Equal(story, want) {
		t.Errorf("got %q, want %q", story, want)
	}
	for name, ok := range map[string]func(Totals) bool{
		"BD1": func(u Totals) bool { return u.Rejected > 0 && u.Resting == Resting{} },
		"BD2": func(u Totals) bool { return u.Rejected > 0 && u.Resting.Day == 0 && u.Resting.GTC > 0 },
		"BD3": func(u Totals) bool { return u.Rejected == 0 && u.Resting.Day > 0 },
		"MM1": func(u Totals) bool { return u.Curtailments == 41 && u.QuotesRejected > 0 && u.Resting == Resting{} },
		"MM2": func(u Totals) bool { return u.QuotesRejected == 0 && u.Resting.Quotes > 0 },
	} {
		if !ok(totals[name]) {
			t.Errorf("%s ends with %+v", name, totals[name])
		}
	}
}
