package store

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file has the ways to play the records that are for readers. A daemon must not start
// without a record, but a reader can say what is missing and go on.

// Take plays one record, for a caller who finds the records by itself and may leave some out. next
// is the one that it will take after this, or nil: a kill's trigger has the ID that is on record there.
func (p *Player) Take(r, next *record.Record) error {
	p.skip(r.Position)
	if r.Kind == record.KindCommand && next != nil && next.Kind == record.KindTrigger && next.Trigger.ID > 0 {
		p.reportUnmatched()
		p.trigger = next.Trigger.ID - 1
		p.Machine.Renumber(p.trigger)
		p.Machine.Commit()
	}
	return p.apply(&Step{Item: journal.Item{Kind: journal.Record}, Record: r})
}

// Skim is Run for a reader of events and commands, and keeps only names and limits right. It does
// not decode triggers and warnings, of which a flood has millions: their steps have no Record.
//
// It tells doubt of the records that neither log has, or that cannot be played, and goes on. Names and
// limits may then be wrong until the next checkpoint, from which it takes a new Machine.
//
// The records up to the one numbered after are not shown. They must be from before the journal's first event.
func (p *Player) Skim(after uint64, visit func(*Step) error, doubt func(why string)) error {
	p.SkipEvents = true
	s := &skimmer{Player: p, dir: p.timeline.dir, doubt: doubt}
	if err := s.leapTo(after); err != nil {
		return err
	}
	for {
		item, err := p.timeline.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			err = s.passHole(err)
		} else {
			err = s.play(item, visit)
		}
		if errors.Is(err, Stop) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

type skimmer struct {
	*Player
	dir    Dir
	doubt  func(why string)
	step   Step
	passed uint64         // the record after the last hole, so that no hole is tried twice
	unsure bool           // a hole has come since the machine was last right
	ahead  []journal.File // the checkpoints after that hole
}

// leapTo plays only the commands and planned limits up to a record, which the index finds without reading the rest.
func (s *skimmer) leapTo(seq uint64) error {
	if seq <= s.State.Seq {
		return nil
	}
	log, err := s.dir.OpenLog()
	if err != nil {
		return err
	}
	defer log.Close()
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindCommand, record.KindPlanned}}, From: s.State.Seq + 1, Before: seq + 1}
	if err := log.Each(q, func(r *record.Record) error { return s.excuse(s.Take(r, nil)) }, s.lose); err != nil {
		return err
	}
	return s.goOnAt(seq)
}

func (s *skimmer) play(item journal.Item, visit func(*Step) error) (err error) {
	if err := s.catchUp(item.To); err != nil {
		return err
	}
	s.step = Step{Item: item}
	if kind := item.Line.Kind; item.Kind == journal.Record && (kind == record.KindTrigger || kind == record.KindWarning) {
		s.State.Seq = item.Line.Seq
		return visit(&s.step)
	}
	if item.Kind == journal.Record {
		s.step.Record, err = item.Line.Record()
		if err != nil {
			s.State.Seq = item.Line.Seq
			return s.lose(audit.Hole{From: item.Line.Seq, To: item.Line.Seq, Cause: err.Error()})
		} else if s.step.Record.Kind == record.KindGap {
			err = s.lose(audit.GapOf(s.step.Record))
		}
	}
	if err == nil {
		err = visit(&s.step)
	}
	if err != nil {
		return err
	}
	return s.excuse(s.apply(&s.step))
}

// excuse returns the error of playing a record, unless another try would only give it again.
func (s *skimmer) excuse(err error) error {
	switch {
	case err == nil, mayPass(err):
		return err
	case s.unsure: // a command may fail for want of what the hole held, such as its unit
		return nil
	}
	return s.distrust(s.State.Seq, err.Error())
}

// mayPass reports whether the same records could be read at another try, or by another release.
func mayPass(err error) bool {
	_, later := errors.AsType[*disk.VersionError](err)
	_, device := errors.AsType[*fs.PathError](err)
	return later || device && !errors.Is(err, fs.ErrNotExist)
}

func (s *skimmer) lose(h audit.Hole) error { return s.distrust(max(h.From, h.To), h.String()) }

// distrust reports that the machine lacks the effect of a record, and looks for the checkpoints that have it.
func (s *skimmer) distrust(seq uint64, why string) (err error) {
	s.doubt(why)
	s.unsure = true
	s.ahead, err = s.dir.Checkpoints()
	s.ahead = slices.DeleteFunc(s.ahead, func(f journal.File) bool { return f.Seq < seq })
	return err
}

// catchUp takes the machine from a checkpoint after the hole, before a step that goes past that.
func (s *skimmer) catchUp(to journal.Cursor) error {
	for s.unsure && len(s.ahead) > 0 && s.State.Seq >= s.ahead[0].Seq && s.ahead[0].Before(to) {
		point, err := ReadCheckpoint(s.ahead[0])
		s.ahead = s.ahead[1:]
		if errors.Is(err, ErrDamaged) || errors.Is(err, os.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		right, err := s.dir.Play(point)
		if err != nil {
			return err
		}
		right.Close()
		s.Machine, s.capacity, s.unsure = right.Machine, right.capacity, false
	}
	return nil
}

// passHole moves the timeline past the records that the audit log lacks here. If it lacks none, it returns failure.
func (s *skimmer) passHole(failure error) error {
	if mayPass(failure) {
		return failure
	}
	log, err := os.Open(s.dir.Audit())
	if err != nil {
		return failure
	}
	defer log.Close()
	want := s.State.Seq + 1
	w, err := audit.WalkFrom(log, audit.Place{}, want)
	if err != nil {
		return failure
	}
	var holes []audit.Hole
	line, err := w.Next(func(h audit.Hole) error { holes = append(holes, h); return nil })
	atEnd := errors.Is(err, io.EOF)
	switch {
	case err != nil && !atEnd, line.Seq == want && (len(holes) == 0 || s.passed == want):
		return failure
	case atEnd && len(holes) == 0:
		holes = append(holes, audit.Hole{From: want, Cause: "the log ends too early"})
	}
	for _, h := range holes {
		if h.Recorded {
			continue // it is reported with its record
		}
		if err := s.lose(h); err != nil {
			return err
		}
	}
	if atEnd {
		return Stop
	}
	s.passed = line.Seq
	return s.goOnAt(line.Seq - 1)
}

// goOnAt gives the player a timeline whose first record is the one after seq.
func (s *skimmer) goOnAt(seq uint64) error {
	after, err := s.dir.play(&Checkpoint{Position: s.State.Position, Seq: seq}, s.Machine)
	if err != nil {
		return err
	}
	s.timeline.close()
	s.timeline, s.State.Seq = after.timeline, seq
	return nil
}
