package web

import (
	"slices"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// near is the share of a limit from which a program is counted as near it.
const near = 0.8

// A tally counts units by their state. A unit's orders and its quotes are stopped
// separately, so it may be in several of the counts.
type tally struct {
	Units         int `json:"units"`
	Stopped       int `json:"stopped_units"`
	Blocked       int `json:"blocked_units"`
	QuotesRemoved int `json:"quotes_removed_units"`
	Killed        int `json:"killed_units"`
	CancelPending int `json:"cancel_pending_units"`
}

func tallyOf(units []*live.Unit) (t tally) {
	t.add(units)
	return t
}

func (t *tally) add(units []*live.Unit) {
	for _, u := range units {
		t.Units++
		t.Stopped += one(u.Stopped())
		t.Blocked += one(u.State != rule.Open)
		t.QuotesRemoved += one(u.Quotes != "open")
		t.Killed += one(u.Hold != nil)
		t.CancelPending += one(slices.ContainsFunc(u.Cancels, func(c status.Cancel) bool { return c.Pending }))
	}
}

func one(counted bool) int {
	if counted {
		return 1
	}
	return 0
}

// stopped reports whether the account knows of a unit of p that is stopped.
func (s scope) stopped(p *live.Program) bool {
	return slices.ContainsFunc(s.answersFor(p), func(u *live.Unit) bool { return u.Stopped() })
}

// near reports whether p has a count near its limit, and a unit that this limit has yet to stop.
func (s scope) near(p *live.Program) bool {
	return p.Share >= near && !s.shares(p) && slices.ContainsFunc(p.Counts, func(c status.Count) bool {
		return c.Share >= near && slices.ContainsFunc(p.Units, func(u *live.Unit) bool {
			if c.Action == rule.RemoveQuotes {
				return !u.Refused && u.Quotes == "open"
			}
			return !u.Refused && u.State == rule.Open
		})
	})
}
