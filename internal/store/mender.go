package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file mends the audit log from the journal. Whoever may write the log calls it: Open, then
// Recover, then the auditor. The first two check only what is quick to check.

// Open leaves more than this to the auditor, so that the members are protected meanwhile.
const (
	checkedAtOpen = 2 << 20 // bytes
	copiedAtOpen  = 2000    // records
)

// The causes that the record of a gap gives.
const (
	causeEnd    = "the log had lost its end, or was an older copy, and the journal had no copy"
	causeMiddle = "the lines were gone or damaged, and the journal had no copy"
)

// findings is what the checks of the audit log have found.
type findings struct {
	log      *slog.Logger
	untold   []string       // until there is a log
	gap      *record.Record // the one that was found last
	broken   uint64         // see audit.Survey
	unmended string         // why damage in the log is still there
	retry    time.Time      // when to try to mend that again
}

// SetLog says where to tell of repairs, those that Open made among them.
func (s *Store) SetLog(log *slog.Logger) {
	s.found.log = log
	s.tell()
}

// tell logs the audit writer's notes, and these.
func (s *Store) tell(notes ...string) {
	f := &s.found
	f.untold = append(append(f.untold, s.audit.Notes()...), notes...)
	if f.log == nil {
		return
	}
	for _, note := range f.untold {
		f.log.Warn(note)
	}
	f.untold = nil
}

// mendAtOpen mends what it quickly can. It does not fail, since a full disk must
// not keep a daemon from starting: the auditor tries again, and raises the alarm.
func (s *Store) mendAtOpen() {
	if s.audit.Size() <= checkedAtOpen {
		s.checkAudit(1)
	}
	known, _ := s.Last()
	if last, _ := s.audit.Last(); known-min(last, known) > copiedAtOpen {
		return
	}
	if err := s.extendAudit(known, time.Time{}); err != nil {
		s.tell(fmt.Sprintf("the audit log lacks records at its end, and cannot be mended yet: %v", err))
	}
}

// extendAudit makes the log reach a record that is known to have been made, by the given time if that is known.
func (s *Store) extendAudit(to uint64, by time.Time) error {
	if last, _ := s.audit.Last(); last >= to {
		return nil
	}
	copies := journal.NewCopies(s.dir.Journal())
	defer copies.Close()
	return s.extendWith(to, by, causeEnd, copies.After)
}

// extendWith is extendAudit from any sources. All that has been added is on disk when it returns.
func (s *Store) extendWith(to uint64, by time.Time, cause string, sources ...audit.Copies) error {
	defer s.tell()
	last, _ := s.audit.Last()
	if err := s.audit.CutDamagedEnd(); err != nil {
		return err
	}
	if err := s.audit.Extend(to, by, cause, sources...); err != nil {
		return err
	}
	if err := s.audit.Sync(); err != nil {
		return err
	}
	seq, position := s.audit.Last()
	s.update(func() { s.raiseLast(journal.Cursor{Position: position, Seq: seq}) })
	s.checkAudit(last + 1)
	return nil
}

// checkAudit checks the log from a record to its end, and mends it.
func (s *Store) checkAudit(from uint64) {
	survey := s.audit.SurveyFrom(from)
	for !s.audit.Surveyed(survey) && s.survey(survey) {
	}
}

// survey checks the next piece of the log, and mends what it finds. It returns false if the survey
// cannot go on. That raises an alarm and is no error, since new records can be added all the same.
func (s *Store) survey(survey *audit.Survey) bool {
	f, began := &s.found, time.Now()
	due := !began.Before(f.retry)
	err := s.audit.Survey(survey)
	if errors.Is(err, audit.ErrUnsound) && due {
		copies := journal.NewCopies(s.dir.Journal())
		err = s.audit.Mend(survey.At, causeMiddle, copies.After)
		copies.Close()
		s.tell()
		s.disturbances.rewritten.Add(1)
		if err == nil {
			err = s.audit.Survey(survey)
		}
	}
	if g := survey.Gap; g != nil && (f.gap == nil || !g.Gap.Found.Before(f.gap.Gap.Found)) {
		f.gap = g
	}
	if err != nil && due { // a mend copies the whole log, and new records wait meanwhile
		f.retry = time.Now().Add(max(time.Second, 20*time.Since(began)))
	}
	if err != nil && f.unmended == "" {
		f.unmended = fmt.Sprintf("the audit log cannot be checked or mended after record %d, and the daemon keeps trying: %v", survey.At.Seq, err)
		s.tell(f.unmended)
	}
	f.broken = cmp.Or(f.broken, survey.Broken)
	return err == nil
}
