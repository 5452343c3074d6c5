package status

import (
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
)

// Temporaries returns the limits and caps that are in force only until some time, in no order.
func (s *Status) Temporaries() (running []settings.Temporary) {
	for _, p := range s.Programs {
		for _, c := range p.Counts {
			if !c.Until.IsZero() {
				running = append(running, settings.Temporary{Program: p.Name, Count: c.Count, Limit: c.Limit, Until: c.Until})
			}
		}
		for _, c := range p.Caps {
			if !c.Until.IsZero() {
				limit := rule.Limit{Limit: c.Limit, Action: rule.Reject}
				running = append(running, settings.Temporary{Program: p.Name, Count: c.Count, Limit: limit, Until: c.Until})
			}
		}
	}
	return running
}
