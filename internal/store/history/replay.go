package history

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// poolRanOut is the cause of a span in which the daemon's counts were low, and the replay's are not.
const poolRanOut = "pool"

// replay is the part of a verifier that follows the player.
type replay struct {
	player  *store.Player
	exact   bool              // the player's counts are what the daemon's were
	restart *store.Checkpoint // where to go on, once the player stops

	// The last checkpoint that coarsenedBy read, and how often the pool had run out by then.
	asked     journal.File
	coarsened uint64
}

func (v *verifier) visit(s *store.Step) error {
	if v.Problem != nil && s.From.Seq >= v.Problem.Seq {
		return store.Stop
	}
	if s.Kind == journal.Record && v.inGap(s.Record.Seq) {
		return store.Stop
	}
	switch s.Kind {
	case journal.Gap:
		if s.Reason == journal.Damaged && !v.inGap(s.From.Seq+1) {
			v.found(Missing, s.From.Seq+1, "the journal is damaged after event %d and audit record %d: %s", s.From.Position, s.From.Seq, s.Detail)
		}
		v.uncheck(s.From.Position, s.To.Position, string(s.Reason))
	case journal.Events:
		return v.visitEvents(s)
	case journal.Record:
		if s.Record.Seq <= v.seen { // met again after a restart
			return nil
		}
		v.seen = s.Record.Seq
		if s.Record.Kind == record.KindTrigger {
			v.Triggers++
			v.Confirmed++ // until differ says otherwise
		}
		return v.compare(&s.Line)
	}
	return nil
}

func (v *verifier) visitEvents(s *store.Step) error {
	if v.exact {
		v.Events += uint64(len(s.Events))
		return nil
	}
	span := &v.Unchecked[len(v.Unchecked)-1]
	span.To = s.To.Position
	if f, ok := v.checkpointFrom(s.From.Position); ok && f.Position < s.To.Position {
		if point, err := store.ReadCheckpoint(f); err == nil { // else it was pruned just now
			span.To, v.restart = f.Position, point
			return store.Stop
		}
	}
	return nil
}

// checkpointFrom returns the first checkpoint at or after a position.
func (v *verifier) checkpointFrom(position uint64) (journal.File, bool) {
	i, _ := slices.BinarySearchFunc(v.checkpoints, position, func(f journal.File, p uint64) int { return cmp.Compare(f.Position, p) })
	v.checkpoints = v.checkpoints[i:]
	if len(v.checkpoints) == 0 {
		return journal.File{}, false
	}
	return v.checkpoints[0], true
}

func (v *verifier) uncheck(from, to uint64, cause string) {
	if n := len(v.Unchecked); !v.exact && v.Unchecked[n-1].Cause == cause {
		v.Unchecked[n-1].To = to
	} else {
		v.Unchecked = append(v.Unchecked, Span{from, to, cause})
	}
	v.exact, v.player.SkipEvents = false, true
}

func (v *verifier) differ(d store.Difference) {
	if d.Recorded != nil && !d.Recorded.IsWarning() {
		v.Confirmed--
	}
	switch {
	case !v.exact:
	case d.Recorded != nil && d.Recorded.Slack > 0 || v.coarsenedBy(d.At.Position):
		v.uncheck(d.At.Position-1, d.At.Position, poolRanOut)
	case d.Recorded == nil && v.inGap(d.At.Seq+1): // the gap may have held it
	case d.Recorded == nil:
		v.found(Missing, d.At.Seq+1, "a record is missing after audit record %d: at event %d the rule gives %s", d.At.Seq, d.At.Position, describe(d.Replayed))
	default:
		v.found(Different, d.At.Seq, "audit record %d is different: it has %s, and at event %d the rule gives %s",
			d.At.Seq, describe(d.Recorded), d.At.Position, describe(d.Replayed))
	}
}

// differInPlan holds even where events are missing, since a plan depends on none of them.
func (v *verifier) differInPlan(d store.PlanDifference) {
	switch {
	case d.Recorded == nil && v.inGap(d.At.Seq+1): // the gap may have held it
	case d.Recorded == nil:
		v.found(Missing, d.At.Seq+1, "a record is missing after audit record %d: after event %d the rule gives %s", d.At.Seq, d.At.Position, describePlan(d.Replayed))
	default:
		v.found(Different, d.At.Seq, "audit record %d is different: it has %s, and after event %d the rule gives %s",
			d.At.Seq, describePlan(d.Recorded), d.At.Position, describePlan(d.Replayed))
	}
}

func describePlan(r *record.Record) string {
	if r == nil {
		return "nothing"
	}
	return "the " + Describe(r)
}

// coarsenedBy reports whether the daemon's pool ran out between the player's
// start and the first checkpoint from a position on.
func (v *verifier) coarsenedBy(position uint64) bool {
	f, ok := v.checkpointFrom(position)
	if !ok {
		return false
	}
	if f != v.asked {
		v.asked, v.coarsened = f, v.coarsenedAt(f)
	}
	return v.coarsened > v.player.Machine.Stats().Coarsened
}

// coarsenedAt returns 0 for a checkpoint that cannot be read, which then excuses nothing.
func (v *verifier) coarsenedAt(f journal.File) uint64 {
	point, err := store.ReadCheckpoint(f)
	if err != nil {
		return 0
	}
	then, err := v.dir.Play(point)
	if err != nil {
		return 0
	}
	defer then.Close()
	return then.Machine.Stats().Coarsened
}

func describe(v *record.Trigger) string {
	switch {
	case v == nil:
		return "nothing"
	case v.IsWarning():
		return fmt.Sprintf("a warning for %s (%s at %d, limit %d)", v.Target, v.Count, v.Value, v.Limit.Limit)
	}
	return fmt.Sprintf("trigger %d for %s (%s at %d, limit %d, %s)", v.ID, v.Target, v.Count, v.Value, v.Limit.Limit, v.Action)
}
