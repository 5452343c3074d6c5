package settings

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// This file compares and describes limits, those in force and those that are planned.

func diffLimits(inForce, next *rule.Settings, now time.Time) (changes []Change) {
	wasRows, wasPlans := rule.AsOf(inForce.Limits, unixNano(now))
	nextRows, nextPlans := rule.AsOf(next.Limits, unixNano(now))
	before, after := newIndex(inForce), newIndex(next)
	change := func(kind Kind, was, will rule.LimitRow) (Change, rule.Count) {
		count := max(was.Count, will.Count) // one of the rows may be zero
		name := cmp.Or(was.Target, will.Target)
		member := cmp.Or(after.memberOf(name), before.memberOf(name))
		return Change{Kind: kind, Name: name, Member: member, Count: count.String(), Undoes: Moment(&inForce.Policy, was.SetAt)}, count
	}
	for was, will := range pairs(wasRows, nextRows, keyOf) {
		if was.Limit == will.Limit {
			continue
		}
		c, count := change(Limit, was, will)
		c.Was, c.Now = orDefault(was.Limit, inForce.Policy.Default(count)), orDefault(will.Limit, next.Policy.Default(count))
		c.Effective = Moment(&next.Policy, will.From)
		if !after.admits(c.Name, count, before) {
			c.Now = "no such count"
		}
		changes = append(changes, c)
	}
	for was, will := range pairs(wasPlans, nextPlans, planKeyOf) {
		if was.From == will.From && was.Limit == will.Limit {
			continue
		}
		c, _ := change(Plan, was, will)
		c.Was, c.Now, c.Effective = "not planned", "withdrawn", Moment(&next.Policy, max(was.From, will.From))
		if was.From != 0 {
			c.Was = DescribePlan(&inForce.Policy, was)
		}
		if will.From != 0 {
			c.Now = DescribePlan(&next.Policy, will)
		}
		changes = append(changes, c)
	}
	return sorted(changes)
}

// Describe writes a limit for people: "500/1s block, warn 80%", or for a cap "100 an order, reject".
func Describe(l rule.Limit) string {
	switch l.Action {
	case 0:
		return "no limit"
	case rule.Reject:
		return cli.Number(l.Limit) + " an order, reject"
	}
	s := fmt.Sprintf("%s/%s %s", cli.Number(l.Limit), cli.Period(l.Period), l.Action)
	if l.Warn != 0 {
		s += fmt.Sprintf(", warn %d%%", l.Warn)
	}
	return s
}

// DescribePlan writes a planned row for people: "500/1s block from 2016-07-26 00:00:00 EDT".
func DescribePlan(policy *rule.Policy, row rule.LimitRow) string {
	return Describe(row.Limit) + " from " + Moment(policy, row.From).Format(PlanTime)
}

// PlanTime is the layout of a plan's time. It drops no decimal, because a plan is withdrawn by its exact time.
const PlanTime = time.DateTime + ".999999999 MST"

// Moment returns a row's From or SetAt in the exchange's zone, and the zero time for 0.
func Moment(policy *rule.Policy, unixNano int64) time.Time {
	if unixNano == 0 {
		return time.Time{}
	}
	return time.Unix(0, unixNano).In(zoneOf(policy))
}

// unixNano is the inverse of Moment.
func unixNano(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixNano()
}

func zoneOf(policy *rule.Policy) *time.Location {
	loc, err := zone.Load(policy.TimeZone)
	if err != nil {
		return time.UTC
	}
	return loc
}

func orDefault(l, fallback rule.Limit) string {
	if l.Action == 0 && fallback.Action != 0 {
		return Describe(fallback) + " (default)"
	}
	return Describe(l)
}
