package model

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A count is a limit and a list of what was added today.
type count struct {
	limit            rule.Limit
	added            []addition
	warned, notified time.Time // zero if armed
}

type addition struct {
	at     time.Time
	amount uint64
}

// inside reports whether at is in the period that ends now.
func (n *count) inside(at, now time.Time) bool {
	if at.IsZero() {
		return false
	}
	return n.limit.Period == rule.Day || now.Sub(at) < n.limit.Period.Duration()
}

func (n *count) sum(now time.Time) (sum uint64) {
	for _, a := range n.added {
		if n.inside(a.at, now) {
			sum += a.amount
		}
	}
	return sum
}

// forget drops the additions that have left the period.
func (n *count) forget(now time.Time) {
	for len(n.added) > 0 && !n.inside(n.added[0].at, now) {
		n.added = n.added[1:]
	}
}

// add adds to one count of u's program, and judges the result.
func (m *Model) add(u *unit, c rule.Count, amount uint64) {
	p := u.program
	n := p.counts[p.named(c)]
	if since, planned := p.since[c]; n == nil || planned && m.stamp < since {
		return
	}
	n.forget(m.now)
	n.added = append(n.added, addition{m.now, amount})
	r := Record{Time: m.now.UnixNano(), Target: p.name, Count: p.named(c), Value: n.sum(m.now), Limit: n.limit.Limit}

	if n.limit.Warn != 0 && r.Value > r.Limit*uint64(n.limit.Warn)/100 && !n.inside(n.warned, m.now) {
		warning := r
		warning.Warning, n.warned = true, m.now
		m.Records = append(m.Records, warning)
	}
	if r.Value <= r.Limit {
		return
	}
	r.Action = n.limit.Action
	if r.Action != rule.Notify {
		m.trigger(p.units, r)
	} else if !n.inside(n.notified, m.now) {
		n.notified = m.now
		m.Records = append(m.Records, r)
	}
}

var stateAfter = map[rule.Action]rule.State{
	rule.Block:             rule.Blocked,
	rule.DeleteDayAndBlock: rule.DayDeleted,
	rule.DeleteAndBlock:    rule.Deleted,
}

// trigger applies r's action to units, and records r if any state rises.
func (m *Model) trigger(units []*unit, r Record) {
	raised := false
	for _, u := range units {
		if r.Action == rule.RemoveQuotes && !u.quotesRemoved {
			u.quotesRemoved, raised = true, true
		}
		if stateAfter[r.Action] > u.state {
			u.state, raised = stateAfter[r.Action], true
		}
	}
	if raised {
		m.Records = append(m.Records, r)
	}
}
