package relay

import (
	"errors"
	"io"
	"sort"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file reads the host's audit log. What the log has lost is passed over: the daemon reports
// that, and a relay that stopped there would keep every later block from the other hosts.

// followLog reads this host's audit log from a record on. A lost record must not keep
// later blocks from spreading, so it raises an alarm and goes on.
func (r *relay) followLog(from uint64) (*audit.Follower, error) {
	return audit.OpenFollower(r.state.Audit(), from, func(h audit.Hole) {
		r.alarms.raiseUntilRestart(alarmGap, h.String()+"; compare this host's blocks and limits with another's")
	})
}

// nextLine returns the next line that is whole, or io.EOF.
func nextLine(lines *audit.Reader) (audit.Line, error) {
	for {
		if line, err := lines.Next(); !errors.Is(err, audit.ErrDamaged) {
			return line, err
		}
	}
}

// eachLine calls visit for the lines from the one numbered from, until it returns false or an error.
func (r *relay) eachLine(from uint64, visit func(*audit.Line) (bool, error)) error {
	lines, err := audit.Open(r.state.Audit(), from)
	if err != nil {
		return err
	}
	defer lines.Close()
	for {
		line, err := nextLine(lines)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if more, err := visit(&line); err != nil || !more {
			return err
		}
	}
}

// eachRecord is eachLine for decoded records. It leaves out those that only mark a gap.
func (r *relay) eachRecord(from uint64, visit func(*record.Record) (bool, error)) error {
	return r.eachLine(from, func(line *audit.Line) (bool, error) {
		if rec, damage := line.Record(); damage == nil && rec.Kind != record.KindGap {
			return visit(rec)
		}
		return true, nil
	})
}

// recordFrom returns the record numbered seq, or else the next that there is, or else nil.
func (r *relay) recordFrom(seq uint64) (found *record.Record, err error) {
	err = r.eachRecord(seq, func(rec *record.Record) (bool, error) {
		found = rec
		return false, nil
	})
	return found, err
}

// recordAfter returns the first record that was made after a time, or nil. last is the highest number.
func (r *relay) recordAfter(time int64, last uint64) (*record.Record, error) {
	var failure error
	before := sort.Search(int(last), func(i int) bool {
		rec, err := r.recordFrom(uint64(i) + 1)
		failure = errors.Join(failure, err)
		return rec == nil || rec.Time.UnixNano() > time
	})
	if failure != nil {
		return nil, failure
	}
	return r.recordFrom(uint64(before) + 1)
}
