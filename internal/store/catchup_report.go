package store

import (
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file is the part of a restore that says what came of it.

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
		if !slices.ContainsFunc(c.Blocks, func(now Block) bool { return rule.SameName(now.Unit, b.Unit) }) {
			opened = append(opened, b.Unit)
		}
	}
	if len(opened) > 0 {
		c.warn("these are blocked in the backup and open now, and some of the records since are lost, so make sure that each was enabled: %s", strings.Join(slices.Compact(opened), ", "))
	}
	return nil
}
