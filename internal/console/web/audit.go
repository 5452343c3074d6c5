package web

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/history"
)

// An entry is an audit record, in words.
type entry struct {
	Seq     uint64      `json:"seq"`
	Time    time.Time   `json:"time"`
	Kind    record.Kind `json:"kind"`
	Text    string      `json:"text"`
	Program string      `json:"program,omitempty"`
	Trigger uint64      `json:"trigger,omitempty"`
	By      *actor      `json:"by,omitempty"`
}

type actor struct {
	Name        string `json:"name"` // the account or, for mwrpctl, the Unix user
	Reason      string `json:"reason"`
	RequestedBy string `json:"requested_by,omitempty"`
	ProposedBy  string `json:"proposed_by,omitempty"`
	Host        string `json:"host,omitempty"`
}

type auditPage struct {
	Rows []entry `json:"rows"`
	// Older is the value of before for the next page, if there may be one.
	Older uint64 `json:"older,omitempty"`
	// Through is the last record that is on disk, which may lag the daemon's.
	Through uint64 `json:"through"`
}

func newActor(by *record.Actor) *actor {
	if by == nil {
		return nil
	}
	return &actor{cmp.Or(by.Account, by.User), by.Reason, by.RequestedBy, by.ProposedBy, by.Host}
}

func newEntry(r *record.Record) entry {
	bare := *r
	bare.By = nil
	e := entry{Seq: r.Seq, Time: r.Time, Kind: r.Kind, Text: history.Describe(&bare), By: newActor(r.By)}
	if r.Outcome != nil {
		e.Program = r.Outcome.Program
	}
	if v := r.Trigger; v != nil {
		e.Program, e.Trigger = v.Program, v.ID
		if v.Value == 0 && !v.IsKill() { // withheld
			e.Text = fmt.Sprintf("%s: %s %s, whose limit is %s", r.Kind, v.Target, v.Count, settings.Describe(v.Limit))
		}
	}
	return e
}

func stateDir(now *live.Reading) (store.Dir, error) {
	if now.Err != nil {
		return "", now.Err
	}
	return store.OpenDir(now.Daemon.StateDir)
}

// topics returns what the request's audit trail is about.
func (r *request) topics(now *live.Reading) ([]topic, error) {
	if name := r.query("program"); name != "" {
		p, err := r.programNamed(now, name)
		if err != nil {
			return nil, err
		}
		return []topic{{program: rule.Fold(p.Name)}}, nil
	}
	topics := []topic{{member: r.firm}}
	for _, p := range now.Index().Programs {
		if r.shares(p) && len(r.unitsOf(p)) > 0 {
			topics = append(topics, topic{program: rule.Fold(p.Name)})
		}
	}
	return topics, nil
}

func (s *Server) audit(r *request) (any, error) {
	now := s.source.Read()
	limit, badLimit := r.number("limit", usualPage, maxPage)
	before, badBefore := r.number("before", math.MaxInt, math.MaxInt)
	topics, badName := r.topics(now)
	dir, badDir := stateDir(now)
	if err := cmp.Or(badLimit, badBefore, badName, badDir); err != nil {
		return nil, err
	}
	out := &auditPage{Rows: []entry{}}
	var numbers []uint64 // more than a page, because a member may not see them all
	log, err := s.trail.open(dir, func() { numbers, out.Through = s.trail.before(topics, uint64(before), 2*maxPage+1), s.trail.last })
	if err != nil {
		return nil, err
	}
	defer log.Close()
	for i, seq := range numbers {
		if len(out.Rows) == limit || i == 2*maxPage {
			out.Older = seq + 1
			break
		}
		rec, err := recordAt(log, seq)
		if err != nil {
			return nil, err
		}
		rec = r.record(now, rec)
		if rec != nil {
			out.Rows = append(out.Rows, newEntry(rec))
		}
	}
	return out, nil
}
