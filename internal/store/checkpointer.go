package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/store/journal"
)

const (
	// checkpointPause is the least time between checkpoints that gaps, lost records or retention ask for.
	checkpointPause = time.Second
	// busyFor is how long the daemon may fail to give a checkpoint before that is a failure.
	busyFor       = 10 * time.Second
	pruneInterval = time.Minute
)

// A checkpointer is the job that writes checkpoints and prunes.
type checkpointer struct {
	*recorder
	encoder checkpointEncoder
	pruner  pruner
	newest  journal.Cursor
	// taken is zero at first, so each start brings a checkpoint: there may have
	// been a recovery, or a gap just before a kill.
	taken, pruned time.Time
	wanted        bool      // retention needs one
	busySince     time.Time // zero unless the daemon gave none when it was last asked
	repaired      uint64    // the repairs of the state directory that the newest came after
	failed        error
}

func (c *checkpointer) step(ctx context.Context) error {
	if c.due() {
		c.failed = c.take(ctx)
	}
	if c.rotated.Swap(false) || time.Since(c.pruned) > pruneInterval {
		c.pruned = time.Now()
		wanted, err := c.pruner.prune(c.cfg, c.pruned)
		c.wanted = wanted
		if err != nil {
			c.pruned = time.Time{}
			return errors.Join(c.failed, err)
		}
	}
	return c.failed
}

// take writes a checkpoint. A daemon that is too busy to give one is asked again at the next step.
func (c *checkpointer) take(ctx context.Context) error {
	lost := c.lost.Load()
	point, err := c.src.Checkpoint()
	if err != nil {
		c.busySince = cmp.Or(c.busySince, time.Now())
		if time.Since(c.busySince) > busyFor {
			return fmt.Errorf("no checkpoint could be taken for more than %v: %w", busyFor, err)
		}
		return c.failed
	}
	c.busySince = time.Time{}
	err = c.awaitLogs(ctx, point)
	if err == nil {
		err = c.write(point)
	}
	if err == nil {
		c.update(func() { c.covered = lost })
	}
	return err
}

func (c *checkpointer) due() bool {
	c.alarming.Lock()
	urgent := c.gapAlarm || c.failed != nil || c.repaired != c.disturbances.repaired.Load()
	c.alarming.Unlock()
	c.mu.Lock()
	changed, failing := c.audited != c.newest, c.failure[auditJob] != nil
	urgent = urgent || c.lost.Load() != c.covered
	c.mu.Unlock()
	if failing {
		return false // it could not be written, and copying the state makes garbage
	}
	since := time.Since(c.taken)
	return c.taken.IsZero() || (urgent || c.wanted && changed) && since >= checkpointPause || changed && since >= c.cfg.CheckpointInterval
}

// awaitLogs keeps a checkpoint from reflecting a record that a power loss could
// take back. It waits for the journal too, unless that is failing. It gives up
// if the audit log is failing, since pruning may be what that is waiting for.
func (c *checkpointer) awaitLogs(ctx context.Context, point *Checkpoint) (failure error) {
	err := c.await(ctx, func() bool {
		if c.audited.Seq < point.Seq || c.audited.Position < point.Position {
			failure = c.failure[auditJob]
			return failure != nil
		}
		return !c.cfg.Enabled || c.synced.Position >= point.Position || c.failure[journalJob] != nil
	})
	return cmp.Or(err, failure)
}

func (c *checkpointer) write(point *Checkpoint) error {
	at := point.cursor()
	c.taken, c.pruned = time.Now(), time.Time{}
	path, repaired := c.dir.path(checkpointDir, at.FileName(checkpointExtension)), c.disturbances.repaired.Load()
	if err := c.disk.Put(path, c.encoder.encode(point)); err != nil {
		return err
	}
	c.disturbances.placed(checkpointDir, path) // even if the sync fails, or the keeper would take it for somebody else's file
	if err := c.disk.SyncDir(c.dir.path(checkpointDir)); err != nil {
		return err
	}
	c.newest, c.wanted, c.repaired = at, false, repaired
	c.update(func() { c.raiseLast(at) })
	c.alarming.Lock()
	defer c.alarming.Unlock()
	if at.Position >= c.gapEnd {
		c.gapAlarm = false
		c.src.Alarm(AlarmJournalGap, "")
	}
	return nil
}
