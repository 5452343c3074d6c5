package web

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A topic is what records are looked up by: a program, a member or, if it is zero, anything.
type topic struct{ program, member string }

// A trail indexes the audit log, which is kept for good, so that only the first
// request reads it all. It holds only the records' numbers.
type trail struct {
	mu       sync.Mutex
	id       [16]byte // of the state directory
	last     uint64
	topics   map[topic][]uint64
	triggers map[uint64]uint64 // from a trigger's ID to its record
}

// open brings the index up to date, calls look with it locked, and returns a reader of the log.
func (t *trail) open(dir store.Dir, look func()) (*audit.Reader, error) {
	id, err := dir.ID()
	if err != nil {
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.topics == nil || id != t.id {
		t.id, t.last, t.topics, t.triggers = id, 0, map[topic][]uint64{}, map[uint64]uint64{}
	}
	log, err := audit.Open(dir.Audit(), t.last+1)
	if err != nil {
		return nil, err
	}
	for {
		rec, err := next(log)
		if errors.Is(err, io.EOF) {
			look()
			return log, nil
		} else if err == nil && rec.Seq != t.last+1 {
			err = fmt.Errorf("%s lacks record %d: run mwrpctl verify", dir.Audit(), t.last+1)
		}
		if err != nil {
			return nil, errors.Join(err, log.Close())
		}
		t.add(rec)
	}
}

func next(log *audit.Reader) (*record.Record, error) {
	line, err := log.Next()
	if err != nil {
		return nil, err
	}
	return line.Record()
}

func recordAt(log *audit.Reader, seq uint64) (*record.Record, error) {
	if err := log.MoveTo(seq); err != nil {
		return nil, err
	}
	return next(log)
}

func (t *trail) add(r *record.Record) {
	t.last = r.Seq
	if routine(r) {
		return
	}
	program, members := "", []string(nil)
	if v := r.Trigger; v != nil {
		program, members = v.Program, []string{v.Member}
		if !v.IsWarning() {
			t.triggers[v.ID] = r.Seq
		}
	} else if r.Outcome != nil {
		program, members = r.Outcome.Program, r.Outcome.Members
	}
	topics := []topic{{program: rule.Fold(program)}}
	for _, member := range members {
		topics = append(topics, topic{member: rule.Fold(member)})
	}
	for _, about := range append(slices.DeleteFunc(topics, func(t topic) bool { return t == topic{} }), topic{}) {
		t.topics[about] = append(t.topics[about], r.Seq)
	}
}

// routine reports the daemon's book-keeping, which would bury what people did.
func routine(r *record.Record) bool {
	return r.Engine != nil && r.Engine.Change == record.Acknowledged ||
		r.Command != nil && (r.Command.Op == rule.OpTick || r.Command.Op == rule.OpAddUnit)
}

// before returns the numbers, newest first, of the last n records on any of the
// topics that are below seq.
func (t *trail) before(topics []topic, seq uint64, n int) (found []uint64) {
	for _, about := range topics {
		all := t.topics[about]
		end, _ := slices.BinarySearch(all, seq)
		found = append(found, all[max(0, end-n):end]...)
	}
	slices.Sort(found)
	slices.Reverse(found)
	found = slices.Compact(found)
	return found[:min(len(found), n)]
}
