package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// Unless a run directory says how far the daemon had come, a restore leaves out as many numbers as it could
// have used since the backup. They grow with the time, so two restores of one backup do not meet either.
const (
	recordsPerMillisecond = 1_000 // several times what the audit log can take
	eventsPerMillisecond  = 100_000
)

// A catchUp adds to a copy of a backup what the old directory and the run directory know of the time since.
//
//	they are …                  so the restore takes
//	of the backup's history     their records, and the latest of their states
//	of another history          their blocks, as new kills
type catchUp struct {
	*Restore
	Restored
	draft  *Store
	end    uint64        // the backup's last record
	own    *Checkpoint   // the backup's last state
	others []*Checkpoint // the states of other histories
	player *Player
}

func (c *catchUp) run() error {
	c.end, _ = c.draft.Last()
	if err := c.draft.extendAudit(c.end, time.Time{}); err != nil {
		return err
	}
	c.own, _ = c.draft.dir.lastState() // if it cannot be played, play says why
	return inTurn(c.takeLater, c.setNumbersAside, c.play, c.takeRole, c.describe, c.warnOfOpened)
}

// inTurn takes the steps until one fails.
func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (c *catchUp) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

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

// milliseconds returns the time since the backup, rounded up.
func (c *catchUp) milliseconds() uint64 { return uint64(c.Now.Sub(c.Current).Milliseconds()) + 1 }

// setNumbersAside records a gap that covers every number that may have been given. The player does as much for the triggers' IDs.
func (c *catchUp) setNumbersAside() error {
	c.Known, _ = c.draft.Last()
	if c.Complete {
		c.KnownAt = c.Now
		return nil
	}
	if c.Now.Before(c.Taken) {
		return fmt.Errorf("this host's clock is before the backup's time, %s, so it cannot tell which numbers are safe to give: set the clock", c.Taken.Format(time.RFC3339))
	}
	c.KnownAt = c.Current
	err := audit.Each(c.draft.dir.Audit(), c.end+1, audit.Filter{}, func(r *record.Record) error {
		if r.Kind != record.KindGap && r.Time.After(c.KnownAt) {
			c.KnownAt = r.Time
		}
		return nil
	})
	if err != nil {
		return err
	}
	to := max(c.Known+1, c.end+recordsPerMillisecond*c.milliseconds())
	for _, other := range c.others {
		to = max(to, other.Seq+1)
	}
	cause := "the backup of " + c.Taken.UTC().Format(time.RFC3339) + " was restored, and nothing says how many of these numbers had been given"
	return c.draft.extendWith(to, c.Now, cause)
}

// play works out the restored state, and makes a checkpoint of it.
func (c *catchUp) play() error {
	from, err := c.draft.dir.CheckpointBefore(math.MaxUint64, math.MaxInt64)
	if err == nil {
		c.player, err = c.draft.dir.Play(from)
	}
	if err != nil {
		return err
	}
	p := c.player
	defer p.Close()
	if err := c.draft.playToEnd(p, c.passLostSettings); err != nil {
		return err
	}
	// The other hosts have seen this one's positions, and would take what it sends at a lower one for sent.
	if !c.Complete && (exists(c.Dir.RolePath()) || exists(c.draft.dir.RolePath())) {
		p.skip(p.State.Position + eventsPerMillisecond*c.milliseconds())
	}
	for _, other := range c.others {
		if err := c.carryBlocks(other); err != nil {
			return err
		}
	}
	p.State.Rule = p.Machine.Dump(nil)
	return c.takeState(&p.State)
}

// passLostSettings leaves out a change of settings whose file is gone, since the blocks after it matter more.
func (c *catchUp) passLostSettings(s *Step) error {
	r := s.Record
	if r != nil && r.Kind == record.KindCommand && r.Command.Op == rule.OpSettings && !c.draft.dir.HasSettings(r.Settings) {
		c.warn("the settings of audit record %d are lost, so the earlier ones are in force: apply them again", r.Seq)
		c.player.passLost(0)
		s.Record = &record.Record{Seq: r.Seq}
	}
	return nil
}

