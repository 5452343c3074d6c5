package webhook

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
)

// A watcher follows the end of the log for a sender. It alone changes the sender's trails and the mark of the log.
type watcher struct {
	*Sender
	located time.Time
	seen    fs.FileInfo // the log, before it was last read; nil until then
}

// news says whom some new records may concern, by folded name.
type news struct {
	everyone        bool
	members, groups map[string]bool
}

func (n *news) add(r *record.Record) {
	if typeOf(r) == "" {
		return
	}
	n.everyone = n.everyone || index.IsUpload(r)
	n.groups[rule.Fold(trail.WholeProgram(r))] = true
	_, members := audit.Names(r)
	for _, member := range members {
		n.members[rule.Fold(member)] = true
	}
}

// concerns needs the sender's mutex.
func (n *news) concerns(f *feed) bool {
	for group := range f.groups {
		if group != "" && n.groups[group] {
			return true
		}
	}
	return n.everyone || n.members[f.key] || f.groups == nil && len(n.groups) > 0
}

// look reads what the log has gained, and wakes the feeds that have something to send.
func (w *watcher) look() error {
	dir, err := w.locate()
	if err != nil {
		return err
	}
	info, err := os.Stat(dir.Audit())
	if err != nil || w.seen != nil && os.SameFile(info, w.seen) && info.Size() == w.seen.Size() && info.ModTime().Equal(w.seen.ModTime()) {
		return err
	}
	n := &news{everyone: w.seen == nil, members: map[string]bool{}, groups: map[string]bool{}}
	change, err := w.readOn(dir, n)
	if err != nil {
		return err
	}
	if err := w.save(change); err != nil {
		w.opt.Log.Debug("the cursors are not saved yet", "cause", err) // the next save tries again, and raises the alarm
	}
	w.seen = info
	w.locked(func() {
		for _, f := range w.feeds {
			if n.concerns(f) {
				f.rouse()
			}
		}
	})
	return nil
}

func (w *watcher) locate() (store.Dir, error) {
	if w.trails != nil && time.Since(w.located) < w.pace.locate {
		return w.trails.Dir(), nil
	}
	dir, err := w.opt.StateDir()
	w.located = time.Now()
	if err == nil && (w.trails == nil || w.trails.Dir() != dir) {
		w.locked(func() { w.trails = trail.NewReader(dir) })
	} else if w.trails == nil {
		return "", err
	}
	return w.trails.Dir(), nil
}

// readOn reads the log from its mark, and returns what that does to the cursors.
func (w *watcher) readOn(dir store.Dir, n *news) (change func(*progress), err error) {
	var was, head audit.Mark
	places := map[string]cursor{} // of the members that have none yet
	w.locked(func() {
		was = w.progress.Log
		for key, c := range w.progress.Members {
			if c.New {
				places[key] = c
			}
		}
	})
	if was.Seq > 0 {
		head, err = was.ReadOn(dir.Audit(), n.add, func(h audit.Hole) {
			n.everyone = true
			w.opt.Log.Warn("members are being told that the audit log has lost records", "gap", h.String())
		})
	}
	replaced := errors.Is(err, audit.ErrReplaced)
	if replaced {
		w.opt.Log.Warn("members are being told that the audit log was replaced by one that lacks a record", "record", was.Seq)
	}
	if replaced || was.Seq == 0 {
		n.everyone = true
		head, err = audit.LastMark(dir.Audit())
	}
	if err != nil {
		return nil, err
	}
	for key, c := range places {
		through, err := lastKnown(dir, head.Seq, c.Time)
		if err != nil {
			return nil, err
		}
		places[key] = cursor{Through: through, Time: slices.MinFunc([]time.Time{c.Time, head.Time}, time.Time.Compare)}
	}
	return func(p *progress) {
		p.Log = head
		for key, c := range p.Members {
			if c.New {
				p.Members[key] = places[key]
			} else if replaced {
				c.Replaced = &was
				p.Members[key] = c
			}
		}
	}, nil
}

// lastKnown returns the last record, up to the one numbered through, that comes before any of a time later
// than t. A restored log may give a number again, so there a record is new if its number or its time is higher.
func lastKnown(dir store.Dir, through uint64, t time.Time) (uint64, error) {
	log, err := dir.OpenLog()
	if err != nil {
		return 0, err
	}
	defer log.Close()
	q := index.Query{Filter: audit.Filter{Since: t.Add(1)}, Before: through + 1}
	err = log.Each(q, func(r *record.Record) error { through = r.Seq - 1; return store.Stop }, func(audit.Hole) error { return nil })
	if errors.Is(err, store.Stop) {
		err = nil
	}
	return through, err
}
