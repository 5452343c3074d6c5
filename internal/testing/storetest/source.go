package storetest

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
)

// source is what the daemon keeps in shared memory.
type source struct {
	mu       sync.Mutex
	machine  *rule.Machine
	state    store.Checkpoint
	first    uint64 // the position before events
	events   []rule.Event
	records  []record.Record
	triggers []record.Record
	alarms   map[string]string
	losing   bool
	busy     bool
	tamper   func(*record.Trigger) bool

	tamperWithPlan func(*record.Record) bool
}

func (s *source) queue(r record.Record) {
	s.state.Seq++
	r.Seq = s.state.Seq
	s.records = append(s.records, r)
	if r.Kind == record.KindTrigger {
		s.triggers = append(s.triggers, r)
	}
}

func (s *source) queueEffect(kind record.Kind, e rule.Effect) {
	program, _, member, owner := s.machine.TriggerNames(&rule.Trigger{Program: e.Program})
	r := record.NewEffect(kind, &e, program, member, owner)
	r.Time = r.Time.In(Zone)
	if s.tamperWithPlan == nil || s.tamperWithPlan(&r) {
		s.queue(r)
	}
}

func (s *source) commit(by *record.Actor) {
	for _, r := range s.machine.Triggers() {
		kind := record.KindTrigger
		if r.ID == 0 {
			kind = record.KindWarning
		}
		if v := record.TriggerOf(&s.machine.View, &r); s.tamper == nil || s.tamper(v) {
			s.queue(record.Record{Kind: kind, Time: time.Unix(0, r.Time).In(Zone), Position: r.Position, Trigger: v, By: by})
		}
	}
	s.machine.Commit()
	s.state.Position = s.machine.Stats().Position
}

// State returns a checkpoint with no Rule.
func (s *source) State() store.Checkpoint {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// Memory returns what a run directory would hold, were the daemon killed now.
func (d *Daemon) Memory() *store.Memory {
	d.t.Helper()
	id, err := d.Dir.ID()
	d.must(err)
	d.mu.Lock()
	defer d.mu.Unlock()
	state := d.state
	state.Rule = d.machine.Dump(nil)
	return &store.Memory{StateID: id, State: &state, Records: slices.Clone(d.records), Current: true}
}

// SetBusy makes checkpoints fail, or work again.
func (s *source) SetBusy(busy bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.busy = busy
}

// Alarmed returns an alarm's detail, which is empty unless it is raised.
func (s *source) Alarmed(name string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.alarms[name]
}

func (s *source) Position() uint64 { return s.State().Position }

func (s *source) Events(from uint64, buf []rule.Event) (start uint64, n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.losing {
		return s.state.Position, 0
	}
	start = max(from, s.first)
	return start, copy(buf, s.events[start-s.first:])
}

func (s *source) Records(after uint64, limit int) []record.Record {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.records, func(r record.Record) bool { return r.Seq > after })
	if i < 0 {
		return nil
	}
	return slices.Clone(s.records[i:min(len(s.records), i+limit)])
}

func (s *source) Release(seq uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.records = slices.DeleteFunc(s.records, func(r record.Record) bool { return r.Seq <= seq })
}

func (s *source) Checkpoint() (*store.Checkpoint, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.busy {
		return nil, errors.New("busy")
	}
	c := s.state
	c.Rule = s.machine.Dump(nil)
	return &c, nil
}

func (s *source) Alarm(name, detail string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alarms[name] = detail
}