// carryBlocks kills each unit that another history holds, unless the restored state does too.
func (c *catchUp) carryBlocks(other *Checkpoint) error {
	theirs, err := c.draft.dir.Play(other)
	if err != nil {
		return err
	}
	theirs.Close()
	m := c.player.Machine
	m.Renumber(max(m.Stats().Triggers, theirs.Machine.Stats().Triggers))
	m.Commit()
	for _, b := range blocksOf(theirs.Machine) {
		if _, known := c.player.Machine.Lookup(b.Unit); !known {
			if err := c.do(rule.Command{Op: rule.OpAddUnit, Target: b.Unit}); err != nil {
				return err
			}
		}
		kill := rule.Command{Op: rule.OpKill, Target: b.Unit, Limit: rule.Limit{Action: b.Action}}
		outcome, err := c.player.Machine.Preview(&kill)
		if err == nil && len(outcome.Units) > 0 {
			err = c.do(kill)
		}
		if err != nil {
			return fmt.Errorf("cannot keep the block of %s: %w", b.Unit, err)
		}
	}
	return nil
}

// do carries out a command and records it, as a daemon would.
func (c *catchUp) do(command rule.Command) error {
	p := c.player
	if err := p.grow(1); err != nil {
		return err
	}
	outcome, err := p.Machine.Do(&command)
	if err != nil {
		return err
	}
	records := []record.Record{{Kind: record.KindCommand, Command: &command, Outcome: &outcome}}
	for _, t := range p.Machine.Triggers() {
		records = append(records, record.Record{Kind: record.KindTrigger, Trigger: record.TriggerOf(&p.Machine.View, &t)})
	}
	p.Machine.Commit()
	for _, r := range records {
		p.State.Seq++
		r.Seq, r.Time, r.Position, r.By = p.State.Seq, c.inZone(c.Now), p.State.Position, &c.By
		if err := c.draft.audit.Add(&r); err != nil {
			return err
		}
	}
	return nil
}

func (c *catchUp) inZone(t time.Time) time.Time {
	if location, err := zone.Load(c.player.Machine.Policy().TimeZone); err == nil && !t.IsZero() {
		return t.In(location)
	}
	return t
}

func blocksOf(m *rule.Machine) (blocks []Block) {
	for i := uint32(1); i <= m.Units(); i++ {
		u := m.Unit(i)
		if u.State != rule.Open {
			blocks = append(blocks, Block{u.Name, *u.Cause})
		}
		if u.QuotesRemoved {
			blocks = append(blocks, Block{u.Name, *u.QuotesCause})
		}
	}
	return blocks
}

func (c *catchUp) describe() error {
	m := c.player.Machine
	c.KnownAt, c.NextRecord, c.NextTrigger = c.inZone(c.KnownAt), c.player.State.Seq+1, m.Stats().Triggers+1
	for _, b := range blocksOf(m) {
		b.Time = c.inZone(b.Time)
		c.Blocks = append(c.Blocks, b)
	}
	for i := uint32(1); i <= m.Units() && !c.Complete; i++ {
		if m.Open(i) {
			c.Unsure = append(c.Unsure, string(m.UnitName(i)))
		}
	}
	return audit.Each(c.draft.dir.Audit(), c.end+1, audit.Filter{Kinds: []record.Kind{record.KindGap}}, func(r *record.Record) error {
		c.Gaps = append(c.Gaps, audit.GapOf(r))
		return nil
	})
}

// warnOfOpened names the units that the backup holds and a later state does not, if lost records lie between the two.
// Their enables are most likely among those. But a state that went on from a copy made by hand looks just the same.
func (c *catchUp) warnOfOpened() error {
	if !slices.ContainsFunc(c.Gaps, func(h audit.Hole) bool { return h.From <= c.Known }) {
		return nil
	}
	then, err := c.draft.dir.Play(c.own)
	if err != nil {
		return err
	}
	then.Close()
	var opened []string
	for _, b := range blocksOf(then.Machine) {
		if !slices.ContainsFunc(c.Blocks, func(now Block) bool { return rule.Fold(now.Unit) == rule.Fold(b.Unit) }) {
			opened = append(opened, b.Unit)
		}
	}
	if len(opened) > 0 {
		c.warn("these are blocked in the backup and open now, and some of the records since are lost, so make sure that each was enabled: %s", strings.Join(slices.Compact(opened), ", "))
	}
	return nil
}
