package daemon

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// A tablesChange is a settings command that is known to apply.
type tablesChange struct {
	record   record.Record
	warnings []string
}

// planTables works out what has changed in the daemon's files since its last start,
// and returns nil if nothing has. What operators have changed meanwhile stays.
func (d *daemon) planTables() (*tablesChange, error) {
	last := arena.Text(d.arena.Ledger.Tables[:])
	if last != "" && last == d.tableFiles.digest && store.Dir(d.StateDir).HasSettings(last) {
		return nil, nil
	}
	if err := d.tableFiles.parse(); err != nil {
		return nil, err
	}
	if last == d.tableFiles.digest {
		d.saveTablesAgain()
		return nil, nil
	}
	m := merger{inForce: d.loop.View().Settings(), files: d.tableFiles.settings, changed: d.tableFiles.changed.UnixNano(), now: d.present()}
	m.before = &rule.Settings{Policy: m.inForce.Policy}
	var warnings []string
	if last != "" {
		before, err := store.Dir(d.StateDir).Settings(last)
		switch {
		case err == nil:
			m.before = before
		case errors.As(err, new(*disk.VersionError)), errors.Is(err, fs.ErrPermission):
			return nil, fmt.Errorf("cannot tell what has changed in the tables: %w", err)
		default:
			m.lost = true
			warnings = append(warnings, fmt.Sprintf("cannot tell what has changed in the tables, so their rows apply unless an operator has set that limit, even rows that were withdrawn or taken away, and rows that they lack stay in force: %v", err))
		}
	}
	r := record.Record{Command: &rule.Command{Op: rule.OpSettings, Settings: m.merge(true)}}
	if _, misfit := d.loop.Preview(r); misfit != nil {
		r.Command.Settings = m.merge(false)
		m.warn("the units and policy that operators applied do not fit with the changed files, and are dropped: %v", misfit)
		if _, err := d.loop.Preview(r); err != nil {
			return nil, fmt.Errorf("the tables cannot be applied: %w", err)
		}
	}
	return &tablesChange{r, append(warnings, m.warnings...)}, nil
}

// present returns the time, in Unix nanoseconds, at which a command would now be carried out.
// It is 0 under --clock events until an event has started the clock.
func (d *daemon) present() int64 {
	view := d.loop.View()
	clock := view.Clock()
	if !d.EventClock {
		clock = max(clock, d.arena.ClockBase+sched.Now())
	}
	return max(clock-view.Skew(), 0)
}

// saveTablesAgain stores what the unchanged files hold, if the state directory has lost that or is
// an older copy. Nothing in force depends on it, so a full disk is no reason to refuse the start.
func (d *daemon) saveTablesAgain() {
	if store.Dir(d.StateDir).HasSettings(d.tableFiles.digest) {
		return
	}
	if _, err := d.store.SaveSettings(d.tableFiles.settings); err != nil {
		d.Log.Warn("the state directory lacks its copy of the tables, which cannot be stored again", "cause", err)
	} else {
		d.Log.Warn("the state directory lacked its copy of the tables, which is stored again")
	}
}

func (d *daemon) applyTables(change *tablesChange) (err error) {
	if change == nil {
		return nil
	}
	r := change.record
	r.Tables, err = d.store.SaveSettings(d.tableFiles.settings)
	if err == nil {
		err = d.saveChange(&r, new(d.loop.View().Settings()))
	}
	if err == nil {
		_, err = d.loop.Do(r)
	}
	if err != nil {
		return fmt.Errorf("the changed tables cannot be recorded: %w", err)
	}
	for _, warning := range change.warnings {
		d.Log.Warn(warning)
	}
	return nil
}
