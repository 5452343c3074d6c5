// Package history answers questions from a state directory's records: whether
// they are intact, why a trigger fired, and what was sent or in force when. It
// only reads, and needs no daemon.
package history

import (
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/store"
)

// SettingsAt returns the permanent settings that were in force at t.
func SettingsAt(dir store.Dir, t time.Time) (*rule.Settings, error) {
	v, err := StateAt(dir, t)
	if err != nil {
		return nil, err
	}
	return new(v.Settings()), nil
}

// StateAt returns the units, states and limits as they were at t, but no counts.
// It needs only the audit log and the stored settings, which are never pruned.
func StateAt(dir store.Dir, t time.Time) (*rule.View, error) {
	p, err := dir.PlayAudit(&store.Checkpoint{})
	if err != nil {
		return nil, err
	}
	defer p.Close()
	configured := false
	err = p.Run(func(s *store.Step) error {
		r := s.Record
		if r == nil || r.Kind != record.KindCommand && r.Kind != record.KindTrigger {
			return nil
		}
		if at := timeOf(r, p.Machine); at > t.UnixNano() && configured {
			return store.Stop
		} else if at > t.UnixNano() {
			return fmt.Errorf("the records in %s begin at %s", dir, r.Time.Format(time.RFC3339Nano))
		}
		configured = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	_, err = p.Machine.Do(&rule.Command{Op: rule.OpTick, Time: t.UnixNano() + p.Machine.Skew()}) // ends what was temporary
	p.Machine.Commit()
	return &p.Machine.View, err
}

// timeOf returns when a command or a trigger happened for the rule, in Unix
// nanoseconds. A command that came before the rule's clock had started has 0.
func timeOf(r *record.Record, m *rule.Machine) int64 {
	switch c := r.Command; {
	case c == nil:
		return r.Time.UnixNano()
	case c.Time == 0:
		return 0
	case c.Op == rule.OpSkew:
		return c.Time - c.Skew
	default:
		return c.Time - m.Skew()
	}
}

// Latest returns the units, states and limits after the last record. Its counts are not up to date.
func Latest(dir store.Dir) (*rule.Machine, error) {
	from, err := dir.CheckpointBefore(math.MaxUint64, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	p, err := dir.PlayAudit(from)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	err = p.Run(nil)
	return p.Machine, err
}

// Zone returns the exchange's time zone, as last recorded.
func Zone(dir store.Dir) (*time.Location, error) {
	m, err := Latest(dir)
	if err != nil {
		return nil, err
	}
	return zone.Load(m.Policy().TimeZone)
}
