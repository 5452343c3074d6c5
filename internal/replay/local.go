package replay

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
)

// Local is the Venue that runs the rule in this process.
type Local struct {
	*rule.View
	machine *rule.Machine
	zone    *time.Location
	price   *layout.Price // nil if price protection is off
	warn    func(string)
	result  *Result
	applied int  // events since the last commit
	sized   bool // the settings, or a command since, may make a row's figures matter
}

// NewLocal returns a venue with the capacity of a daemon that has this
// configuration. Its memory is not touched until it is used.
func NewLocal(cfg *config.Config, settings *rule.Settings, warn func(string)) (*Local, error) {
	loc, err := zone.Load(settings.Policy.TimeZone)
	if err != nil {
		return nil, err
	}
	m, err := rule.New(cfg.Capacity, settings.Policy, zone.Load)
	if err != nil {
		return nil, err
	}
	l := &Local{View: &m.View, machine: m, zone: loc, warn: warn, result: newResult()}
	if cfg.PriceProtection {
		l.price = &layout.Price{Amount: uint64(cfg.PriceAmount), BasisPoints: uint64(cfg.PriceBasisPoints)}
	}
	if _, err := l.Do(&rule.Command{Op: rule.OpSettings, Settings: settings}); err != nil {
		return nil, err
	}
	return l, nil
}

// Unit implements Venue.
func (l *Local) Unit(name string) (uint32, error) {
	if _, known := l.machine.Lookup(name); !known {
		if _, err := l.Do(&rule.Command{Op: rule.OpAddUnit, Target: name}); err != nil {
			return 0, err
		}
	}
	unit, _ := l.machine.Lookup(name)
	return unit, nil
}

// Do implements Venue.
func (l *Local) Do(c *rule.Command) (rule.Outcome, error) {
	l.commit()
	defer l.commit()
	l.sized = l.sized || bringsFigures(c)
	return l.machine.Do(c)
}

// Send implements Venue.
func (l *Local) Send(row *input.Row, e rule.Event) (accepted int64, err error) {
	_, counted := row.AddsTo()
	switch {
	case l.refuses(row, &e):
		return 0, nil
	case !counted:
		return row.Repeat, nil
	case row.Repeat >= manyRepeats:
		return l.applyMany(e, row.Repeat), nil
	}
	for ; accepted < row.Repeat && l.admits(&e); accepted++ {
		l.apply(e)
		e.Seq++
	}
	return accepted, nil
}

// refuses reports whether an engine would reject every repeat of a row, for a reason that none of them can change.
func (l *Local) refuses(row *input.Row, e *rule.Event) bool {
	switch row.Kind {
	case input.Quote:
		u := l.UnitState(e.Unit)
		return u.QuotesRemoved || u.Refused
	case input.Modify:
		return l.OverCap(row, e) || !l.Modify().Allows(row.Reduction) && !l.Open(e.Unit)
	}
	return l.OverCap(row, e) || l.mispriced(row, e.Unit)
}

func (l *Local) mispriced(row *input.Row, unit uint32) bool {
	return row.Side != input.Unpriced && l.price != nil && !l.UnitState(unit).Shadow && !l.price.Allows(row.Side == input.Buy, row.Price, row.Opposite)
}

// admits reports whether an engine would let e happen.
func (l *Local) admits(e *rule.Event) bool {
	return e.Count > rule.OrdersStock || l.Open(e.Unit) && (e.Contra == 0 || l.Open(e.Contra))
}

// apply judges one event at a time, since its verdict decides the next one's fate.
func (l *Local) apply(e rule.Event) {
	l.machine.Apply([]rule.Event{e})
	l.step()
}

// step commits when a batch is full.
func (l *Local) step() {
	l.applied++
	if l.applied == rule.MaxBatch {
		l.commit()
	}
}

func (l *Local) commit() {
	records := l.machine.Triggers()
	for i := range records {
		r := &records[i]
		l.result.add(Trigger{time.Unix(0, r.Time).In(l.zone), record.TriggerOf(l.View, r)})
	}
	l.machine.Commit()
	l.applied = 0
}

// Finish implements Venue.
func (l *Local) Finish() (*Result, error) {
	l.commit()
	if l.Stats().Coarsened > 0 {
		l.warn(poolRanOut)
	}
	for i := range l.Units() {
		u := l.View.Unit(i + 1)
		quotes := "open"
		if u.QuotesRemoved {
			quotes = "removed"
		}
		l.result.Units[u.Name] = &Unit{State: u.State, Quotes: quotes, ShadowState: u.ShadowState, Refused: u.Refused}
	}
	return l.result, nil
}

const poolRanOut = "the pool ran out, so the busiest counts may be a little low: raise pool under [capacity] in exchange.toml"
