package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/mwrp/mwrp/internal/core/record"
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

// Last returns the highest record number and the highest position on disk.
func (s *Store) Last() (seq, position uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.last.Seq, s.last.Position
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
