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
	collectors := make([]*collector, len(triggers))
	for i, r := range triggers {
		collectors[i] = &collector{record: r}
	}
	if err := d.scan(collectors, pause); err != nil {
		return nil, err
	}
	var over []*collector
	for _, p := range collectors {
		if value := p.record.Trigger.Value; p.sum > value {
			*p = collector{record: p.record, cleared: p.cleared, drop: p.sum - value}
			over = append(over, p)
		}
	}
	if err := d.scan(over, pause); err != nil {
		return nil, err
	}
	all := make([]*Evidence, len(collectors))
	for i, p := range collectors {
		all[i] = &p.Evidence
	}
	return all, nil
}

// A scanner shows events to the collectors of their programs.
type scanner struct {
	player    *Player
	open      []*collector // in order of their triggers
	byProgram map[string]*programCollectors
	byUnit    []*programCollectors // filled as units are met
	nobody    programCollectors
	earliest  int64
}

// A programCollectors holds the open collectors of one program.
type programCollectors struct{ collectors []*collector }

func (d Dir) scan(collectors []*collector, pause func() error) error {
	if len(collectors) == 0 {
		return nil
	}
	s := &scanner{open: collectors, byProgram: map[string]*programCollectors{}, earliest: math.MaxInt64}
	for _, p := range collectors {
		key := rule.Fold(p.record.Trigger.Program)
		if s.byProgram[key] == nil {
			s.byProgram[key] = new(programCollectors)
		}
		s.byProgram[key].collectors = append(s.byProgram[key].collectors, p)
		s.earliest = min(s.earliest, p.earliest())
	}
	from, err := d.CheckpointBefore(max(collectors[0].record.Position, 1)-1, s.earliest)
	if err != nil {
		return err
	}
	s.player, err = d.Play(from)
	if err != nil {
		return err
	}
	defer s.player.Close()
	err = s.player.Skim(func(step *Step) error {
		s.visit(step)
		if len(s.open) == 0 {
			return Stop
		}
		return pause()
	}, func(string) {})
	for len(s.open) > 0 {
		s.closeFirst()
	}
	return err
}

func (s *scanner) visit(step *Step) {
	switch r := step.Record; {
	case step.Kind == journal.Events:
		s.events(step)
	case step.Kind != journal.Record:
	case r == nil:
		for len(s.open) > 0 && step.Line.Seq >= s.open[0].record.Seq {
			s.closeFirst()
		}
	case r.Kind == record.KindCommand && r.Command.Op == rule.OpSettings:
		s.byUnit = nil
	case r.Kind == record.KindCommand && r.Outcome != nil && len(r.Outcome.Cleared) > 0:
		if w := s.byProgram[rule.Fold(r.Outcome.Program)]; w != nil {
			for _, p := range w.collectors {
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
	s.open, w.collectors = s.open[1:], w.collectors[1:]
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
				w = s.collectorsOf(side)
			}
			if len(w.collectors) == 0 {
				continue
			}
			m.Classify(e, side, func(count rule.Count, amount uint64) {
				for _, p := range w.collectors {
					p.add(m, step.From.Position+uint64(i)+1, e, k == 1, count, amount)
				}
			})
			m.Commit()
		}
	}
}

func (s *scanner) collectorsOf(unit uint32) *programCollectors {
	m := s.player.Machine
	program, _, _, _ := m.TriggerNames(&rule.Trigger{Program: m.Unit(unit).Program})
	s.byUnit[unit] = s.byProgram[rule.Fold(string(program))]
	if s.byUnit[unit] == nil {
		s.byUnit[unit] = &s.nobody
	}
	return s.byUnit[unit]
}
