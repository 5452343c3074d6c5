package store

import (
	"context"
	"time"

	"github.com/mwrp/mwrp/internal/store/journal"
)

const (
	// checkpointPause is the least time between checkpoints that gaps, lost records or retention ask for.
	checkpointPause = time.Second
	pruneInterval   = time.Minute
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
	wanted        bool   // retention needs one
	covered       uint64 // the lost records whose effects the newest holds
	failed        error
}

func (c *checkpointer) step(ctx context.Context) error {
	if c.due() {
		lost := c.lost.Load()
		// A daemon that is too busy is asked again at the next step.
		if point, err := c.src.Checkpoint(); err == nil {
			if err := c.awaitLogs(ctx, point); err != nil {
				return err
			}
			c.failed = c.write(point)
			if c.failed == nil {
				c.covered = lost
			}
		}
	}
	if c.rotated.Swap(false) || time.Since(c.pruned) > pruneInterval {
		c.pruned = time.Now()
		wanted, err := c.pruner.prune(c.cfg, c.pruned)
		c.wanted = wanted
		if err != nil {
			c.pruned = time.Time{}
			return err
		}
	}
	return c.failed
}

func (c *checkpointer) due() bool {
	c.alarming.Lock()
	urgent := c.gapAlarm || c.failed != nil || c.lost.Load() != c.covered
	c.alarming.Unlock()
	c.mu.Lock()
	changed := c.audited != c.newest
	c.mu.Unlock()
	since := time.Since(c.taken)
	return c.taken.IsZero() || (urgent || c.wanted && changed) && since >= checkpointPause || changed && since >= c.cfg.CheckpointInterval
}

// awaitLogs keeps a checkpoint from reflecting a record that a power loss could
// take back. It waits for the journal too, unless that is failing.
func (c *checkpointer) awaitLogs(ctx context.Context, point *Checkpoint) error {
	return c.await(ctx, func() bool {
		return c.audited.Seq >= point.Seq && c.audited.Position >= point.Position &&
			(!c.cfg.Enabled || c.synced.Position >= point.Position || c.failure[journalJob] != nil)
	})
}

func (c *checkpointer) write(point *Checkpoint) error {
	at := point.cursor()
	c.taken, c.pruned = time.Now(), time.Time{}
	if err := c.disk.Replace(c.dir.path(checkpointDir, at.FileName(checkpointExtension)), c.encoder.encode(point)); err != nil {
		return err
	}
	c.newest, c.wanted = at, false
	c.update(func() { c.raiseLast(at) })
	c.alarming.Lock()
	defer c.alarming.Unlock()
	if at.Position >= c.gapEnd {
		c.gapAlarm = false
		c.src.Alarm(AlarmJournalGap, "")
	}
	return nil
}
