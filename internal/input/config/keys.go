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

// read takes every known key from the document. After a change here, run make docs.
func (d *document) read(c *Config) {
	set(d, "version", new(version), integer[int](version, version),
		"The format of this file. A higher number is refused")
	set(d, "max_wait", &c.MaxWait, duration(time.Microsecond, time.Minute),
		"How long an engine waits for the daemon when a program is at its limit or the ring is full: 1 µs to 1 minute. Left out, it is 1 ms with `mwrpd --cpu`, and 250 ms without")
	set(d, "fail_open", &c.FailOpen, boolean,
		"Accept an order that the daemon did not clear in time, instead of rejecting it as unavailable. Orders can then pass a limit")
	d.readPolicy(&c.Policy)

	amount := set(d, "price_protection.amount", &c.PriceAmount, integer[int64](0, math.MaxInt64),
		"How far through the opposite best price a limit order may be, in the engine's integer price unit")
	percent := set(d, "price_protection.percent", &c.PriceBasisPoints, basisPoints,
		"The same as a percentage of that price: 0 to 1000, at most two decimals")
	c.PriceProtection = amount || percent

	d.readCapacity(&c.Capacity)
	d.readJournal(&c.Journal)

	set(d, "fix.unit", &c.FIX.OnBehalfOf, fixUnit,
		"Which tag of a FIX log names the unit. With `\"on-behalf-of\"`, tags 115 and 128 tell apart the members behind one hub")
	set(d, "fix.multiplier", &c.FIX.Multiplier, integer[int64](1, 1e9),
		"The contract multiplier where a message has no tag 231: 1 to 10^9")
	set(d, "fix.price_scale", &c.FIX.PriceScale, integer[int64](1, 1e9),
		"What a price of 1 is in the exchange's money units: 1 to 10^9. For prices in dollars and limits in cents, 100")

	set(d, "access.engine_group", &c.Access.EngineGroup, groupName,
		"The Unix group, by name or quoted number, whose processes may join as engines. Without one, only the daemon's user may")
	set(d, "access.operator_group", &c.Access.OperatorGroup, groupName,
		"The same for operators' commands")
	set(d, "access.console_user", &c.Access.ConsoleUser, groupName,
		"The Unix user of `mwrpweb`, which is trusted to say which account gave a command. The daemon's own user always is")
	set(d, "access.require_requested_by", &c.Access.RequireRequestedBy, boolean,
		"An enable must name who at the member asked for it")
	set(d, "access.two_person_enable", &c.Access.TwoPersonEnable, boolean,
		"An enable needs a second, different operator. A kill never does")
}

func (d *document) readPolicy(p *rule.Policy) {
	set(d, "time_zone", &p.TimeZone, zoneName,
		"An IANA name. It places midnight, the start of counting, and times with no offset. Zone data is built in, never the host's, so a change of law needs a newer mwrp")
	set(d, "count_orders_from", &p.CountOrdersFrom, timeOfDay,
		"Orders before this time of day are not counted. Seconds may be given")
	d.readCalendar(p)
	set(d, "strict", &p.Strict, boolean,
		"Refuse what goes beyond Rule 714(d): the action `notify`, pauses, and groups across members")
	set(d, "modify_while_blocked", &p.Modify, choice[rule.Modify](`"any", "reduce" or "none"`),
		"What a unit that is not open may modify: `\"any\"`, `\"reduce\"` (only lower the quantity) or `\"none\"`. Cancels always go through")
	set(d, "unlisted_units", &p.Unlisted, choice[rule.Unlisted](`"defaults", "alarm" or "refuse"`),
		"For a unit that no table names and no operator has given a limit. `\"defaults\"`: it trades alone on ISE, with the default limits. `\"alarm\"`: likewise, with an alarm. `\"refuse\"`: its orders and quotes are rejected, with an alarm")
	for m := range rule.Market(rule.NumMarkets) {
		set(d, "markets."+strings.ToLower(m.String())+".shadow", &p.Shadow[m], boolean,
			"Count and record, but reject only after a kill. `MARKET` is `ise`, `gemini` or `mercury`")
	}
	set(d, "periods.max_seconds", &p.MaxPeriod, period(rule.Millisecond, maxPeriod),
		"The longest period that a limit may have: `periods.min_seconds` to 86,400. `day` is always allowed")
	set(d, "periods.min_seconds", &p.MinPeriod, period(rule.Millisecond, p.MaxPeriod),
		"The shortest period that a limit may have: `0.001` or more")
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
	given := set(d, key, &p.Highest[c], integer[uint64](1, rule.MaxLimit),
		"The highest limit that anyone may give this count or cap, whatever the period: 1 to 10^15, and not below its default")
	if given && p.Highest[c] < p.Default(c).Limit {
		d.fail(key, "%s is %d, which is below the default limit of %d: raise it, or lower defaults.%s.limit", key, p.Highest[c], p.Default(c).Limit, c)
	}
}

