package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file is the part of a restore that adds the later records and states to the backup.

// isContinuedBy reports whether a state has all that the backup's has, as far as the two can tell. A daemon
// that lost its records and went on from memory has. One that came up from an earlier backup has not.
func (c *catchUp) isContinuedBy(state *Checkpoint) bool {
	theirs, ours := state.Reach, c.own.Reach
	lacksNoMore := theirs.LacksTo == 0 || theirs.LacksFrom > c.end || ours.Lacks(theirs.LacksFrom) && ours.Lacks(min(theirs.LacksTo, c.end))
	return state.Seq >= c.end && lacksNoMore
}

// takeLater takes the records and the states that continue the backup, and sets the others aside.
func (c *catchUp) takeLater() error {
	kin, err := c.Dir.kinshipWith(c.draft.dir, c.end)
	if err != nil {
		return fmt.Errorf("cannot read what is to be replaced: %w", err)
	}
	old, unplayed := c.Dir.lastState()
	m := c.Memory
	memoryContinues := m != nil && kin != otherHistory && m.StateID == c.draft.id && c.isContinuedBy(m.State)
	if kin == otherHistory || kin == gapInHistory && !memoryContinues && !c.isContinuedBy(old) {
		c.warn("%s does not continue the backup, so its blocks are given again as kills, and its counts and limits are dropped", c.Dir)
		if unplayed != nil {
			c.warn("its blocks after record %d are not known: %v", old.Seq, unplayed)
		}
		old.Seq, err = c.Dir.lastCopy(old.Seq)
		c.others = append(c.others, old)
	} else {
		err = inTurn(c.takeSettings, c.takeRecords)
		if err == nil && c.isContinuedBy(old) {
			err = c.takeState(old)
		}
	}
	if err != nil || m == nil {
		return err
	}
	if !memoryContinues {
		c.warn("the run directory does not continue the backup, so its blocks are given again as kills, and engines must open the regions again")
		c.others = append(c.others, m.State)
		return nil
	}
	seq, position := c.draft.Last()
	c.Complete = m.Current && m.State.Seq >= seq && m.State.Position >= position
	for i := range m.Records {
		if last, _ := c.draft.audit.Last(); m.Records[i].Seq > last {
			if err := c.extend(m.Records[i].Seq-1, m.Records[i].Time); err != nil {
				return err
			}
			if err := c.draft.audit.Add(&m.Records[i]); err != nil {
				return err
			}
		}
	}
	return c.takeState(m.State)
}

// takeSettings copies the sound settings that the backup lacks. Later records may name them.
func (c *catchUp) takeSettings() error {
	entries, err := os.ReadDir(c.Dir.path(settingsDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, e := range entries {
		digest, ours := strings.CutSuffix(e.Name(), ".json")
		if !ours || c.draft.dir.HasSettings(digest) {
			continue
		}
		if _, err := c.Dir.Settings(digest); err != nil {
			c.warn("later settings are left out: %v", err)
		} else if err := c.takeFile(settingsDir, e.Name()); err != nil {
			return err
		}
	}
	return nil
}

// takeRole keeps the role that the host has now, since it may have been fenced after the backup.
func (c *catchUp) takeRole() error {
	if role, err := c.Dir.Role(); err != nil {
		c.warn("the host has the backup's role: %v", err)
	} else if role.Name != "" {
		return c.takeFile(roleFile)
	}
	return nil
}

func (c *catchUp) takeFile(names ...string) error {
	content, err := os.ReadFile(c.Dir.path(names...))
	if err != nil {
		return err
	}
	return c.Disk.Replace(c.draft.dir.path(names...), content)
}

func (c *catchUp) takeRecords() error {
	last, err := c.Dir.lastCopy(c.end)
	if err != nil {
		return err
	}
	return c.Dir.withCopies(c.end, func(sources ...audit.Copies) error { return c.extend(last, time.Time{}, sources...) })
}

func (c *catchUp) extend(to uint64, by time.Time, sources ...audit.Copies) error {
	cause := "they were made after the backup of " + c.Taken.UTC().Format(time.RFC3339) + ", which was restored"
	return c.draft.extendWith(to, by, cause, sources...)
}

// takeState makes a checkpoint of a state that is later than the backup's.
func (c *catchUp) takeState(state *Checkpoint) error {
	if state.Rule == nil || state.Seq < c.end {
		return nil
	}
	if err := c.extend(state.Seq, time.Time{}); err != nil {
		return err
	}
	c.draft.raiseLast(state.cursor())
	return c.Disk.Replace(c.draft.dir.path(checkpointDir, state.cursor().FileName(checkpointExtension)), new(checkpointEncoder).encode(state))
}
