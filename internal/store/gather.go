package store

import (
	"fmt"
	"math"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// gather gives emit the evidence for triggers, which are in order, as each is complete.
// All share one reading of the journal, during which it calls pause now and then.
//
// The rule says which events count, but no counter is run. A change of period or
// of group takes a count's oldest events, so where a window holds more than the
// trigger's value, a second reading leaves out the oldest that are over.
func (d Dir) gather(triggers []*record.Record, pause func() error, emit func(*Evidence) error) error {
	collectors := make([]*collector, len(triggers))
	for i, r := range triggers {
		collectors[i] = &collector{record: r}
	}
	var over []*collector
	err := d.scan(collectors, pause, func(p *collector) error {
		if value := p.record.Trigger.Value; p.sum > value {
			over = append(over, &collector{record: p.record, cleared: p.cleared, drop: p.sum - value})
			return nil
		}
		return emit(&p.Evidence)
	})
	if err != nil {
		return err
	}
	return d.scan(over, pause, func(p *collector) error { return emit(&p.Evidence) })
}

// A scanner shows events to the collectors of their programs.
type scanner struct {
	player    *Player
	open      []*collector // in order of their triggers
	closed    func(*collector) error
	byProgram map[string]*programCollectors
	byUnit    []*programCollectors // filled as units are met
	named     *rule.Machine        // whose units those are
	nobody    programCollectors
	earliest  int64
	fault     string // the last thing that was wrong with the records
}

// A programCollectors holds the open collectors of one program.
type programCollectors struct {
	queues  []*queue
	cleared uint64 // the position at which an operator last cleared its counts
}

// A queue holds the open collectors of one count with one period, in order. Their windows begin in order too, or nearly,
// so an event concerns only the first few. Without that a flood of one program's triggers would cost its square.
type queue struct {
	count      rule.Count
	period     rule.Period
	collectors []*collector
}

func (w *programCollectors) queueOf(v *record.Trigger) *queue {
	for _, q := range w.queues {
		if q.count == v.Count && q.period == v.Period {
			return q
		}
	}
	w.queues = append(w.queues, &queue{count: v.Count, period: v.Period})
	return w.queues[len(w.queues)-1]
}

func newScanner(collectors []*collector, closed func(*collector) error) *scanner {
	s := &scanner{open: collectors, closed: closed, byProgram: map[string]*programCollectors{}, earliest: math.MaxInt64}
	for _, p := range collectors {
		key := rule.Fold(p.record.Trigger.Program)
		if s.byProgram[key] == nil {
			s.byProgram[key] = new(programCollectors)
		}
		q := s.byProgram[key].queueOf(p.record.Trigger)
		q.collectors = append(q.collectors, p)
	}
	for _, w := range s.byProgram {
		for _, q := range w.queues {
			earliest := int64(math.MaxInt64)
			for _, p := range slices.Backward(q.collectors) {
				earliest = min(earliest, p.earliest())
				p.queueEarliest = earliest
			}
			s.earliest = min(s.earliest, earliest)
		}
	}
	return s
}

func (d Dir) scan(collectors []*collector, pause func() error, closed func(*collector) error) error {
	if len(collectors) == 0 {
		return nil
	}
	s, first := newScanner(collectors, closed), collectors[0].record
	from, err := d.CheckpointBefore(max(first.Position, 1)-1, s.earliest)
	if err != nil {
		return err
	}
	segments, err := journal.Segments(d.Journal())
	if err != nil {
		return err
	}
	eventless := first.Seq - 1 // the journal has no event from before this record
	if len(segments) > 0 {
		eventless = min(eventless, segments[0].Seq)
	}
	s.player, err = d.Play(from)
	if err != nil {
		return err
	}
	defer s.player.Close()
	err = s.player.Skim(eventless, func(step *Step) error {
		if err := s.visit(step); err != nil {
			return err
		} else if len(s.open) == 0 {
			return Stop
		}
		return pause()
	}, func(why string) { s.fault = why })
	if err != nil {
		return err
	}
	return s.closeUpTo(math.MaxUint64)
}

func (s *scanner) visit(step *Step) error {
	switch r := step.Record; {
	case step.Kind == journal.Events:
		s.events(step)
	case step.Kind == journal.Gap && step.Reason == journal.Damaged:
		s.fault = step.Detail
	case step.Kind == journal.Gap && step.Reason == journal.Pruned:
		s.fault = fmt.Sprintf("retention had removed the events up to position %d", step.To.Position)
	case r == nil || r.Kind != record.KindCommand:
	case r.Command.Op == rule.OpSettings:
		s.byUnit = nil
	case r.Outcome != nil && len(r.Outcome.Cleared) > 0:
		if w := s.byProgram[rule.Fold(r.Outcome.Program)]; w != nil {
			w.cleared = r.Position
		}
	}
	return s.closeUpTo(step.Line.Seq)
}

// closeUpTo completes the evidence of the triggers up to a record, and lets go of it.
func (s *scanner) closeUpTo(seq uint64) error {
	for len(s.open) > 0 && s.open[0].record.Seq <= seq {
		p := s.open[0]
		w := s.byProgram[rule.Fold(p.record.Trigger.Program)]
		q := w.queueOf(p.record.Trigger)
		s.open[0], q.collectors[0] = nil, nil
		s.open, q.collectors = s.open[1:], q.collectors[1:]
		p.clear(w.cleared)
		p.close(s.player.Machine)
		if p.Missing > 0 {
			p.Fault = s.fault
		}
		if err := s.closed(p); err != nil {
			return err
		}
	}
	return nil
}

// add shows one side of an event to the collectors whose windows may hold it.
func (w *programCollectors) add(m *rule.Machine, position uint64, e *rule.Event, contra bool, count rule.Count, amount uint64) {
	t := e.Time - m.Skew()
	for _, q := range w.queues {
		if q.count != count {
			continue
		}
		for _, p := range q.collectors {
			if t <= p.queueEarliest {
				break
			}
			p.clear(w.cleared)
			p.add(m, position, e, contra, amount)
		}
	}
}

func (s *scanner) events(step *Step) {
	m := s.player.Machine
	if m != s.named {
		s.named, s.byUnit = m, nil
	}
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
			if len(w.queues) == 0 {
				continue
			}
			m.Classify(e, side, func(count rule.Count, amount uint64) {
				w.add(m, step.From.Position+uint64(i)+1, e, k == 1, count, amount)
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
