package config

import (
	"math"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

const (
	day = 24 * time.Hour
	// maxPeriod is a day, since every count returns to zero at midnight.
	maxPeriod = 86_400 * rule.Second
)

// read takes every known key from the document. docs/system/configuration.md describes them.
func (d *document) read(c *Config) {
	set(d, "version", new(int), integer[int](version, version))
	set(d, "max_wait", &c.MaxWait, duration(time.Microsecond, time.Minute))
	set(d, "fail_open", &c.FailOpen, boolean)
	d.readPolicy(&c.Policy)

	amount := set(d, "price_protection.amount", &c.PriceAmount, integer[int64](0, math.MaxInt64))
	percent := set(d, "price_protection.percent", &c.PriceBasisPoints, basisPoints)
	c.PriceProtection = amount || percent

	d.readCapacity(&c.Capacity)
	d.readJournal(&c.Journal)

	set(d, "fix.unit", &c.FIX.OnBehalfOf, fixUnit)
	set(d, "fix.multiplier", &c.FIX.Multiplier, integer[int64](1, 1e9))
	set(d, "fix.price_scale", &c.FIX.PriceScale, integer[int64](1, 1e9))

	set(d, "access.engine_group", &c.Access.EngineGroup, groupName)
	set(d, "access.operator_group", &c.Access.OperatorGroup, groupName)
	set(d, "access.console_user", &c.Access.ConsoleUser, groupName)
	set(d, "access.require_requested_by", &c.Access.RequireRequestedBy, boolean)
	set(d, "access.two_person_enable", &c.Access.TwoPersonEnable, boolean)
}

func (d *document) readPolicy(p *rule.Policy) {
	set(d, "time_zone", &p.TimeZone, zoneName)
	set(d, "count_orders_from", &p.CountOrdersFrom, timeOfDay)
	d.readCalendar(p)
	set(d, "strict", &p.Strict, boolean)
	set(d, "modify_while_blocked", &p.Modify, choice[rule.Modify](`"any", "reduce" or "none"`))
	set(d, "unlisted_units", &p.Unlisted, choice[rule.Unlisted](`"defaults", "alarm" or "refuse"`))
	for m := range rule.Market(rule.NumMarkets) {
		set(d, "markets."+strings.ToLower(m.String())+".shadow", &p.Shadow[m], boolean)
	}
	set(d, "periods.max_seconds", &p.MaxPeriod, period(rule.Millisecond, maxPeriod))
	set(d, "periods.min_seconds", &p.MinPeriod, period(rule.Millisecond, p.MaxPeriod))
	if _, given := d.values["periods.min_seconds"]; !given && p.MaxPeriod < p.MinPeriod {
		d.fail("periods.max_seconds", "periods.max_seconds is %s: expected at least periods.min_seconds, which is %s unless it is set", p.MaxPeriod, p.MinPeriod)
	}
	for c := range rule.Manual {
		if c != rule.Curtailments {
			d.readDefault(p, c)
		}
	}
	for c := range rule.Count(rule.NumCounts) {
		if c != rule.Manual {
			d.readHighest(p, c)
		}
	}
}

func (d *document) readHighest(p *rule.Policy, c rule.Count) {
	key := "highest." + c.String()
	if set(d, key, &p.Highest[c], integer[uint64](1, rule.MaxLimit)) && p.Highest[c] < p.Default(c).Limit {
		d.fail(key, "%s is %d, which is below the default limit of %d: raise it, or lower defaults.%s.limit", key, p.Highest[c], p.Default(c).Limit, c)
	}
}

func (d *document) readDefault(p *rule.Policy, c rule.Count) {
	table, l := "defaults."+c.String(), &p.Defaults[c]
	set(d, table+".limit", &l.Limit, integer[uint64](0, rule.MaxLimit))
	set(d, table+".warn", &l.Warn, integer[uint8](1, 99))
	set(d, table+".action", &l.Action, action)
	if !set(d, table+".seconds", &l.Period, periodOrDay(p.MinPeriod, p.MaxPeriod)) {
		// The bounds are on what is chosen. A built-in default keeps its one second.
		unbounded := *p
		unbounded.MinPeriod, unbounded.MaxPeriod = rule.Second, rule.Second
		p = &unbounded
	}
	if err := p.CheckLimit(c, *l); err != nil {
		d.fail(table+".action", "%s: %v", table, err)
	}
}

func (d *document) readCapacity(c *rule.Capacity) {
	set(d, "capacity.units", &c.Units, integer[int](1, layout.MaxUnits))
	c.PoolBytes = max(c.PoolBytes, MinPoolBytes(c.Units))
	set(d, "capacity.pool", &c.PoolBytes, size(MinPoolBytes(c.Units), 32<<30))
	set(d, "capacity.ring_slots", &c.RingSlots, powerOfTwo(64, 1<<24))
}

func (d *document) readJournal(j *Journal) {
	set(d, "journal.enabled", &j.Enabled, boolean)
	if set(d, "journal.segment_size", &j.SegmentBytes, size[int64](64<<10, 4<<30)) {
		set(d, "journal.max_size", &j.MaxBytes, size(j.SegmentBytes, 1<<50))
	} else if set(d, "journal.max_size", &j.MaxBytes, size[int64](1<<20, 1<<50)) {
		j.SegmentBytes = min(j.SegmentBytes, j.MaxBytes/4)
	}
	set(d, "journal.max_age", &j.MaxAge, duration(time.Second, 36_500*day))
	set(d, "journal.sync_interval", &j.SyncInterval, duration(time.Millisecond, time.Minute))
	set(d, "journal.checkpoint_interval", &j.CheckpointInterval, duration(10*time.Millisecond, day))
}
