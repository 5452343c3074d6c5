// Package upload works out what a settings command changed, and for whom. Its record names
// only stored settings, whether an operator sent them or the daemon read them from its files.
package upload

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// Records are the parts of a state directory that a Reader needs.
type Records interface {
	Settings(digest string) (*rule.Settings, error)
	OpenLog() (*index.Log, error)
}

// A Reader remembers its latest answers, which its callers must not change. Goroutines may share it.
type Reader struct {
	records Records

	mu      sync.Mutex
	changes memo[uploadKey, []Change]
	rosters memo[string, *Roster]

	handing   sync.Mutex // taken before mu
	handovers memo[handoverKey, map[string]time.Time]
}

// An uploadKey has more than the number, which a log that was restored from a backup may give again.
type uploadKey struct {
	seq      uint64
	time     int64
	settings string
}

func keyOfUpload(r *record.Record) uploadKey { return uploadKey{r.Seq, r.Time.UnixNano(), r.Settings} }

// NewReader returns a reader of these records.
func NewReader(records Records) *Reader { return &Reader{records: records} }

// Changes returns what an upload changed. Pass those that are to be shown through MarkWaiting.
func (r *Reader) Changes(upload *record.Record) ([]Change, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.changes.get(keyOfUpload(upload), func() ([]Change, int, error) {
		changes, err := r.compare(upload)
		return changes, len(changes), err
	})
}

func (r *Reader) compare(upload *record.Record) ([]Change, error) {
	after, err := r.records.Settings(upload.Settings)
	if err != nil {
		return nil, err
	}
	var before *rule.Settings
	if upload.Before != "" {
		before, err = r.records.Settings(upload.Before)
	}
	if before == nil { // the first release did not store them, and a file may be lost
		before, err = r.rebuild(upload)
	}
	if err != nil {
		return nil, err
	}
	return compare(before, after, timeOf(upload)), nil
}

// timeOf returns a command's time in Unix nanoseconds, or 0 if the rule's clock had not started.
func timeOf(r *record.Record) int64 {
	if r.Command.Time == 0 {
		return 0
	}
	return r.Time.UnixNano()
}

// rebuild returns the settings that were in force before an upload: those of the last one, and the commands since.
func (r *Reader) rebuild(upload *record.Record) (*rule.Settings, error) {
	log, err := r.records.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	last, err := log.Newest(index.Query{Filter: audit.Filter{Kinds: onlyCommands}, Uploads: true, Before: upload.Seq}, nil)
	if err != nil {
		return nil, err
	} else if last == nil {
		return &rule.Settings{Policy: rule.DefaultPolicy()}, nil
	}
	s, err := r.records.Settings(last.Settings)
	if err != nil {
		return nil, err
	}
	rows := map[countKey][]rule.LimitRow{}
	for _, row := range s.Limits {
		rows[keyOf(row.Target, row.Count)] = append(rows[keyOf(row.Target, row.Count)], row)
	}
	q := index.Query{Filter: audit.Filter{Kinds: onlyCommands}, From: last.Seq + 1, Before: upload.Seq, NoRoutine: true}
	err = log.Each(q, func(c *record.Record) error {
		if c.Outcome != nil && c.Outcome.Count != "" {
			key := keyOf(c.Outcome.Program, c.Command.Count)
			rows[key] = applied(rows[key], c)
		}
		return nil
	}, func(h audit.Hole) error {
		return fmt.Errorf("the limits before it are not known, because %s", h.Missing())
	})
	s.Limits = nil
	for _, ofCount := range rows {
		s.Limits = append(s.Limits, ofCount...)
	}
	return s, err
}

var onlyCommands = []record.Kind{record.KindCommand}

type countKey struct {
	program string
	count   rule.Count
}

// keyOf takes Mercury's name for a count, since that market has two names for one counter.
func keyOf(program string, c rule.Count) countKey {
	return countKey{rule.Fold(program), c.NameOn(rule.Mercury)}
}

// applied returns one count's rows after a set-limit, a plan-limit or a withdraw.
func applied(rows []rule.LimitRow, r *record.Record) []rule.LimitRow {
	c, out := r.Command, r.Outcome
	rows = slices.DeleteFunc(rows, func(row rule.LimitRow) bool {
		return slices.ContainsFunc(out.Withdrawn, func(plan rule.LimitRow) bool { return plan.From == row.From })
	})
	row := rule.LimitRow{Target: out.Program, Count: c.Count, Limit: c.Limit}
	switch {
	case c.Op == rule.OpWithdraw, c.Until != 0:
		return rows
	case out.Planned:
		row.From = c.From
	default:
		rows = slices.DeleteFunc(rows, func(row rule.LimitRow) bool { return row.From <= timeOf(r) })
	}
	return append(rows, row)
}

// Reach tells the index whom an upload concerns.
func (r *Reader) Reach(upload *record.Record) (reach index.Reach, err error) {
	changes, err := r.Changes(upload)
	for _, c := range changes {
		if c.Unchanged { // the firm that it is for is named by a unit's change
			continue
		}
		names := &reach.Limits
		if c.Kind == settings.Unit {
			names = &reach.Units
		}
		for _, u := range slices.Concat(c.Before, c.After) {
			*names = append(*names, u.Unit, u.Group, u.Member, u.Owner)
		}
	}
	return reach, err
}

// A Roster is the units table that an upload brought.
type Roster struct {
	units, programs, firms map[string][]*rule.UnitRow // by folded name
}

// Unit returns the row of the unit with this name, if there is one.
func (r *Roster) Unit(name string) []*rule.UnitRow { return r.units[rule.Fold(name)] }

// Firm returns the rows that have this name as their member or their owner.
func (r *Roster) Firm(name string) []*rule.UnitRow { return r.firms[rule.Fold(name)] }

// Roster returns the units that were listed from an upload on.
func (r *Reader) Roster(upload *record.Record) (*Roster, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.rosters.get(upload.Settings, func() (*Roster, int, error) {
		s, err := r.records.Settings(upload.Settings)
		if err != nil {
			return nil, 0, err
		}
		roster := &Roster{units: map[string][]*rule.UnitRow{}, programs: map[string][]*rule.UnitRow{}, firms: map[string][]*rule.UnitRow{}}
		for i := range s.Units {
			u := &s.Units[i]
			roster.units[rule.Fold(u.Unit)] = []*rule.UnitRow{u}
			program := rule.Fold(ProgramOf(*u))
			roster.programs[program] = append(roster.programs[program], u)
			for _, firm := range slices.Compact([]string{rule.Fold(u.Member), rule.Fold(u.Owner)}) {
				if firm != "" {
					roster.firms[firm] = append(roster.firms[firm], u)
				}
			}
		}
		return roster, len(s.Units), nil
	})
}
