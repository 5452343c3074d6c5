package web

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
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
	LimitSet     *entry          `json:"limit_set,omitempty"` // an operator's upload too
	LimitPlanned *entry          `json:"limit_planned,omitempty"`
	LimitResumed time.Time       `json:"limit_resumed,omitzero"`
	LimitUnknown string          `json:"limit_unknown,omitempty"`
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
	t, seen, err := s.seenTrigger(r, now, dir, log, rec)
	if err != nil {
		return nil, err
	}
	gaps := r.gaps(holes)
	if missing := seen == nil || id == 0; missing && len(gaps) > 0 {
		return nil, refuse(http.StatusNotFound, "there is no record of trigger %d, and %s", id, gaps[len(gaps)-1])
	} else if missing {
		return nil, refuse(http.StatusNotFound, "there is no record of trigger %d", id)
	}
	e, err := s.lookups.explain(dir, rec)
	if err != nil {
		return nil, err
	}
	out := r.explanation(now, t, seen, e)
	// The events were others' if the trigger was inherited, or if its value is withheld because the program has changed hands.
	if v := seen.Trigger; t.Entry(rec) == nil || v.Owner == "" && v.Value != rec.Trigger.Value {
		out.Window = nil
	}
	out.Gaps = gaps
	return out, nil
}

// seenTrigger returns the trail of a trigger's program, and what the account may see of the trigger. Both are nil if rec is.
func (s *Server) seenTrigger(r *request, now *live.Reading, dir store.Dir, log *index.Log, rec *record.Record) (*trail.Trail, *trail.Entry, error) {
	if rec == nil {
		return nil, nil, nil
	}
	t, err := s.openTrail(r, dir, log, trail.Query{Program: rec.Trigger.Program})
	if err != nil {
		return nil, nil, err
	}
	seen := t.Entry(rec)
	is := func(c *rule.Cause) bool { return c != nil && c.Trigger == rec.Trigger.ID }
	if seen == nil && slices.ContainsFunc(now.Index().Units, func(u *live.Unit) bool { return r.sees(u) && (is(u.Cause) || is(u.QuotesCause)) }) {
		seen = t.Inherited(rec)
	}
	return t, seen, nil
}

// explanation returns what the scope may see of e, given what it may see of its record.
func (s scope) explanation(now *live.Reading, t *trail.Trail, rec *trail.Entry, e *history.Explanation) *explanation {
	v := rec.Trigger
	out := &explanation{
		Trigger: v.ID, Time: rec.Time, Target: v.Target, Program: v.Program, Count: v.Count, Value: v.Value, Limit: v.Limit,
		Shadow: v.Shadow, By: newActor(rec.By), LimitResumed: e.LimitResumed, LimitUnknown: e.LimitUnknown,
	}
	out.LimitSet, out.LimitPlanned = entryIn(t, e.LimitSet), entryIn(t, e.LimitPlanned)
	if e.LimitUploaded != nil && e.LimitUploaded.By != nil { // the daemon's own files are "the exchange's settings"
		out.LimitSet = entryIn(t, e.LimitUploaded)
	}
	if s.member && e.LimitUnknown != "" { // it may name a path
		out.LimitUnknown = "the exchange's records cannot be read"
	}
	if w := e.Window; w != nil {
		out.Window = s.window(now, w, v.Owner != "")
	}
	return out
}

// entryIn returns what a trail has of rec, which may be nil.
func entryIn(t *trail.Trail, rec *record.Record) *entry {
	if rec == nil {
		return nil
	}
	if seen := t.Entry(rec); seen != nil {
		return new(newEntry(seen))
	}
	return nil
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
