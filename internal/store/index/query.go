package index

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A Query picks records. The zero Query picks all; each field that is set must match.
//
// An upload's record does not say whom it concerns. So Topics, LimitOf and Moved pick every upload
// but those that the index knows to have changed nothing for their names, and the caller must look into each.
type Query struct {
	audit.Filter
	// From is the first record's number, and Before the one after the last.
	From, Before uint64
	Trigger      uint64 // a trigger's ID
	// Topics picks the records that any one of them does.
	Topics []Topic
	// LimitOf picks the records that gave one count of a program a limit: set-limits, and planned and reverted limits as they took effect.
	LimitOf *Counted
	// Uploads picks the settings commands. Moved narrows them to those that changed the units of a unit, a group or a firm.
	Uploads bool
	Moved   string
	// NoRoutine leaves out the daemon's book-keeping, which would bury what people did.
	NoRoutine bool
	// NoNotify leaves out the triggers that only notify, and so change no unit's state.
	NoNotify bool
}

// A Topic is the program that a record is about, or a name as in a filter. Exactly one is set.
type Topic struct{ Program, Target, Member string }

// A Reach names the units, groups, members and owners whose limits an upload changed, and those whose rows of the units table it did.
type Reach struct{ Limits, Units []string }

// IsUpload reports whether r is a settings command, an operator's or the daemon's own.
func IsUpload(r *record.Record) bool {
	return r.Kind == record.KindCommand && r.Command.Op == rule.OpSettings
}

// A Counted is one count of a program, as its market names it.
type Counted struct{ Program, Count string }

func (q *Query) end() uint64 {
	if q.Before == 0 {
		return math.MaxUint64
	}
	return q.Before
}

// match has the last word on every record, whether the index or a scan has found it.
func (q *Query) match(r *record.Record) bool {
	switch {
	case r.Seq < q.From, r.Seq >= q.end(), !q.Match(r),
		q.Trigger != 0 && (r.Kind != record.KindTrigger || r.Trigger.ID != q.Trigger),
		q.NoRoutine && routine(r),
		q.NoNotify && notifies(r):
		return false
	case q.Uploads || IsUpload(r):
		return IsUpload(r)
	case q.LimitOf != nil:
		if c := limitOf(r); c == nil || c.Count != q.LimitOf.Count || rule.Fold(c.Program) != rule.Fold(q.LimitOf.Program) {
			return false
		}
	}
	return len(q.Topics) == 0 || slices.ContainsFunc(q.Topics, func(t Topic) bool { return t.covers(r) })
}

func (t Topic) covers(r *record.Record) bool {
	if t.Program != "" {
		return audit.Program(r) != "" && rule.Fold(audit.Program(r)) == rule.Fold(t.Program)
	}
	return rule.Fold(t.Target+t.Member) != "" && (&audit.Filter{Target: t.Target, Member: t.Member}).Match(r)
}

// sieve returns a test that spares a scan the decoding of most lines that q does not pick.
func (q *Query) sieve() func(*audit.Line) bool {
	id := fmt.Appendf(nil, `"id":%d,`, q.Trigger)
	return func(l *audit.Line) bool {
		switch {
		case len(q.Kinds) > 0 && !slices.Contains(q.Kinds, l.Kind),
			q.Trigger != 0 && !bytes.Contains(l.Bytes, id),
			q.LimitOf != nil && !setsLimits(l.Kind),
			q.Uploads && !bytes.Contains(l.Bytes, settingsOp),
			q.NoNotify && l.Kind == record.KindTrigger && bytes.Contains(l.Bytes, notifyAction):
			return false
		}
		return true
	}
}

// A user's text cannot be taken for these, because the quotes in it are escaped.
var (
	notifyAction = fmt.Appendf(nil, `"action":%q`, rule.Notify)
	settingsOp   = fmt.Appendf(nil, `"op":%q`, rule.OpSettings)
)

func notifies(r *record.Record) bool {
	return r.Kind == record.KindTrigger && r.Trigger.Action == rule.Notify
}

func routine(r *record.Record) bool {
	return r.Kind == record.KindRejections || r.Kind == record.KindEngine && r.Engine.Change == record.Acknowledged ||
		r.Kind == record.KindCommand && (r.Command.Op == rule.OpTick || r.Command.Op == rule.OpAddUnit)
}

func setsLimits(k record.Kind) bool {
	return k == record.KindCommand || k == record.KindPlanned || k == record.KindReverted
}

// limitOf returns the count whose limit r sets, or nil.
func limitOf(r *record.Record) *Counted {
	if !setsLimits(r.Kind) || r.Outcome == nil {
		return nil
	}
	if op := r.Command.Op; op == rule.OpSetLimit || op == rule.OpPlanLimit && !r.Outcome.Planned {
		return &Counted{r.Outcome.Program, r.Outcome.Count}
	}
	return nil
}
