package store

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file reads the directory that a restore replaces. Any part of it may be gone or damaged.

// lastState returns the latest state that the directory gives. If its records cannot be played to
// their end, that is its newest checkpoint, and the error says why.
func (d Dir) lastState() (*Checkpoint, error) {
	from, err := d.CheckpointBefore(math.MaxUint64, math.MaxInt64)
	if err != nil {
		return &Checkpoint{}, err
	}
	p, err := d.Play(from)
	if err != nil {
		return &Checkpoint{}, err
	}
	defer p.Close()
	// A log that is gone ends the play only after the journal has given all that it has.
	if err := p.Run(nil); err != nil && (exists(d.Audit()) || p.timeline.journal != nil || !errors.Is(err, fs.ErrNotExist)) {
		return from, err
	}
	p.State.Rule = p.Machine.Dump(nil)
	return &p.State, nil
}

// withCopies calls use with the directory's two sources of records, from the one after seq.
func (d Dir) withCopies(seq uint64, use func(...audit.Copies) error) error {
	inJournal := journal.NewCopies(d.Journal())
	defer inJournal.Close()
	log, err := os.Open(d.Audit())
	if errors.Is(err, fs.ErrNotExist) {
		return use(inJournal.After)
	} else if err != nil {
		return err
	}
	defer log.Close()
	inLog, err := audit.CopiesIn(log, seq+1)
	if err != nil {
		return err
	}
	return use(inLog, inJournal.After)
}

// lastCopy returns the number of the last record that either log has, or floor if that is higher.
func (d Dir) lastCopy(floor uint64) (last uint64, err error) {
	last = floor
	err = d.withCopies(floor, func(sources ...audit.Copies) error {
		for _, source := range sources {
			l, err := source(last)
			for ; err == nil; l, err = source(last) {
				last = l.Seq
			}
			if !errors.Is(err, io.EOF) {
				return err
			}
		}
		return nil
	})
	return last, err
}

// lineFrom returns the first sound record from a number on, without its Bytes, or the zero Line.
func (d Dir) lineFrom(seq uint64) (first audit.Line, err error) {
	err = d.withCopies(seq-1, func(sources ...audit.Copies) error {
		for _, source := range sources {
			l, err := source(seq - 1)
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if err == nil && (first.Seq == 0 || l.Seq < first.Seq) {
				first = l
			}
		}
		return nil
	})
	first.Bytes = nil
	return first, err
}

// A kinship is what a directory's records say of its history, beside a backup's.
type kinship int

const (
	sameHistory  kinship = iota
	otherHistory         // it is another daemon's, or went on from a still older copy
	gapInHistory         // it has lost the records that would tell
)

// kinshipWith compares d's records with those of a backup, which end at a number.
func (d Dir) kinshipWith(backup Dir, end uint64) (kinship, error) {
	ours, err := backup.ID()
	if err != nil {
		return 0, err
	}
	if id, err := d.ID(); errors.As(err, new(*disk.VersionError)) || err == nil && id != ours {
		return otherHistory, err
	}
	at, err := d.lineFrom(max(end, 1))
	if err == nil && at.Seq == 0 { // it is shorter
		end, err = audit.Last(d.Audit())
		if errors.Is(err, fs.ErrNotExist) || err == nil && end == 0 {
			return sameHistory, nil
		} else if err == nil {
			at, err = d.lineFrom(end)
		}
	}
	if err != nil {
		return 0, err
	}
	same, err := backup.lineFrom(max(end, 1))
	switch {
	case err != nil || at.Hash == same.Hash || same.Kind == record.KindGap:
		return sameHistory, err
	case at.Kind == record.KindGap:
		return gapInHistory, nil
	case at.Seq == same.Seq || at.Seq == same.Seq+1 && at.Prev != same.Hash:
		return otherHistory, nil
	}
	return sameHistory, nil
}
