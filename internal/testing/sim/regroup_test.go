//go:build mwrpsim

package sim

import (
	"slices"
	"testing"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// An engine that has acknowledged a program's last delete request stops looking for its units' requests.
func TestAUnitNeverMovesToAProgramThatHidesItsDeleteRequest(t *testing.T) {
	s := heap.Settings(10, 1)
	r := heap.NewRig(t, 64, s).Up()
	r.Do(rule.Command{Op: rule.OpKill, Target: "B", Limit: rule.Limit{Action: rule.DeleteAndBlock}})
	r.Do(rule.Command{Op: rule.OpEnable, Target: "B"})

	hidden, before := 0, layout.ProgramOf(r.Table.Flags[heap.B])
	defer func(was func()) { fault.OnPoint = was }(fault.OnPoint)
	fault.OnPoint = func() {
		if r.Table.Programs[layout.ProgramOf(r.Table.Flags[heap.B])].LastDelete < slices.Max(r.Table.Requests[heap.B][:]) {
			hidden++
		}
	}
	s.Units, s.Limits = []rule.UnitRow{{Unit: "A", Group: "G"}, {Unit: "B", Group: "G"}}, nil
	r.Do(rule.Command{Op: rule.OpSettings, Settings: &s})
	if after := layout.ProgramOf(r.Table.Flags[heap.B]); hidden != 0 || after == before {
		t.Errorf("B went from program %d to %d, and its request was hidden at %d points", before, after, hidden)
	}
}
