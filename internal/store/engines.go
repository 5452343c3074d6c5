package store

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
)

// NoteEngine changes the engines' accounts as the daemon did when it recorded e. The record
// does not mention an engine that lost its seat by it: that is whoever had the seat before.
func (c *Checkpoint) NoteEngine(e *record.Engine) {
	// A copy of c may share the list.
	c.Away = slices.DeleteFunc(slices.Clone(c.Away), func(away record.EngineState) bool { return away.Name == e.Name })
	for k := range c.Seats {
		if c.Seats[k].Name == e.Name { // in another seat, only if records are missing
			c.Seats[k] = record.EngineState{}
		}
	}
	if e.Seat < 0 || e.Seat >= layout.Seats || e.Change == record.Retired {
		return
	}
	if last := c.Seats[e.Seat]; last.Name != "" {
		c.Away = append(c.Away, last)
		c.Away = c.Away[max(len(c.Away)-record.MaxAway, 0):] // the first release recorded nothing when it forgot one
	}
	c.Seats[e.Seat] = e.EngineState
}
