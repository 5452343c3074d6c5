package upload

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// This file finds the temporary limits that outlast an upload. They are no part of any settings, so only the log has them.

// maxTopics is the number of programs above which one pass over all commands is cheaper than a look-up for each.
const maxTopics = 64

// MarkWaiting returns some of an upload's changes as they are to be shown: each limit says which temporary
// one stays in force ahead of it, and a default that is Unchanged is left out unless there is one.
// It reads the log, so give it only the changes that are wanted. It writes to the slice.
func (r *Reader) MarkWaiting(upload *record.Record, changes []Change) ([]Change, error) {
	open := map[countKey]*Change{}
	for i, c := range changes {
		if c.Kind == settings.Limit && c.count != rule.Manual {
			open[keyOf(c.Name, c.count)] = &changes[i]
		}
	}
	if err := r.markWaiting(upload, open); err != nil {
		return nil, fmt.Errorf("the temporary limits at the time are not known: %w", err)
	}
	return slices.DeleteFunc(changes, func(c Change) bool { return c.usual && c.Waits.IsZero() }), nil
}

func (r *Reader) markWaiting(upload *record.Record, open map[countKey]*Change) error {
	if len(open) == 0 {
		return nil
	}
	log, err := r.records.OpenLog()
	if err != nil {
		return err
	}
	defer log.Close()
	// Whatever gives a count a limit ends the temporary one before it, so only the newest such record matters.
	running := map[*Change]*record.Record{}
	_, err = log.Newest(limitsBefore(upload, open), func(set *record.Record) (done bool) {
		if set.Outcome == nil || set.Outcome.Count == "" || set.Outcome.Planned {
			return false
		}
		key := keyOf(set.Outcome.Program, set.Command.Count)
		if c := open[key]; c != nil && set.Command.Until > timeOf(upload) {
			running[c] = set
		}
		delete(open, key)
		return len(open) == 0
	})
	if err != nil {
		return err
	}
	for c, set := range running {
		if ended, err := r.countWent(log, c, set, upload); err != nil {
			return err
		} else if ended {
			continue
		}
		end := time.Unix(0, set.Command.Until)
		if !c.nextPlan.IsZero() && c.nextPlan.Before(end) {
			end = c.nextPlan
		}
		c.Waits, c.Temporary = end.In(upload.Time.Location()), set.Command.Limit
	}
	return nil
}

// limitsBefore picks the records before an upload that may have given these counts a limit.
func limitsBefore(upload *record.Record, counts map[countKey]*Change) index.Query {
	q := index.Query{Before: upload.Seq, NoRoutine: true, Filter: audit.Filter{
		Kinds: []record.Kind{record.KindCommand, record.KindPlanned, record.KindReverted}, Ops: []rule.Op{rule.OpSetLimit, rule.OpPlanLimit},
	}}
	for count := range counts {
		if topic := (index.Topic{Program: count.program}); !slices.Contains(q.Topics, topic) {
			q.Topics = append(q.Topics, topic)
		}
		if len(q.Topics) > maxTopics {
			q.Topics = nil
			break
		}
	}
	return q
}

// countWent reports whether an upload between a set-limit and this one did away with its count. That ends a temporary limit with no record.
func (r *Reader) countWent(log *index.Log, c *Change, set, upload *record.Record) (went bool, err error) {
	name := rule.Fold(set.Outcome.Program)
	alone := slices.ContainsFunc(set.Outcome.Units, func(unit string) bool { return rule.Fold(unit) == name })
	k, _ := c.count.CounterOn(c.After[0].Market)
	var unread error
	found, err := log.Newest(index.Query{Uploads: true, Moved: name, From: set.Seq + 1, Before: upload.Seq}, func(between *record.Record) bool {
		var roster *Roster
		roster, unread = r.Roster(between)
		if unread != nil {
			return true
		}
		market := rule.ISE // where a lone unit goes on if it is left out
		if units := roster.programs[name]; units != nil {
			market = units[0].Market
		} else if !alone || roster.units[name] != nil {
			return true
		}
		_, counted := k.CountOn(market)
		return !counted
	})
	return found != nil, cmp.Or(err, unread)
}
