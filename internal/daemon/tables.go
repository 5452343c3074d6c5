package daemon

import (
	"fmt"

	"github.com/mwrp/mwrp/internal/arena"
	"github.com/mwrp/mwrp/internal/audit"
	"github.com/mwrp/mwrp/internal/control"
	"github.com/mwrp/mwrp/internal/rule"
	"github.com/mwrp/mwrp/internal/store"
)

// applyTables brings in what has changed in the daemon's files since its last
// start. What operators have changed meanwhile stays.
func (d *daemon) applyTables() (err error) {
	last := arena.Text(d.arena.Ledger.Tables[:])
	if last == d.tablesDigest() {
		return nil
	}
	m := merger{before: &rule.Settings{}, inForce: d.loop.View().Settings(), files: &d.Tables, changed: d.LimitsChanged.UnixNano()}
	if last != "" {
		if m.before, err = store.Dir(d.StateDir).Settings(last); err != nil {
			return fmt.Errorf("cannot tell what has changed in the tables: %w", err)
		}
	}
	r := audit.Record{Command: &rule.Command{Op: rule.OpSettings, Settings: m.merge(true)}}
	if _, err := d.loop.Preview(r); err != nil {
		r.Command.Settings = m.merge(false)
		m.warn("the units that operators applied do not fit with the changed tables, and are dropped: %v", err)
	}
	if _, err := d.loop.Preview(r); err != nil {
		return fmt.Errorf("the tables cannot be applied: %w", err)
	}
	if r.Tables, err = d.store.SaveSettings(&d.Tables); err == nil {
		r.Settings, err = d.store.SaveSettings(r.Command.Settings)
	}
	if err == nil {
		_, err = d.loop.Do(r)
	}
	if err != nil {
		return err
	}
	for _, warning := range m.warnings {
		d.Log.Warn(warning)
	}
	return nil
}

func (d *daemon) tablesDigest() string { return control.Digest(&d.Tables) }
