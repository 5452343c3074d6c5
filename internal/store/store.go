package store

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A Store is a state directory that one daemon has open for writing.
type Store struct {
	dir     Dir
	cfg     config.Journal
	disk    *disk.Disk
	lock    *os.File
	id      [16]byte
	audit   *audit.Writer
	journal *journal.Writer
	saving  sync.Mutex // held while settings are written
	saver   EvidenceSaver

	// recovered is the position that Recover reached. The daemon has no events
	// from before it.
	recovered uint64

	progress
}

// Open locks the state directory, which it creates if need be, and repairs what a
// crash tore. Members of the Unix group may read it, unless group is negative.
// It reads only the ends of the logs.
func Open(dir string, cfg config.Journal, group int) (*Store, error) {
	s := &Store{dir: Dir(dir), cfg: cfg, disk: disk.New(group)}
	s.init()
	for _, step := range []func() error{s.takeLock, s.layOut, s.openLogs} {
		if err := step(); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// takeLock locks the directory itself, so that no file's removal lets a second daemon in.
func (s *Store) takeLock() (err error) {
	dir := string(s.dir)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("cannot make the state directory: %w", err)
	}
	s.lock, err = os.Open(dir)
	if err != nil {
		return fmt.Errorf("cannot open the state directory: %w", err)
	}
	info, err := s.lock.Stat()
	if err != nil {
		return err
	}
	if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != os.Geteuid() || info.Mode()&0o002 != 0 {
		return fmt.Errorf("the state directory %s belongs to another user, or anyone may write it: use one that only the daemon's user can write", dir)
	}
	err = unix.Flock(int(s.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		b, _ := os.ReadFile(s.dir.path(pidFile))
		pid, _ := strconv.Atoi(string(b))
		return &LockedError{dir, pid}
	} else if err != nil {
		return fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	// The pid only improves a message, so a full disk is no reason to stop.
	if f, err := s.disk.Open(s.dir.path(pidFile)); err == nil {
		n, _ := f.WriteString(strconv.Itoa(os.Getpid()))
		_ = f.Truncate(int64(n))
		f.Close()
	}
	return nil
}

// A LockedError reports that another daemon has the state directory.
type LockedError struct {
	Dir string
	PID int // 0 if unknown
}

func (e *LockedError) Error() string {
	if e.PID == 0 {
		return fmt.Sprintf("another mwrpd is using the state directory %s", e.Dir)
	}
	return fmt.Sprintf("another mwrpd, process %d, is using the state directory %s", e.PID, e.Dir)
}

func (s *Store) layOut() (err error) {
	s.id, err = s.dir.ID()
	fresh := errors.Is(err, fs.ErrNotExist)
	if err != nil && !fresh {
		return err
	}
	for _, name := range []string{".", journalDir, checkpointDir, settingsDir, evidenceDir} {
		if err := s.disk.Mkdir(s.dir.path(name)); err != nil {
			return err
		}
	}
	s.audit, err = audit.OpenWriter(s.disk, s.dir.Audit())
	if err != nil || !fresh {
		return err
	}
	// The identity comes last: readers take it to mean that the rest exists.
	rand.Read(s.id[:])
	content, err := encodeJSON("id", hex.EncodeToString(s.id[:]))
	if err != nil {
		return err
	}
	if err := s.disk.Replace(s.dir.path(identityFile), content); err != nil {
		return err
	}
	_ = s.disk.SyncDir(s.dir.path("..")) // the parent need not be readable
	return nil
}

func (s *Store) openLogs() (err error) {
	s.journal, err = journal.OpenWriter(s.disk, s.dir.Journal())
	if err != nil {
		return err
	}
	checkpoints, err := s.dir.Checkpoints()
	if err != nil {
		return err
	}
	if len(checkpoints) > 0 {
		s.raiseLast(checkpoints[len(checkpoints)-1].Cursor)
	}
	seq, position := s.audit.Last()
	s.raiseLast(journal.Cursor{Position: position, Seq: seq})
	s.raiseLast(s.journal.Cursor())
	s.written.Store(s.journal.Cursor().Position)
	return nil
}

// ID returns the random number that was made with the directory.
func (s *Store) ID() [16]byte { return s.id }

// RolePath returns the path of the file that Role reads.
func (d Dir) RolePath() string { return d.path(roleFile) }

// Last returns the highest record number and the highest position on disk.
func (s *Store) Last() (seq, position uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.last.Seq, s.last.Position
}

// Recover rebuilds the state from the disk, in a machine that has no units, and
// returns the rest of it: the result has no Rule. Call it before Record.
//
// Counts lack the events that never reached the journal. Nothing else can be
// lacking, because every trigger and command is in the audit log.
func (s *Store) Recover(m *rule.Machine) (*Checkpoint, error) {
	from, err := s.dir.CheckpointBefore(math.MaxUint64, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	p, err := s.dir.play(from, m)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	if err := p.Run(nil); err != nil {
		return nil, fmt.Errorf("cannot recover from %s: %w", s.dir, err)
	}
	seq, position := s.Last()
	if p.State.Seq < seq {
		return nil, fmt.Errorf("cannot recover from %s: audit records %d to %d are missing: restore %s from a backup", s.dir, p.State.Seq+1, seq, auditFile)
	}
	p.skip(position)
	s.recovered = p.State.Position
	return &p.State, nil
}

// Close releases the directory. Record must have returned.
func (s *Store) Close() error {
	var errs []error
	if s.audit != nil {
		errs = append(errs, s.audit.Close())
	}
	if s.journal != nil {
		errs = append(errs, s.journal.Close())
	}
	if s.lock != nil {
		errs = append(errs, s.lock.Close())
	}
	return errors.Join(errs...)
}
