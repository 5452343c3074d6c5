package audit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// Each calls fn for the records from the one numbered from that pass the filter, to the end
// of the log. It goes on past a recorded gap, and fails at any other hole. Commands that
// answer a person read through package index instead, which goes on past both.
func Each(path string, from uint64, f Filter, fn func(*record.Record) error) error {
	log, err := os.Open(path)
	if err != nil {
		return err
	}
	defer log.Close()
	w, err := WalkFrom(log, Place{}, from)
	hole := func(h Hole) error {
		if h.Recorded {
			return nil
		}
		return fmt.Errorf("%s: %v: run mwrpctl verify", path, h)
	}
	for err == nil {
		var l Line
		l, err = w.Next(hole)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = f.pass(&l, fn, hole)
		}
	}
	return err
}

// Follow calls fn for the records from the one numbered from that pass the filter, and waits at
// the end for more until ctx ends. It passes on only what is on disk, so a power loss cannot take
// back a number that fn has seen. It skips no number without calling hole, whatever the filter.
func Follow(ctx context.Context, path string, from uint64, f Filter, fn func(*record.Record) error, hole func(Hole) error) error {
	r := &Follower{path: path, hole: hole, durable: true}
	defer r.Close()
	if err := r.open(from); err != nil {
		return err
	}
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for {
		l, err := r.Next()
		if errors.Is(err, io.EOF) {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-tick.C:
				continue
			}
		} else if err == nil {
			err = f.pass(&l, fn, hole)
		}
		if err != nil {
			return err
		}
	}
}

// A Follower reads the sound lines of whatever file is at a path, for the log
// may be replaced by a mended copy or by a backup.
type Follower struct {
	path    string
	hole    func(Hole) error
	durable bool
	log     *os.File
	walker  *Walker
	// last is the last record that was met, and latest the latest time.
	last   Place
	latest time.Time
	// rewound says that the file lacks last, and has so far shown only what is older.
	rewound bool
}

// OpenFollower returns a follower whose first record is the one numbered from, or the
// next that there is. It calls hole for whatever it has to pass over.
func OpenFollower(path string, from uint64, hole func(Hole)) (*Follower, error) {
	r := &Follower{path: path, hole: func(h Hole) error { hole(h); return nil }}
	if err := r.open(from); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Next returns the next line, whose Bytes are good until the next call. At the end
// it returns io.EOF, and may be called again for what has been written since.
func (r *Follower) Next() (Line, error) {
	// What the open file has gained may be another log's, so look at the file before reading on.
	if len(r.walker.lines.unread) == 0 {
		if err := r.checkFile(); err != nil {
			return Line{}, err
		}
	}
	return r.next()
}

func (r *Follower) open(from uint64) error {
	log, err := os.Open(r.path)
	if err != nil {
		return err
	}
	r.Close()
	r.log = log
	// The record before is read too: it is what a later file is compared with.
	r.walker, err = WalkFrom(log, Place{}, max(from, 1)-1)
	r.walker.From, r.walker.lines.durable = from, r.durable
	return err
}

// Close closes the log.
func (r *Follower) Close() {
	if r.log != nil {
		r.log.Close()
	}
}

// next returns the next line that has not been met. A backup may go on with numbers that have been
// given before, so there the first new record is the first with a higher number or a later time.
func (r *Follower) next() (Line, error) {
	for {
		l, err := r.walker.Next(r.report)
		t := r.walker.Time()
		r.rewound = r.rewound && !r.isNew(r.walker.At.Seq, t)
		if !r.rewound {
			r.last = r.walker.At
			if t.After(r.latest) {
				r.latest = t
			}
		}
		if err != nil || !r.rewound {
			return l, err
		}
	}
}

func (r *Follower) isNew(seq uint64, t time.Time) bool { return seq > r.last.Seq || t.After(r.latest) }

func (r *Follower) report(h Hole) error {
	if r.rewound && !r.isNew(h.To, h.Time) {
		return nil
	}
	return r.hole(h)
}

// checkFile moves to the file that is now at the path, if that is another or has been written over.
func (r *Follower) checkFile() error {
	now, err := os.Stat(r.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // a restore is under way
	} else if err != nil {
		return err
	}
	open, err := r.log.Stat()
	if err != nil || os.SameFile(now, open) && r.walker.At.In(r.log) && now.Size() >= r.walker.lines.offset {
		return err
	}
	if !r.rewound {
		r.last = r.walker.At // before the first line, that is where the search for it ended
	}
	wanted := max(r.walker.From, r.last.Seq+1)
	if err := r.open(r.last.Seq); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if r.last.Seq > 0 {
		if _, err := r.walker.Next(func(Hole) error { return nil }); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	if r.walker.At.Hash == r.last.Hash {
		r.walker.From, r.rewound = wanted, false
		return nil
	}
	r.walker = NewWalker(r.log, Place{})
	r.walker.lines.durable = r.durable
	if r.rewound {
		return nil
	}
	r.rewound = true
	return r.hole(ReplacedAfter(r.last.Seq, r.latest))
}

// ReplacedAfter returns the hole of a log that has been replaced by one without this record.
func ReplacedAfter(seq uint64, at time.Time) Hole {
	return Hole{From: seq + 1, Cause: causeReplaced, Time: at}
}

// Replaced reports whether h is such a hole.
func (h Hole) Replaced() bool { return !h.Recorded && h.Cause == causeReplaced }
