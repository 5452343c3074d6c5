package web

import (
	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// owns reports whether the account is that of the clearing firm that owns p. Such a firm
// sees how many of the group's units are stopped, but no other member's name and no count.
func (s scope) owns(p *live.Program) bool {
	return s.member && p.Owner != "" && rule.Fold(p.Owner) == s.firm
}

// lists reports whether p is among the programs that the account sees.
func (s scope) lists(p *live.Program) bool { return s.owns(p) || len(s.unitsOf(p)) > 0 }

// answersFor returns the units of p whose state the account may know, if only as a total.
func (s scope) answersFor(p *live.Program) []*live.Unit {
	if s.owns(p) {
		return p.Units
	}
	return s.unitsOf(p)
}
