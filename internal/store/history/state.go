// Package history answers questions from a state directory's records: whether
// they are intact, why a trigger fired, and what was sent or in force when. It
// only reads, and needs no daemon.
package history

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// SettingsAt returns the permanent settings that were in force at t, and the holes in the log that could
// have changed them. It needs only the audit log and the stored settings, which are never pruned.
func SettingsAt(dir store.Dir, t time.Time) (*rule.Settings, []audit.Hole, error) {
	from, err := dir.CheckpointBefore(math.MaxUint64, t.UnixNano())
	if err != nil {
		return nil, nil, err
	}
	if rule.DumpTime(from.Rule) == 0 { // it may be from before the first settings
		from = &store.Checkpoint{}
	}
	log, err := dir.OpenLog()
	if err != nil {
		return nil, nil, err
	}
	defer log.Close()
	configured := from.Seq > 0
	m, holes, err := PlayFrom(dir, log, from, func(r *record.Record, m *rule.Machine) error {
		if at := TimeOf(r, m); at > t.UnixNano() && configured {
			return store.Stop
		} else if at > t.UnixNano() {
			return fmt.Errorf("the records in %s begin at %s", dir, r.Time.Format(time.RFC3339Nano))
		}
		configured = true
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	_, err = m.Do(&rule.Command{Op: rule.OpTick, Time: t.UnixNano() + m.Skew()}) // ends what was temporary, and begins what was planned
	m.Commit()
	return new(m.Settings()), holes, err
}

// PlayFrom plays the records after a checkpoint that can change a unit, a state or a limit, and returns the
// holes among them. It shows each record to visit first, unless that is nil, and ends if that returns store.Stop.
func PlayFrom(dir store.Dir, log *index.Log, from *store.Checkpoint, visit func(*record.Record, *rule.Machine) error) (*rule.Machine, []audit.Hole, error) {
	p, err := dir.PlayAudit(from)
	if err != nil {
		return nil, nil, err
	}
	defer p.Close()
	var holes []audit.Hole
	var held *record.Record // a record is played once the next is known
	take := func(next *record.Record) error {
		if held != nil {
			// After a hole a record may fail for want of what that held, such as its unit.
			if err := p.Take(held, next); err != nil && (len(holes) == 0 || held.Seq < holes[0].From) {
				return err
			}
		}
		held = next
		if next == nil || visit == nil {
			return nil
		}
		return visit(next, p.Machine)
	}
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindCommand, record.KindPlanned, record.KindTrigger}}, From: from.Seq + 1, NoNotify: true}
	err = log.Each(q, take, func(h audit.Hole) error { holes = append(holes, h); return nil })
	if err == nil {
		err = take(nil)
	} else if errors.Is(err, store.Stop) {
		err = nil
	}
	return p.Machine, holes, err
}

// TimeOf returns when a record happened for the rule, in Unix
// nanoseconds. A command that came before the rule's clock had started has 0.
func TimeOf(r *record.Record, m *rule.Machine) int64 {
	switch c := r.Command; {
	case c == nil:
		return r.Time.UnixNano()
	case r.Kind == record.KindPlanned:
		return c.From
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
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	return latest(dir, log)
}

func latest(dir store.Dir, log *index.Log) (*rule.Machine, error) {
	from, err := dir.CheckpointBefore(math.MaxUint64, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	m, _, err := PlayFrom(dir, log, from, nil)
	return m, err
}

// Zone returns the exchange's time zone, as last recorded.
func Zone(dir store.Dir) (*time.Location, error) {
	m, err := Latest(dir)
	if err != nil {
		return nil, err
	}
	return zone.Load(m.Policy().TimeZone)
}
