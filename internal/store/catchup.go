package store

import (
	"fmt"
	"math"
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
