package replay

import (
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// A Venue is what flow is played into.
type Venue interface {
	Terms
	// Unit returns the venue's number, above 0, for a unit. One that it does not
	// know yet stands alone on ISE.
	Unit(name string) (uint32, error)
	// Send gives the venue an engine's row, and returns how many of its repeats were
	// accepted. e is the first repeat, with the venue's numbers for the row's names.
	// Its Count means something only if the row adds to one.
	Send(row *input.Row, e rule.Event) (accepted int64, err error)
	// Do carries out an operator's row, or a tick.
	Do(c *rule.Command) (rule.Outcome, error)
	// Finish returns the triggers, the warnings, and the state of every unit.
	Finish() (*Result, error)
}

// maxUnlisted is how many unlisted units get a warning of their own.
const maxUnlisted = 10

// A name is what a name of the flow stands for.
type name struct {
	spelled                               string
	unit                                  uint32 // 0 for a group
	accepted, rejected, overCap           uint64 // orders
	quotesRejected, modificationsRejected uint64
}

type player struct {
	flow     Flow
	venue    Venue
	warn     func(string)
	known    map[string]name // by folded name: what the tables list
	listed   bool
	names    []name // by input.Name
	unlisted int
	events   uint64
	plans    schedule
	event    rule.Event // of the row in hand; here, since the venue is given its address
}

// Play plays all of flow into a venue that has these settings.
func Play(flow Flow, settings *rule.Settings, venue Venue, warn func(string)) (*Result, error) {
	p := &player{flow: flow, venue: venue, warn: warn, known: map[string]name{}, listed: len(settings.Units) > 0, plans: newSchedule(settings)}
	if err := p.addTableNames(settings); err != nil {
		return nil, err
	}
	var row input.Row
	for {
		if err := flow.Next(&row); err != nil {
			if errors.Is(err, io.EOF) {
				return p.finish()
			}
			return nil, err
		}
		if err := p.play(&row); err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", flow.File(), row.Line, err)
		}
	}
}

// addTableNames notes the names of the tables.
func (p *player) addTableNames(s *rule.Settings) error {
	units := make([]string, 0, len(s.Units)+len(s.Limits))
	for _, row := range s.Units {
		units = append(units, row.Unit)
		if _, known := p.known[rule.Fold(row.Group)]; !known && row.Group != "" {
			p.known[rule.Fold(row.Group)] = name{spelled: row.Group}
		}
	}
	for _, row := range s.Limits {
		units = append(units, row.Target)
	}
	for _, spelled := range units {
		if _, known := p.known[rule.Fold(spelled)]; !known {
			unit, err := p.venue.Unit(spelled)
			if err != nil {
				return err
			}
			p.known[rule.Fold(spelled)] = name{spelled: spelled, unit: unit}
		}
	}
	return nil
}

// resolveNames resolves the names of the flow up to n, which it numbers as they appear.
func (p *player) resolveNames(n input.Name, line int) (err error) {
	for next := input.Name(len(p.names)); next <= n; next++ {
		spelled := p.flow.Name(next)
		found, known := p.known[rule.Fold(spelled)]
		if !known {
			found.spelled = spelled
			found.unit, err = p.venue.Unit(spelled)
			if err != nil {
				return err
			}
			p.warnOfUnlisted(&found, line)
		}
		p.names = append(p.names, found)
	}
	return nil
}

func (p *player) warnOfUnlisted(n *name, line int) {
	fate := "it stands alone on ISE, with the default limits"
	if p.venue.Refused(n.unit) {
		fate = `its orders and quotes are rejected, because unlisted_units is "refuse"`
	} else if !p.listed {
		return
	}
	p.unlisted++
	if p.unlisted <= maxUnlisted {
		p.warn(fmt.Sprintf("%s: line %d: %s is not in the units table: %s", p.flow.File(), line, n.spelled, fate))
	}
}

