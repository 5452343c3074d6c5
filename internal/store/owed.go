package store

import (
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A kill is two records, its command and its trigger, and the log may end between them.
// A recovery then blocks the unit in the name of a trigger that has yet to be recorded.

func (s *Store) noteOwed(d Difference) {
	if d.Recorded == nil && d.Replayed.IsKill() {
		s.owed = d
	}
}

// OwedTrigger returns the record that has to follow number seq, where Recover left m, or nil
// if there is none. It takes that trigger's ID in m, so that no other gets it.
func (s *Store) OwedTrigger(m *rule.Machine, seq uint64) *record.Record {
	trigger := s.owed.Replayed
	if trigger == nil || s.owed.At.Seq != seq || trigger.ID <= m.Stats().Triggers {
		return nil
	}
	m.Renumber(trigger.ID)
	owed := &record.Record{Kind: record.KindTrigger, Trigger: trigger}
	// If the command cannot be read again, the trigger is still worth more than its operator's name.
	_ = audit.Each(s.dir.Audit(), seq, audit.Filter{}, func(command *record.Record) error {
		owed.By = command.By
		return Stop
	})
	return owed
}

// OwedPlans returns the records that have to follow Recover's last. Planned limits
// of one time take effect together, and the log may end among their records.
func (s *Store) OwedPlans() []record.Record { return s.owedPlans }