func (d *document) readDefault(p *rule.Policy, c rule.Count) {
	table, l := "defaults."+c.String(), &p.Defaults[c]
	set(d, table+".limit", &l.Limit, integer[uint64](0, rule.MaxLimit),
		"The limit of a program that sets none: 0 to 10^15. The default depends on [the count](../market-operations/rule.md)")
	set(d, table+".warn", &l.Warn, integer[uint8](1, 99),
		"Warn above this percentage of the limit: 1 to 99")
	set(d, table+".action", &l.Action, action,
		"`\"block\"`, `\"delete-day-and-block\"`, `\"delete-and-block\"` or `\"notify\"`")
	chosen := set(d, table+".seconds", &l.Period, periodOrDay(p.MinPeriod, p.MaxPeriod),
		"A period within the bounds of `periods`, or `\"day\"`. The default holds whatever the bounds")
	if !chosen {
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
	set(d, "capacity.units", &c.Units, integer[int](1, layout.MaxUnits),
		"The most units: 1 to 1,048,576")
	c.PoolBytes = max(c.PoolBytes, MinPoolBytes(c.Units))
	set(d, "capacity.pool", &c.PoolBytes, size(MinPoolBytes(c.Units), 32<<30),
		"Memory for the events inside all windows: 1 MiB to 32 GiB. It needs 4 KiB a unit, and the default grows to that")
	set(d, "capacity.ring_slots", &c.RingSlots, powerOfTwo(64, 1<<24),
		"How many events each engine may be ahead of the daemon: a power of two from 64 to 16,777,216")
}

func (d *document) readJournal(j *Journal) {
	set(d, "journal.enabled", &j.Enabled, boolean,
		"Keep a record of events on disk")
	segment := set(d, "journal.segment_size", &j.SegmentBytes, size[int64](64<<10, 4<<30),
		"The size of one file: 64 KiB to 4 GiB. The default shrinks to a quarter of `max_size` if that is less")
	least := int64(1 << 20)
	if segment {
		least = j.SegmentBytes
	}
	total := set(d, "journal.max_size", &j.MaxBytes, size(least, 1<<50),
		"Old files go when all together are larger: from `segment_size` (1 MiB if that is left out) to 1,024 TiB")
	if total && !segment {
		j.SegmentBytes = min(j.SegmentBytes, j.MaxBytes/4)
	}
	set(d, "journal.max_age", &j.MaxAge, duration(time.Second, 36_500*day),
		"Old files go at this age: 1 second to 36,500 days")
	set(d, "journal.sync_interval", &j.SyncInterval, duration(time.Millisecond, time.Minute),
		"How often the journal is synced: 1 ms to 1 minute")
	set(d, "journal.checkpoint_interval", &j.CheckpointInterval, duration(10*time.Millisecond, day),
		"How often the whole state is saved: 10 ms to 1 day")
}
