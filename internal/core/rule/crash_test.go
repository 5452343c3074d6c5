//go:build mwrpsim

package rule_test

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// corpse returns a copy of the memory as a kill at this moment would leave it.
func (r *rig) corpse() *rig {
	return &rig{t: r.t, g: r.g, mem: bytes.Clone(r.mem), logMem: bytes.Clone(r.logMem)}
}

// corpses runs f, and returns what a kill would have left at the points that kill picks.
func corpses(r *rig, kill func(point int) bool, f func()) (dead []*rig) {
	point := 0
	fault.OnPoint = func() {
		point++
		if kill(point) {
			dead = append(dead, r.corpse())
		}
	}
	defer func() { fault.OnPoint = func() {} }()
	f()
	return dead
}

func TestKillAtAnyPointLeavesACommittedState(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, _, now := drawRig(t)
		rng := drawRand(t)
		for range 15 {
			o, before := drawRound(t, &now, &r.View), r.Dump(nil)
			dead := corpses(r, func(point int) bool { return rng.IntN(3*point) == 0 }, func() {
				_, _ = o.play(r)
				r.idle(10)
			})
			for _, d := range dead {
				// The successor may be killed too, while it rolls back.
				again := corpses(d, func(point int) bool { return point == 2 }, func() { d.restart() })
				for _, d := range append(again, d) {
					if !bytes.Equal(d.restart().Dump(nil), before) {
						t.Fatalf("a kill during %+v did not leave the last commit", o.command)
					}
				}
			}
			r.Commit()
		}
	})
}

func TestKillWhileMakingRoomLeavesASoundState(t *testing.T) {
	r := configured(t, rule.Capacity{Units: 2, PoolBytes: rule.MinPoolBytes}, heavyAndLight(rule.MaxLimit))
	sent := uint64(0)
	for r.Stats().Coarsened < 3 {
		r.Apply(steady(r.unit("Heavy"), open+int64(sent)*1000, 1000, rule.MaxBatch))
		sent += rule.MaxBatch
		dead := corpses(r, func(point int) bool { return point < 8 || point%61 == 0 }, r.Commit)
		committed := false
		for _, d := range dead {
			got := d.restart().count("Heavy", rule.OrdersSimple).Value
			committed = committed || got == sent || d == dead[len(dead)-1]
			if got != sent && (committed || got != sent-rule.MaxBatch) {
				t.Fatalf("the count is %d after a kill, want %d", got, sent)
			}
			if used, size := d.PoolUse(); size-used < 4*rule.MaxBatch {
				t.Fatalf("%d of %d buckets are in use after a restart: no room for a batch", used, size)
			}
		}
	}
}
