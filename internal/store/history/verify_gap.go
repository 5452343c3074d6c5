package history

import (
	"errors"
	"io"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// recordsLost is the cause of a span that a recorded gap in the audit log keeps from being replayed.
const recordsLost = "gap"

func (v *verifier) inGap(seq uint64) bool {
	return slices.ContainsFunc(v.Gaps, func(h audit.Hole) bool { return h.From <= seq && seq <= h.To })
}

// passGap moves the replay to the first checkpoint after a recorded gap, since nothing else has the
// effects of the lost records. The triggers before that are counted, and not confirmed.
func (v *verifier) passGap(gap audit.Hole) error {
	end, position := v.Records, gap.Position
	for _, f := range v.checkpoints {
		if f.Seq < gap.To {
			continue
		}
		if point, err := store.ReadCheckpoint(f); err == nil { // else it was pruned just now
			v.restart, end, position = point, f.Seq, f.Position
			break
		}
	}
	for v.seen < end {
		line, err := v.lines.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, audit.ErrDamaged) { // which the chain's check has named
			break
		} else if err != nil {
			return err
		}
		v.seen, position = line.Seq, max(position, line.Position)
		if line.Kind == record.KindTrigger {
			v.Triggers++
		}
	}
	if from := v.player.State.Position; position > from {
		v.uncheck(from, position, recordsLost)
	}
	return nil
}
