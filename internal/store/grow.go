package store

import (
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// A reader does not know the daemon's capacities, so its machine starts small
// and grows. Its pool never runs out before maxPoolBytes, so its counts are exact.
const maxPoolBytes = 8 << 30

func capacityFor(dump []byte) rule.Capacity {
	// An entry is at least two bytes of a dump, and a little over eight of a pool.
	return rule.Capacity{Units: min(rule.DumpUnits(dump), len(dump)) + 64, PoolBytes: min((2<<20)+len(dump)&^4095*8, maxPoolBytes)}
}

// grow makes room in the player's own machine for a batch of events, and for so many more units or planned limits.
func (p *Player) grow(newUnits int) error {
	g := p.capacity
	if g.Units == 0 {
		return nil
	}
	if need := p.Machine.UnitsNeeded() + newUnits; need > g.Units {
		g.Units = max(need, 2*g.Units)
	}
	if used, size := p.Machine.PoolUse(); used > size/4*3 {
		g.PoolBytes = min(2*g.PoolBytes, maxPoolBytes)
	}
	if g == p.capacity {
		return nil
	}
	m, err := rule.New(g, rule.DefaultPolicy(), zone.Load)
	if err == nil {
		err = m.Restore(p.Machine.Dump(nil))
	}
	if err != nil {
		return err
	}
	m.Commit()
	m.CountAs(p.Machine)
	m.OnPlan = p.Machine.OnPlan
	p.Machine, p.capacity = m, g
	return nil
}
