package shm

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// A HeldError reports that another holder has a region's lock.
type HeldError struct {
	Path string
	PID  int
}

func (e *HeldError) Error() string { return fmt.Sprintf("%s is held by process %d", e.Path, e.PID) }

// Lock makes the caller the one holder of a writable region, until Close. It
// tries for as long as patience, because Held and IfFree keep others out for an
// instant, and a killed holder takes a moment to go.
func (r *Region) Lock(patience time.Duration) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		err := unix.Flock(r.fd(), unix.LOCK_EX|unix.LOCK_NB)
		switch {
		case err == nil:
			atomic.StoreUint64(&r.header().holder, uint64(os.Getpid()))
			return nil
		case !errors.Is(err, unix.EWOULDBLOCK):
			return fmt.Errorf("locking %s: %w", r.path, err)
		case !time.Now().Before(deadline):
			return &HeldError{r.path, r.Holder()}
		}
	}
}

// Holder returns the process that last took the lock.
func (r *Region) Holder() int { return int(atomic.LoadUint64(&r.header().holder)) }

// IfFree calls f, and keeps Lock from succeeding meanwhile, if the region has no
// holder. It reports whether it did. The holder itself must not call it.
func (r *Region) IfFree(f func()) bool {
	if unix.Flock(r.fd(), unix.LOCK_SH|unix.LOCK_NB) != nil {
		return false
	}
	defer func() { _ = unix.Flock(r.fd(), unix.LOCK_UN) }()
	f()
	return true
}

// Held reports whether the region has a holder, who must not be the caller.
func (r *Region) Held() bool { return !r.IfFree(func() {}) }
