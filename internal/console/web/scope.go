package web

import (
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// A scope is what one account may see. The exchange's staff see everything. A
// member sees its own units and, of a group that it shares with other members,
// the limits but no count: its own flow taken from the sum would be theirs.
// That is for the present state. Package trail says the same of the records.
type scope struct {
	member bool
	firm   string // folded
	// handovers reads the audit log when it is first called. It is nil for the staff.
	handovers func() handovers
}

func (s *Server) scopeOf(account accounts.Account) scope {
	if account.Role != accounts.Member {
		return scope{}
	}
	return scope{true, rule.Fold(account.Member), sync.OnceValue(func() handovers { return s.handoversOf(account.Member) })}
}

func (s scope) sees(u *live.Unit) bool { return !s.member || u.Firm == s.firm }

func (s scope) is(firm string) bool { return rule.Fold(firm) == s.firm }

// seesUnit is sees for a name in a record.
func (s scope) seesUnit(r *live.Reading, name string) bool {
	u := r.Units[name]
	return !s.member || u != nil && s.is(u.Member)
}

// unitsOf returns the units of p that are in the scope.
func (s scope) unitsOf(p *live.Program) (units []*live.Unit) {
	if !s.member {
		return p.Units
	}
	for _, u := range p.Units {
		if s.sees(u) {
			units = append(units, u)
		}
	}
	return units
}

// pooled reports whether p is open to other members. A clearing firm's group is, even after they have left it.
func (s scope) pooled(p *live.Program) bool {
	return s.member && (p.Owner != "" || len(s.unitsOf(p)) < len(p.Units))
}

// shares reports whether the counts of p may hold another member's events.
func (s scope) shares(p *live.Program) bool {
	return s.pooled(p) || s.member && s.handovers().inCounts(p)
}

// tookOver reports whether p is the member's alone, but its peaks may be those of the member that had it earlier today.
func (s scope) tookOver(p *live.Program) bool {
	return s.member && !s.pooled(p) && s.handovers().today(p)
}

// count returns a count of p, whose value the scope may see, without the peak if it may not see that.
func (s scope) count(p *live.Program, c status.Count) status.Count {
	if s.tookOver(p) {
		c.Peak, c.PeakAt = 0, time.Time{}
	}
	return c
}

// find returns the program that has this name, or a unit of this name.
func (s scope) find(r *live.Reading, name string) *live.Program {
	folded := rule.Fold(name)
	p := r.Index().Named[folded]
	if p != nil && slices.ContainsFunc(s.unitsOf(p), func(u *live.Unit) bool {
		return rule.Fold(p.Name) == folded || rule.Fold(u.Name) == folded
	}) {
		return p
	}
	return nil
}

// trigger returns the latest trigger of p. In a shared group that may be the kill
// of another member's unit, so there it is the latest that holds one of our own.
func (s scope) trigger(p *live.Program) (id uint64) {
	if !s.pooled(p) {
		id = p.Trigger
	}
	for _, u := range s.unitsOf(p) { // a unit brings its cause along into a new group
		id = max(id, u.HeldBy())
	}
	return id
}

// cause returns c as the scope may see it. Only a group's cause can hold others'
// events, but the unit may have left that group, so a member gets the value from
// the trigger's explanation and never from here.
func (s scope) cause(c *rule.Cause) *rule.Cause {
	if c == nil || !s.member {
		return c
	}
	return &rule.Cause{Trigger: c.Trigger, Time: c.Time, Count: c.Count, Limit: c.Limit}
}
