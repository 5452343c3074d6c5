package history

import (
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/store"
)

// This file is what an export does for values, caps and planned limits.

// hasFigures looks ahead for a value or a cap, since the header comes first. A table that
// needs no column for them keeps those of the first release, which scripts may rely on.
func (x *exporter) hasFigures(dir store.Dir, from *store.Checkpoint) (found bool, err error) {
	p, err := dir.Play(from)
	if err != nil {
		return false, err
	}
	defer p.Close()
	capped := func() bool {
		return slices.ContainsFunc(p.Machine.Settings().Limits, func(l rule.LimitRow) bool { return l.Count == rule.NotionalCap })
	}
	afterSettings := true
	err = p.Skim(0, func(s *store.Step) error {
		found = afterSettings && capped() || slices.ContainsFunc(s.Events, func(e rule.Event) bool { return e.Value != 0 })
		afterSettings = false
		if s.Record != nil && s.Record.Kind == record.KindCommand {
			found, afterSettings = found || s.Record.Command.Count == rule.NotionalCap, s.Record.Command.Op == rule.OpSettings
		}
		if found || len(s.Events) > 0 && s.Events[0].Time-p.Machine.Skew() >= x.until {
			return store.Stop
		}
		return nil
	}, func(string) {})
	return found, err
}

// sizeOf returns the figures to write for an event. The journal has no sizes of orders, and only the orders
// that were accepted. So once there is a cap each is given the size 0, which every cap admits.
func (x *exporter) sizeOf(e *rule.Event) rule.Size {
	size := input.NoSize
	if e.Value != 0 {
		size.Value = e.Value
		if !x.values {
			x.warnOnce("the first fill with a value came during the export, and the values are left out: export again")
		}
	}
	if e.Count > rule.OrdersStock {
		return size
	}
	for _, unit := range e.Sides() {
		if !x.capped && x.name(unit) != "" {
			caps, _ := x.player.Machine.Caps(unit, x.latest)
			x.capped = caps != rule.NoCaps
		}
	}
	if !x.capped {
		return size
	}
	x.warnOnce("the journal has no sizes of orders, so under a cap they are written as 0: a replay accepts them, whatever its caps")
	return rule.Size{}
}

func (x *exporter) warnOnce(text string) {
	if !x.told[text] {
		x.told[text] = true
		x.warn(text)
	}
}

// warnOfWithdrawn follows a command that only changes plans. A plan is written as a set-limit when it takes
// effect, which does no harm if the replay's limits table has it too. But no row can take a plan out of that table.
func (x *exporter) warnOfWithdrawn(r *record.Record) {
	for _, plan := range r.Outcome.Withdrawn {
		if plan.SetAt == 0 || plan.SetAt < x.since {
			x.warn(fmt.Sprintf("audit record %d at %s withdraws the %s limit that was planned for %s at %s: take that row out of the limits table before a replay",
				r.Seq, x.latestText(), plan.Count, plan.Target, time.Unix(0, plan.From).In(x.zone).Format(time.RFC3339Nano)))
		}
	}
}
