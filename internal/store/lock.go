package store

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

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
