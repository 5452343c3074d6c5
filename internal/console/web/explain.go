package web

import (
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/index"
)

// An explanation is the part of a history.Explanation that never changes.
type explanation struct {
	Trigger uint64     `json:"trigger"`
	Time    time.Time  `json:"time"`
	Target  string     `json:"target"`
	Program string     `json:"program"`
	Count   rule.Count `json:"count"`
	Value   uint64     `json:"value,omitempty"`
	rule.Limit
	Shadow       bool            `json:"shadow"`
	By           *actor          `json:"by,omitempty"`
	LimitSet     *entry          `json:"limit_set,omitempty"`
	LimitPlanned *entry          `json:"limit_planned,omitempty"`
	Window       *store.Evidence `json:"window,omitempty"`
	Gaps         []string        `json:"gaps,omitempty"` // as on a page of the audit trail
}

func (s *Server) trigger(r *request) (any, error) {
	id, err := strconv.ParseUint(r.PathValue("id"), 10, 64)
	if err != nil {
		return nil, invalid("trigger %.40q is not valid: expected a number", r.PathValue("id"))
	}
	now := s.source.Read()
	dir, err := stateDir(now)
	if err != nil {
		return nil, err
	}
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	rec, err := log.Newest(index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindTrigger}}, Trigger: id}, nil)
	if err != nil {
		return nil, err
	}
	holes, _, err := log.Holes()
	if err != nil {
		return nil, err
	}
	if rec != nil {
		rec = r.record(now, rec)
	}
	gaps := r.gaps(holes)
	if missing := rec == nil || id == 0; missing && len(gaps) > 0 {
		return nil, refuse(http.StatusNotFound, "there is no record of trigger %d, and %s", id, gaps[len(gaps)-1])
	} else if missing {
		return nil, refuse(http.StatusNotFound, "there is no record of trigger %d", id)
	}
	e, err := s.reasons.explain(dir, rec)
	if err != nil {
		return nil, err
	}
	out := r.explanation(now, rec, e)
	out.Gaps = gaps
	return out, nil
}

// explanation returns what the scope may see of e, given what it may see of its record.
func (s scope) explanation(now *live.Reading, rec *record.Record, e *history.Explanation) *explanation {
	v := rec.Trigger
	out := &explanation{
		Trigger: v.ID, Time: rec.Time, Target: v.Target, Program: v.Program, Count: v.Count, Value: v.Value, Limit: v.Limit,
		Shadow: v.Shadow, By: newActor(rec.By), Window: e.Window,
	}
	out.LimitSet, out.LimitPlanned = s.entry(now, e.LimitSet), s.entry(now, e.LimitPlanned)
	if w := e.Window; w != nil {
		out.Window = s.window(now, w, v.Owner != "")
	}
	return out
}

// entry returns what the scope may see of rec, which may be nil.
func (s scope) entry(now *live.Reading, rec *record.Record) *entry {
	if rec != nil {
		rec = s.record(now, rec)
	}
	if rec == nil {
		return nil
	}
	return new(newEntry(rec))
}

// window returns the evidence as the scope may see it.
func (s scope) window(now *live.Reading, w *store.Evidence, shared bool) *store.Evidence {
	seen := &store.Evidence{Trigger: w.Trigger, Seq: w.Seq, From: w.From, To: w.To, Units: []store.Share{}, Series: []store.Point{}}
	for _, share := range w.Units {
		if s.seesUnit(now, share.Unit) {
			seen.Units = append(seen.Units, share)
		}
	}
	if !s.member || !shared && len(seen.Units) == len(w.Units) {
		seen.Series, seen.Missing, seen.Dropped = append(seen.Series, w.Series...), w.Missing, w.Dropped
	}
	if c := w.Crossed; !s.member {
		seen.Crossed, seen.Fault = c, w.Fault
	} else if c != nil && s.seesUnit(now, c.Unit) { // without its contra, and the engine's numbers
		seen.Crossed = &store.Breach{Time: c.Time, Kind: c.Kind, Book: c.Book, Unit: c.Unit, Amount: c.Amount, Value: c.Value}
	}
	return seen
}

// explanations remembers recent ones: each may read the journal, and the
// whole desk asks about the same trigger at once.
type explanations struct {
	mu    sync.Mutex
	known map[triggerKey]*history.Explanation
}

// A triggerKey has the time, because a log that was restored from a backup may give an ID again.
type triggerKey struct {
	dir  [16]byte
	id   uint64
	time int64
}

const maxExplanations = 256

func (x *explanations) explain(dir store.Dir, trigger *record.Record) (*history.Explanation, error) {
	dirID, err := dir.ID()
	if err != nil {
		return nil, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	key := triggerKey{dirID, trigger.Trigger.ID, trigger.Time.UnixNano()}
	if e := x.known[key]; e != nil {
		return e, nil
	}
	e, err := history.Explain(dir, "", key.id)
	if err != nil || len(e.Gaps) > 0 || e.Window != nil && (e.Window.Missing > 0 || e.Window.Fault != "") { // the log may yet be mended, and the journal catch up
		return e, err
	}
	if x.known == nil || len(x.known) == maxExplanations {
		x.known = map[triggerKey]*history.Explanation{}
	}
	x.known[key] = e
	return e, nil
}