func (p *player) play(row *input.Row) error {
	if err := p.plans.reach(row.Time, p.venue); err != nil {
		return err
	}
	if last := max(row.Unit, row.Contra); int(last) >= len(p.names) {
		if err := p.resolveNames(last, row.Line); err != nil {
			return err
		}
	}
	seq := p.events + 1
	p.events += uint64(row.Repeat)
	if row.IsCommand() {
		return p.operate(row, seq)
	}
	unit := &p.names[row.Unit]
	contra := unit
	e := &p.event
	*e = rule.Event{Time: row.Time, Seq: seq, Unit: unit.unit, Amount: 1}
	e.Count, _ = row.AddsTo()
	if other := row.OtherSide(); other != input.NoName {
		contra = &p.names[other]
		e.Contra = contra.unit
	}
	if unit.unit == 0 {
		return errGroup(unit)
	} else if contra.unit == 0 {
		return errGroup(contra)
	}
	if err := p.addFigures(row, e); err != nil {
		return err
	}
	accepted, err := p.venue.Send(row, *e)
	if accepted > 0 {
		p.flow.Accept()
	}
	overCap := accepted == 0 && p.venue.OverCap(row, e)
	unit.tally(row, accepted, overCap)
	if row.Kind == input.Cross {
		contra.tally(row, accepted, overCap)
	}
	return err
}

// addFigures reads what the limits need of a row, and completes its event.
func (p *player) addFigures(row *input.Row, e *rule.Event) error {
	if need := p.venue.Needs(row, e); need != 0 {
		if err := p.flow.ReadFigures(row, need); err != nil {
			return err
		}
	}
	if row.Kind != input.Fill {
		return nil
	}
	e.Amount, e.Value = row.Quantity, row.FillValue()
	if row.Repeat == 1 {
		return nil
	}
	return checkRepeats(row, e, p.venue)
}

func (n *name) tally(row *input.Row, accepted int64, overCap bool) {
	rejected := uint64(row.Repeat - accepted)
	switch row.Kind {
	case input.Order, input.Cross:
		n.accepted, n.rejected = n.accepted+uint64(accepted), n.rejected+rejected
		if overCap {
			n.overCap += rejected
		}
	case input.Quote:
		n.quotesRejected += rejected
	case input.Modify:
		n.modificationsRejected += rejected
	}
}

func errGroup(n *name) error { return fmt.Errorf("%s is a group, where a unit is required", n.spelled) }

var ops = map[input.Kind]rule.Op{input.Enable: rule.OpEnable, input.Kill: rule.OpKill, input.SetLimit: rule.OpSetLimit}

// operate carries out an operator's row once: its repeats would change nothing more.
func (p *player) operate(row *input.Row, seq uint64) error {
	out, err := p.venue.Do(&rule.Command{
		Op: ops[row.Kind], Time: row.Time, Seq: seq, Target: p.names[row.Unit].spelled, Count: row.Count, Limit: row.Limit,
	})
	if out.Skipped != "" {
		p.warn(fmt.Sprintf("%s: line %d: set-limit is skipped: %s", p.flow.File(), row.Line, out.Skipped))
	}
	return err
}

func (p *player) finish() (*Result, error) {
	if p.unlisted > maxUnlisted {
		p.warn(fmt.Sprintf("%s: %d units in all are not in the units table", p.flow.File(), p.unlisted))
	}
	result, err := p.venue.Finish()
	if err != nil {
		return nil, err
	}
	result.Events = p.events
	for _, n := range p.names {
		if u := result.Units[n.spelled]; u != nil {
			u.Accepted, u.Rejected, u.QuotesRejected = n.accepted, n.rejected, n.quotesRejected
			u.OverCap, u.ModificationsRejected = n.overCap, n.modificationsRejected
			result.Accepted, result.Rejected = result.Accepted+n.accepted, result.Rejected+n.rejected
		}
	}
	return result, nil
}
