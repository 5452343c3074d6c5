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
	// Unit returns the venue's number, above 0, for a unit. One that it does not
	// know yet stands alone on ISE.
	Unit(name string) (uint32, error)
	// Send gives the venue an engine's row, and returns how many of its repeats were
	// accepted. e is the first repeat, with the venue's numbers for the row's names.
	// Its Count means something only if the row adds to one.
	Send(row *input.Row, e rule.Event) (accepted int64, err error)
	// Do carries out an operator's row.
	Do(c *rule.Command) (rule.Outcome, error)
	// Finish returns the triggers, the warnings, and the state of every unit.
	Finish() (*Result, error)
}

// maxUnlisted is how many unlisted units get a warning of their own.
const maxUnlisted = 10

// maxRowContracts bounds a fill's quantity times its repeats, and so the work of
// one row. It is ten times the highest limit.
const maxRowContracts = 10 * rule.MaxLimit

// A name is what a name of the flow stands for.
type name struct {
	spelled                            string
	unit                               uint32 // 0 for a group
	accepted, rejected, quotesRejected uint64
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
}

// Play plays all of flow into a venue that has these settings.
func Play(flow Flow, settings *rule.Settings, venue Venue, warn func(string)) (*Result, error) {
	p := &player{flow: flow, venue: venue, warn: warn, known: map[string]name{}, listed: len(settings.Units) > 0}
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
			p.unlisted++
			if p.listed && p.unlisted <= maxUnlisted {
				p.warn(fmt.Sprintf("%s: line %d: %s is not in the units table: it stands alone on ISE, with the default limits", p.flow.File(), line, spelled))
			}
		}
		p.names = append(p.names, found)
	}
	return nil
}

func (p *player) play(row *input.Row) error {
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
	e := rule.Event{Time: row.Time, Seq: seq, Unit: unit.unit, Amount: 1}
	e.Count, _ = row.AddsTo()
	if row.Kind == input.Fill {
		if row.Repeat*int64(row.Quantity) > maxRowContracts {
			return fmt.Errorf("%d repeats of %d contracts are too many: expected at most 10^16 contracts in one row", row.Repeat, row.Quantity)
		}
		e.Amount = row.Quantity
	}
	if other := row.OtherSide(); other != input.NoName {
		contra = &p.names[other]
		e.Contra = contra.unit
	}
	if unit.unit == 0 {
		return errGroup(unit)
	} else if contra.unit == 0 {
		return errGroup(contra)
	}
	accepted, err := p.venue.Send(row, e)
	rejected := uint64(row.Repeat - accepted)
	switch row.Kind {
	case input.Cross:
		contra.accepted, contra.rejected = contra.accepted+uint64(accepted), contra.rejected+rejected
		fallthrough
	case input.Order:
		unit.accepted, unit.rejected = unit.accepted+uint64(accepted), unit.rejected+rejected
	case input.Quote:
		unit.quotesRejected += rejected
	}
	return err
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
	if p.listed && p.unlisted > maxUnlisted {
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
			result.Accepted, result.Rejected = result.Accepted+n.accepted, result.Rejected+n.rejected
		}
	}
	return result, nil
}
