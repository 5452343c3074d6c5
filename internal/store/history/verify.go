package history

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A Report is what Verify found.
type Report struct {
	Problem *Problem `json:"problem,omitempty"` // the first; nil if all is well
	// Records is the length of the chain, and Head its last hash. That vouches
	// for no record before a gap in the middle of the chain, so Heads are the ones to keep.
	Records     uint64 `json:"records"`
	Head        string `json:"head"`
	Checkpoints int    `json:"checkpoints"`
	Events      uint64 `json:"events"`    // replayed from an exact state
	Triggers    uint64 `json:"triggers"`  // in the audit log
	Confirmed   uint64 `json:"confirmed"` // of them, by the replay
	// Unchecked lists the events whose triggers could not be confirmed.
	Unchecked []Span `json:"unchecked"`
	// Gaps lists the recorded gaps. The chain holds across them, and Records counts their numbers too.
	Gaps []audit.Hole `json:"gaps,omitempty"`
	Hashes
}

// A Span is the events after position From, up to To.
type Span struct {
	From  uint64 `json:"from"`
	To    uint64 `json:"to"`
	Cause string `json:"cause"` // a journal.GapReason, unwritten, pool or gap
}

// A Problem is a record that is altered or missing, or a trigger or a planned limit that the rule does not repeat.
type Problem struct {
	Kind   string `json:"kind"`          // altered, missing or different
	Seq    uint64 `json:"seq,omitempty"` // the audit record at which it shows
	Detail string `json:"detail"`
}

func (p *Problem) Error() string { return p.Detail }

// The kinds of problem.
const (
	Altered   = "altered"
	Missing   = "missing"
	Different = "different"
)

type verifier struct {
	Report
	dir         store.Dir
	checkpoints []journal.File // the sound ones that the replay has not passed
	lines       *audit.Reader
	saved       hashFinder
	seen        uint64 // the last record that was compared with its copy
	replay
}

// Verify checks the audit log's chain, compares each record with the journal's
// copy, and replays the journal to confirm each trigger. The error is for what
// kept it from looking; what it finds is in the report.
//
// A recorded gap is a problem unless its first number is among accepted. It comes
// after any other, because it never goes away and would hide them all.
func Verify(dir store.Dir, accepted ...uint64) (*Report, error) {
	return VerifySaved(dir, nil, accepted)
}

// VerifySaved is Verify, and also looks in the chain for hashes that were saved earlier.
func VerifySaved(dir store.Dir, saved []SavedHash, accepted []uint64) (*Report, error) {
	v := &verifier{dir: dir, saved: hashFinder{wanted: saved}, Report: Report{Unchecked: []Span{}}}
	// A daemon writes records before the checkpoints that reflect them, so list those first.
	files, err := dir.Checkpoints()
	if err != nil {
		return nil, err
	}
	for _, step := range []func() error{v.checkChain, func() error { return v.checkCheckpoints(files) }, v.replayAll} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	v.Hashes = v.saved.hashes()
	v.Problem = cmp.Or(v.Problem, v.saved.problem("log", 1, v.Records), unacceptedGap(v.Gaps, accepted))
	return &v.Report, nil
}

func unacceptedGap(gaps []audit.Hole, accepted []uint64) *Problem {
	for _, gap := range gaps {
		if !slices.Contains(accepted, gap.From) {
			return &Problem{Missing, gap.From, gap.String()}
		}
	}
	return nil
}

// found keeps the problem that comes first in the audit log.
func (v *verifier) found(kind string, seq uint64, format string, args ...any) {
	if v.Problem == nil || seq < v.Problem.Seq {
		v.Problem = &Problem{kind, seq, fmt.Sprintf(format, args...)}
	}
}

func (v *verifier) checkChain() error {
	last, err := audit.Check(v.dir.Audit(), func(l *audit.Line) error {
		v.saved.see(l)
		if l.Kind != record.KindGap {
			return nil
		}
		r, err := l.Record()
		if err != nil {
			return &audit.ChainError{Seq: l.Seq, Detail: err.Error()}
		}
		v.Gaps = append(v.Gaps, audit.GapOf(r))
		return nil
	})
	v.Records, v.Head = last.Seq, last.Hash.String()
	broken, isBroken := errors.AsType[*audit.ChainError](err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		v.found(Missing, 1, "audit record 1 is missing: there is no %s", v.dir.Audit())
	case isBroken && broken.Missing:
		v.found(Missing, broken.Seq, "%v", broken)
	case isBroken:
		v.found(Altered, broken.Seq, "%v", broken)
	default:
		return err
	}
	return nil
}

func (v *verifier) checkCheckpoints(files []journal.File) error {
	for _, f := range files {
		switch _, err := store.ReadCheckpoint(f); {
		case errors.Is(err, fs.ErrNotExist): // pruned just now
		case errors.Is(err, store.ErrDamaged):
			v.found(Altered, f.Seq+1, "%v", err)
		case err != nil:
			return err
		case f.Seq > v.Records:
			v.found(Missing, v.Records+1, "audit record %d is missing: the log ends before it, and %s reflects %d records", v.Records+1, f.Path, f.Seq)
		default:
			v.checkpoints = append(v.checkpoints, f)
		}
	}
	v.Checkpoints = len(v.checkpoints)
	return nil
}

// replayAll plays from the first record, and anew from a checkpoint wherever
// the counts have stopped being the daemon's.
func (v *verifier) replayAll() (err error) {
	v.lines, err = audit.Open(v.dir.Audit(), 1)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer v.lines.Close()
	for v.restart = (&store.Checkpoint{}); v.restart != nil; {
		v.player, err = v.dir.Play(v.restart)
		if err != nil {
			return err
		}
		v.player.Differ, v.player.DifferInPlan, v.restart, v.exact = v.differ, v.differInPlan, nil, true
		err := v.player.Run(v.visit)
		v.player.Close()
		gap := slices.IndexFunc(v.Gaps, func(h audit.Hole) bool { return h.From == v.player.State.Seq+1 })
		switch _, later := errors.AsType[*disk.VersionError](err); {
		case later, errors.Is(err, fs.ErrPermission):
			return err
		case gap >= 0 && v.restart == nil:
			if err := v.passGap(v.Gaps[gap]); err != nil {
				return err
			}
		case errors.Is(err, fs.ErrNotExist):
			v.found(Missing, v.player.State.Seq, "%v", err)
		case err != nil:
			v.found(Altered, max(v.player.State.Seq, v.seen+1), "%v", err)
		}
	}
	return nil
}

// compare checks the record that the player has, which is the journal's copy
// if there is one, against the audit log.
func (v *verifier) compare(played *audit.Line) error {
	line, err := v.lines.Next()
	switch {
	case errors.Is(err, io.EOF):
		v.found(Missing, played.Seq, "audit record %d is missing: the log ends before it, and the journal has a copy", played.Seq)
	case err != nil && !errors.Is(err, audit.ErrDamaged):
		return err
	case !bytes.Equal(line.Bytes, played.Bytes):
		v.found(Altered, played.Seq, "audit record %d is altered: it differs from the journal's copy", played.Seq)
	}
	return nil
}
