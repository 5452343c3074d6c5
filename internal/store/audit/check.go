package audit

import (
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/internal/core/record"
)

// A ChainError names the first record at which the chain does not hold.
type ChainError struct {
	Seq     uint64
	Missing bool // else it is altered
	Detail  string
}

func (e *ChainError) Error() string {
	if e.Missing {
		return fmt.Sprintf("audit record %d is missing: %s", e.Seq, e.Detail)
	}
	return fmt.Sprintf("audit record %d is altered: %s", e.Seq, e.Detail)
}

// Check follows the chain from the first record, calls visit, if it is not nil,
// for each that holds, and returns the last of those, without its Bytes. The
// chain alone cannot show that its end was cut off, or that all of it was
// written anew: compare the last hash with a copy. The chain holds across a
// recorded gap, whose record visit gets like any other. But the line after that
// may be chained to a lost record, and then no later hash covers what came before.
func Check(path string, visit func(*Line) error) (last Line, err error) {
	r, err := Open(path, 1)
	if err != nil {
		return last, err
	}
	defer r.Close()
	for {
		at := Place{r.offset, last.Seq, last.Hash}
		l, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return last, nil
		case errors.Is(err, ErrDamaged):
			return last, &ChainError{Seq: last.Seq + 1, Detail: err.Error()}
		case err != nil:
			return last, err
		}
		if err := l.checkIs(last.Seq + 1); err != nil {
			return last, err
		}
		if !at.leadsTo(&l, r.file) || l.Prev != last.Hash && last.Kind != record.KindGap {
			return last, &ChainError{Seq: max(1, last.Seq), Detail: fmt.Sprintf("record %d was chained to another hash", l.Seq)}
		}
		if visit != nil {
			if err := visit(&l); err != nil {
				return last, err
			}
		}
		last, last.Bytes = l, nil
	}
}

// checkIs returns a *ChainError unless l matches its hash, and is the record numbered seq or a gap that begins there.
func (l *Line) checkIs(seq uint64) error {
	switch {
	case !l.Intact():
		return &ChainError{Seq: seq, Detail: "its content does not match its hash"}
	case l.Seq != seq && !declaresGapFrom(l, seq):
		return &ChainError{seq, true, fmt.Sprintf("record %d stands in its place", l.Seq)}
	}
	return nil
}

func declaresGapFrom(l *Line, seq uint64) bool {
	gap := declaredGap(l)
	return gap != nil && gap.From == seq && l.Seq > seq
}
