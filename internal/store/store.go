package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/record"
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
	copied  bool       // the directory is a backup that was put in place by hand
	owed    Difference // the last kill that Recover found with no trigger
	// owedPlans are the records that Recover found to be lacking at the end.
	owedPlans []record.Record

	// recovered is the position that Recover reached. The daemon has no events
	// from before it.
	recovered uint64

	keeper       *keeper
	disturbances disturbances
	found        findings
	progress
}

// Open locks the state directory, which it creates if need be, and repairs what a
// crash tore. Members of the Unix group may read it, unless group is negative.
// It mends the audit log's end, and reads only the ends of long logs.
func Open(dir string, cfg config.Journal, group int) (*Store, error) {
	return open(Dir(dir), cfg, disk.New(group))
}

func open(dir Dir, cfg config.Journal, d *disk.Disk) (*Store, error) {
	s := &Store{dir: dir, cfg: cfg, disk: d}
	s.init()
	s.keeper, s.disturbances.newest = newKeeper(s), map[string]placedFile{}
	if err := inTurn(s.takeLock, s.layOut, s.openLogs, s.noticeCopy); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.mendAtOpen()
	s.keeper.hold()
	return s, nil
}

// takeLock locks the directory itself, so that no file's removal lets a second daemon in.
func (s *Store) takeLock() (err error) {
	dir := string(s.dir)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("cannot make the state directory: %w", err)
	}
	lock, err := os.Open(dir)
	if err != nil {
		return fmt.Errorf("cannot open the state directory: %w", err)
	}
	defer func() {
		if err == nil { // the keeper may have had the lock of a directory that is gone
			lock, s.lock = s.lock, lock
		}
		if lock != nil {
			lock.Close()
		}
	}()
	info, err := lock.Stat()
	if err != nil {
		return err
	}
	if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != os.Geteuid() || info.Mode()&0o002 != 0 {
		return fmt.Errorf("the state directory %s belongs to another user, or anyone may write it: use one that only the daemon's user can write", dir)
	}
	err = unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		b, _ := os.ReadFile(s.dir.path(pidFile))
		pid, _ := strconv.Atoi(string(b))
		return &LockedError{dir, pid}
	} else if err != nil {
		return fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	// The pid only improves a message, so a full disk is no reason to stop.
	if err := s.savePID(); err != nil {
		s.found.untold = append(s.found.untold, fmt.Sprintf("cannot say in the state directory which process has it: %v", err))
	}
	return nil
}

func (s *Store) savePID() error {
	f, err := s.disk.Open(s.dir.path(pidFile))
	if err != nil {
		return err
	}
	n, err := f.WriteAt(strconv.AppendInt(nil, int64(os.Getpid()), 10), 0)
	return errors.Join(err, f.Truncate(int64(n)), f.Close())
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
	if _, err := s.finishSwap(); err != nil {
		return fmt.Errorf("cannot finish the restore that was begun in %s: %w", s.dir, err)
	}
	s.id, err = s.dir.ID()
	fresh := errors.Is(err, fs.ErrNotExist)
	if errors.As(err, new(*disk.VersionError)) {
		return err
	} else if err != nil && !fresh {
		return fmt.Errorf("%w; copy that file from a backup, or remove it and the directory gets a new identity", err)
	}
	if err := s.makeFolders(); err != nil {
		return err
	}
	s.audit, err = audit.OpenWriter(s.disk, s.dir.Audit())
	if err != nil || !fresh {
		return err
	}
	rand.Read(s.id[:])
	return s.saveID()
}

func (s *Store) makeFolders() error {
	for _, name := range append([]string{"."}, folders...) {
		if err := s.disk.Mkdir(s.dir.path(name)); err != nil {
			return err
		}
	}
	return nil
}

// saveID comes last: readers take the identity to mean that the rest exists.
func (s *Store) saveID() error {
	if err := s.dir.saveID(s.disk, s.id); err != nil {
		return err
	}
	return s.syncParent()
}

// syncParent puts the directory's own name on disk, unless this user may not read its parent.
func (s *Store) syncParent() error {
	if err := s.disk.SyncDir(s.dir.path("..")); !errors.Is(err, fs.ErrPermission) {
		return err
	}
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
	if path := s.journal.Path(); path != "" {
		s.disturbances.placed(journalDir, path)
	}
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

// Close releases the directory. Record must have returned.
func (s *Store) Close() error {
	s.keeper.release()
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
