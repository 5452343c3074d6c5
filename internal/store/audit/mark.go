package audit

import (
	"errors"
	"io"
	"math"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// A Mark names a record by its number and its hash, so that a reader can tell after a restart whether the log
// is still the one that it was reading. Unlike a Place it outlasts a mending. The zero Mark is the start of any log.
type Mark struct {
	Seq  uint64    `json:"seq"`
	Hash Hash      `json:"hash"`
	Time time.Time `json:"time,omitzero"`
}

// ErrReplaced says that a log lacks the record that a Mark names.
var ErrReplaced = errors.New("the audit log has been replaced")

// ReadOn calls fn for each record after m, and hole for each hole. It returns the mark of the last
// record, which is on disk. If the log lacks m's own record, the error is ErrReplaced.
func (m Mark) ReadOn(path string, fn func(*record.Record), hole func(Hole)) (Mark, error) {
	log, err := os.Open(path)
	if err != nil {
		return m, err
	}
	defer log.Close()
	w, err := m.find(log)
	if err != nil {
		return m, err
	}
	met := func(h Hole) error { hole(h); return nil }
	for w.lines.durable = true; err == nil; {
		var l Line
		l, err = w.Next(met)
		if err == nil {
			err = (&Filter{}).pass(&l, func(r *record.Record) error { fn(r); return nil }, met)
		}
	}
	if !errors.Is(err, io.EOF) {
		return m, err
	} else if w.At.Seq == m.Seq {
		return m, nil
	}
	return Mark{w.At.Seq, w.At.Hash, w.Time()}, nil
}

// find returns a walker that has just read m's record, and holds nothing that it read before a sync.
func (m Mark) find(log *os.File) (*Walker, error) {
	w, err := WalkFrom(log, Place{}, m.Seq)
	if err != nil || m.Seq == 0 {
		return w, err
	}
	if _, err := w.Next(func(Hole) error { return nil }); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if w.At.Seq != m.Seq || w.At.Hash != m.Hash {
		return nil, ErrReplaced
	}
	return NewWalker(log, w.At), nil
}

// Check returns ErrReplaced if the log lacks m's record.
func (m Mark) Check(path string) error {
	log, err := os.Open(path)
	if err != nil {
		return err
	}
	defer log.Close()
	_, err = m.find(log)
	return err
}

// LastMark returns the mark of the log's last record, which is on disk.
func LastMark(path string) (Mark, error) {
	log, err := os.Open(path)
	if err != nil {
		return Mark{}, err
	}
	defer log.Close()
	w, err := WalkFrom(log, Place{}, math.MaxUint64)
	if err != nil {
		return Mark{}, err
	}
	w.From, w.lines.durable = 0, true
	for err == nil {
		_, err = w.Next(func(Hole) error { return nil })
	}
	if !errors.Is(err, io.EOF) {
		return Mark{}, err
	}
	return Mark{w.At.Seq, w.At.Hash, w.Time()}, nil
}
