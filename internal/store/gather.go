package store

import (
	"math"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// gather returns the evidence for triggers, which are in order. All share one
// reading of the journal, during which it calls pause now and then.
//
// The rule says which events count, but no counter is run. A change of period or
// of group takes a count's oldest events, so where a window holds more than the
// trigger's value, a second reading leaves out the oldest that are over.
func (d Dir) gather(triggers []*record.Record, pause func() error) ([]*Evidence, error) {
	probes := make([]*probe, len(triggers))
	for i, r := range triggers {
		probes[i] = &probe{record: r}
	}
	if err := d.scan(probes, pause); err != nil {
		return nil, err
	}
	var over []*probe
	for _, p := range probes {
		if value := p.record.Trigger.Value; p.sum > value {
			*p = probe{record: p.record, cleared: p.cleared, drop: p.sum - value}
			over = append(over, p)
		}
	}
	if err := d.scan(over, pause); err != nil {
		return nil, err
	}
	all := make([]*Evidence, len(probes))
	for i, p := range probes {
		all[i] = &p.Evidence
	}
	return all, nil
}

// A scanner shows events to the probes of their programs.
type scanner struct {
	player    *Player
	open      []*probe // in order of their triggers
	byProgram map[string]*watch
	byUnit    []*watch // filled as units are met
	nobody    watch
	earliest  int64
}

// A watch holds the open probes of one program.
type watch struct{ probes []*probe }

func (d Dir) scan(probes []*probe, pause func() error) error {
	if len(probes) == 0 {
		return nil
	}
	s := &scanner{open: probes, byProgram: map[string]*watch{}, earliest: math.MaxInt64}
	for _, p := range probes {
		key := rule.Fold(p.record.Trigger.Program)
		if s.byProgram[key] == nil {
			s.byProgram[key] = new(watch)
		}
		s.byProgram[key].probes = append(s.byProgram[key].probes, p)
		s.earliest = min(s.earliest, p.earliest())
	}
	from, err := d.CheckpointBefore(max(probes[0].record.Position, 1)-1, s.earliest)
	if err != nil {
		return err
	}
	if s.player, err = d.Play(from); err != nil {
		return err
	}
	defer s.player.Close()
	s.player.SkipEvents = true
	err = s.player.Run(func(step *Step) error {
		if s.visit(step); len(s.open) == 0 {
			return Stop
		}
		return pause()
	})
	for len(s.open) > 0 {
		s.closeFirst()
	}
	return err
}

func (s *scanner) visit(step *Step) {
	switch r := step.Record; {
	case step.Kind == journal.Events:
		s.events(step)
	case r == nil:
	case r.Kind == record.KindCommand && r.Command.Op == rule.OpSettings:
		s.byUnit = nil
	case r.Kind == record.KindCommand && r.Outcome != nil && len(r.Outcome.Cleared) > 0:
		if w := s.byProgram[rule.Fold(r.Outcome.Program)]; w != nil {
			for _, p := range w.probes {
				p.clear(r.Position)
			}
		}
	case r.Seq >= s.open[0].record.Seq:
		s.closeFirst()
	}
}

func (s *scanner) closeFirst() {
	p := s.open[0]
	w := s.byProgram[rule.Fold(p.record.Trigger.Program)]
	s.open, w.probes = s.open[1:], w.probes[1:]
	p.close(s.player.Machine)
}

func (s *scanner) events(step *Step) {
	m := s.player.Machine
	if n := int(m.Units()) + 1; n > len(s.byUnit) {
		s.byUnit = slices.Grow(s.byUnit, n-len(s.byUnit))[:n]
	}
	s.byUnit[0] = &s.nobody
	earliest := s.earliest + m.Skew()
	for i := range step.Events {
		e := &step.Events[i]
		if e.Time <= earliest || !m.Valid(e) {
			continue
		}
		for k, side := range e.Sides() {
			w := s.byUnit[side]
			if w == nil {
				w = s.watchOf(side)
			}
			if len(w.probes) == 0 {
				continue
			}
			if count, counted := m.Weigh(e, side); counted {
				for _, p := range w.probes {
					p.add(m, step.From.Position+uint64(i)+1, e, k == 1, count)
				}
			}
			m.Commit()
		}
	}
}

func (s *scanner) watchOf(unit uint32) *watch {
	m := s.player.Machine
	program, _, _, _ := m.TriggerNames(&rule.Trigger{Program: m.Unit(unit).Program})
	if s.byUnit[unit] = s.byProgram[rule.Fold(string(program))]; s.byUnit[unit] == nil {
		s.byUnit[unit] = &s.nobody
	}
	return s.byUnit[unit]
}
