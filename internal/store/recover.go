package store

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Recover rebuilds the state from the disk, in a machine that has no units, and
// returns the rest of it: the result has no Rule. Call it before Record.
//
// Counts lack the events that never reached the journal. Nothing else can be
// lacking, because every trigger and command is in the audit log, unless that has a gap.
func (s *Store) Recover(m *rule.Machine) (*Checkpoint, error) {
	from, err := s.dir.CheckpointBefore(math.MaxUint64, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	p, err := s.dir.play(from, m)
	if err != nil {
		return nil, err
	}
	p.Differ = s.noteOwed
	defer p.Close()
	if err := s.playToEnd(p, nil); err != nil {
		return nil, fmt.Errorf("cannot recover from %s: %w", s.dir, err)
	}
	if s.copied { // nobody knows what it lacks, so no restore may take its state for the latest
		p.State.Reach.GoWithout(1, max(p.State.Seq, 1))
	}
	s.recovered, s.owedPlans = p.State.Position, p.effects
	return &p.State, nil
}

// playToEnd mends the records that a player needs, and plays them.
func (s *Store) playToEnd(p *Player, visit func(*Step) error) error {
	// With no daemon's memory to say otherwise, a damaged end is taken to have been records.
	seq, _ := s.Last()
	seq = max(seq, s.audit.Hinted())
	unmended := s.extendAudit(seq, time.Time{}) // the journal may stand in, so this need not be the end
	s.checkAudit(p.State.Seq + 1)
	err := p.Run(visit)
	if err == nil && p.State.Seq < seq {
		err = fmt.Errorf("audit records %d to %d are missing, and that cannot be put on record", p.State.Seq+1, seq)
	}
	if err != nil {
		if s.found.unmended != "" {
			unmended = errors.New(s.found.unmended)
		}
		return errors.Join(err, unmended)
	}
	_, position := s.Last()
	p.skip(position)
	p.reserveLostIDs()
	return nil
}
