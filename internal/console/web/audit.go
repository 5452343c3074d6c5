package web

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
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
	Name        string `json:"name"` // the account; for mwrpctl, the Unix user; or the member that killed its own unit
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
	// Gaps say which records the log has lost, the latest last. Any of them may have belonged here.
	Gaps []string `json:"gaps,omitempty"`
}

func newActor(by *record.Actor) *actor {
	if by == nil {
		return nil
	}
	name := cmp.Or(by.Account, by.User)
	if by.Member != "" && by.Account != "" {
		name += " of member " + by.Member
	} else if by.Member != "" {
		name += " " + by.Member
	}
	return &actor{name, by.Reason, by.RequestedBy, by.ProposedBy, by.Host}
}

func newEntry(e *trail.Entry) entry {
	bare, r := *e, *e.Record
	bare.Record, r.By = &r, nil // the page shows who acted on a line of its own
	out := entry{Seq: r.Seq, Time: r.Time, Kind: r.Kind, Text: history.DescribeEntry(&bare), Program: audit.Program(&r), By: newActor(e.By)}
	if r.Trigger != nil {
		out.Trigger = r.Trigger.ID
	}
	return out
}

func stateDir(now *live.Reading) (store.Dir, error) {
	if now.Err != nil {
		return "", now.Err
	}
	return store.OpenDir(now.Daemon.StateDir)
}

// programAsked returns the program whose audit trail the request asks for. With none it is about all that the account may see.
func (r *request) programAsked(now *live.Reading) (string, error) {
	name := r.query("program")
	if name == "" {
		return "", nil
	}
	p, err := r.programNamed(now, name)
	if err != nil {
		return "", err
	}
	return p.Name, nil
}

// openTrail returns a trail as the request's account may see it.
func (s *Server) openTrail(r *request, dir store.Dir, log *index.Log, q trail.Query) (*trail.Trail, error) {
	if r.member {
		q.Viewer = r.account.Member
	}
	return s.lookups.trailsOf(dir).Open(log, q)
}

// maxGaps bounds the holes that an answer lists.
const maxGaps = 20

// gaps puts the latest holes into words. A member is not told the cause, which is free text.
func (s scope) gaps(holes []audit.Hole) (texts []string) {
	if more := len(holes) - maxGaps; more > 0 {
		texts, holes = []string{fmt.Sprintf("the audit log lacks records in %d earlier places", more)}, holes[more:]
	}
	for _, h := range holes {
		if s.member {
			texts = append(texts, h.Missing())
		} else {
			texts = append(texts, h.String())
		}
	}
	return texts
}

func (s *Server) audit(r *request) (any, error) {
	now := s.source.Read()
	limit, badLimit := r.number("limit", usualPage, maxPage)
	before, badBefore := r.number("before", math.MaxInt, math.MaxInt)
	program, badName := r.programAsked(now)
	dir, badDir := stateDir(now)
	if err := cmp.Or(badLimit, badBefore, badName, badDir); err != nil {
		return nil, err
	}
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	t, err := s.openTrail(r, dir, log, trail.Query{Program: program, Before: max(uint64(before), 1), NoRoutine: true})
	if err != nil {
		return nil, err
	}
	out, met := &auditPage{Rows: []entry{}}, 0
	err = log.Back(t.Candidates(), func(rec *record.Record) error {
		// A member may not see them all, so the search has a bound of its own.
		if len(out.Rows) == limit || met == 2*maxPage {
			out.Older = rec.Seq + 1
			return store.Stop
		}
		met++
		if seen := t.Entry(rec); seen != nil {
			out.Rows = append(out.Rows, newEntry(seen))
		}
		return nil
	})
	if err != nil && !errors.Is(err, store.Stop) {
		return nil, err
	}
	holes, last, err := log.Holes()
	out.Gaps, out.Through = r.gaps(holes), last
	return out, err
}
