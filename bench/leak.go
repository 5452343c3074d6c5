package main

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/regions"
)

// The leak: a unit sends as fast as it can until it is refused. The rule lets in
// the limit and one more. The wait is the default max_wait.
const (
	leaks     = "orders accepted after the breach"
	wrongly   = "orders refused that the rule would accept"
	leakLimit = 500
)

func (s *suite) leak() error {
	n := s.size(1000)
	r, err := s.newRig(setup{units: 2 * n, limit: leakLimit, seconds: "3600"})
	if err != nil {
		return err
	}
	refused := 0
	s.addLeaks(ours, r.runAway(r.units[:n], func(unit engine.Unit, now int64, accepted int) bool {
		for {
			v := r.gate.Order(unit, engine.Simple, now, r.next())
			if v != engine.Unavailable || accepted > leakLimit {
				return v == engine.Accepted
			}
			refused++
			r.failIfGone()
		}
	}))
	s.count(wrongly, fmt.Sprintf("on the way to %d triggers", n), "orders", float64(refused))

	// The baseline is the same ring and daemon, without the ceilings.
	var bare gate.Gate
	files, err := regions.Attach(&bare, r.RunDir, gate.Options{Name: "flag-only", MaxWait: time.Minute})
	if err != nil {
		return err
	}
	s.addLeaks("a flag alone", r.runAway(r.units[n:], func(unit engine.Unit, now int64, accepted int) bool {
		if accepted == 0 {
			bare.Sync() // or each unit would meet the backlog of the one before
		}
		return atomic.LoadUint64(&r.table.Flags[unit])&layout.FlagState == 0 && bare.Relay(uint32(unit), 0, layout.CountOrders, 1, 0, now, r.next())
	}))
	return errors.Join(r.close(), files.Close())
}

// runAway returns, for each unit, how many more orders got in than the rule allows.
func (r *rig) runAway(units []engine.Unit, order func(unit engine.Unit, now int64, accepted int) bool) (extra []int) {
	for _, unit := range units {
		accepted := 0
		for now := time.Now().UnixNano(); order(unit, now, accepted); now++ {
			accepted++
		}
		r.sent += uint64(accepted)
		extra = append(extra, accepted-leakLimit-1)
	}
	return extra
}

func (s *suite) addLeaks(name string, extra []int) {
	slices.Sort(extra)
	total := 0
	for _, n := range extra {
		total += max(n, 0)
		s.count(wrongly, "by a block that came early", "orders", float64(max(-n, 0)))
	}
	s.count(leaks, name, "orders", float64(total))
	s.count(leaks, fmt.Sprintf("%s, the median of %d triggers", name, len(extra)), "orders", float64(extra[len(extra)/2]))
	s.count(leaks, name+", the worst", "orders", float64(extra[len(extra)-1]))
}
