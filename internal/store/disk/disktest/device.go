package disktest

import (
	"bytes"
	"maps"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// The kernel caches pages, and the disk writes sectors.
const (
	page   = 4096
	sector = 512
)

// A Trouble is a way for a disk to misbehave.
type Trouble string

// The troubles. The zero Trouble is none.
const (
	Full    Trouble = "full"    // nothing can be made or grow, except into its last page or room that it reserved
	Broken  Trouble = "broken"  // every change fails, and a write is half done
	BadSync Trouble = "no-sync" // a sync fails, and the pages that it had to write are given up, as on Linux
	Slow    Trouble = "slow"    // a sync takes some milliseconds
	Stuck   Trouble = "stuck"   // a sync does not return until the fault is lifted
)

// A Fault is a trouble, and where and when it strikes.
type Fault struct {
	Trouble Trouble
	Only    string // if set, it spares each path that does not contain this
	After   int    // so many operations pass first
}

// Set replaces the fault. The zero Fault lifts it.
func (f *FS) Set(fault Fault) {
	f.mu.Lock()
	defer f.mu.Unlock()
	close(f.lifted)
	f.fault, f.grace, f.lifted = fault, fault.After, make(chan struct{})
}

// Trouble returns the trouble that is set, whether or not it has begun.
func (f *FS) Trouble() Trouble {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.fault.Trouble
}

// Do answers a process that is about to make a change. If gone is closed while a
// sync is held up, the process has died and the sync never happens.
func (f *FS) Do(op *disk.Op, gone <-chan struct{}) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.grace--
	for op.Kind == "sync" && f.strikes(op) == Stuck {
		if !f.hold(nil, gone) {
			return syscall.EINTR
		}
	}
	if op.Kind == "sync" && f.strikes(op) == Slow && !f.hold(time.After(3*time.Millisecond), gone) {
		return syscall.EINTR
	}
	f.look(f.path, f.root)
	n, trouble := f.nodes[op.Inode], f.strikes(op)
	switch {
	case n == nil && op.Inode != 0: // it is outside the tree, or has no name
		return nil
	case op.Kind == "sync" && (trouble == BadSync || trouble == Broken):
		f.drop(n)
		return syscall.EIO
	case trouble == Broken && !opensOld(op):
		op.Size /= 2
		return syscall.EIO
	case trouble == Full && f.needsRoom(op, n):
		if op.Kind == "write" {
			op.Size = max(0, f.room(n)-op.Offset)
		}
		return syscall.ENOSPC
	case op.Kind == "sync":
		f.sync(n)
	case op.Kind == "reserve":
		n.reserved = max(n.reserved, op.Offset+op.Size)
	case op.Kind == "truncate":
		n.reserved = 0
	case op.Kind == "write" && op.Size > 0:
		for p := op.Offset / page; p*page < op.Offset+op.Size; p++ {
			delete(n.dropped, p)
		}
	}
	return nil
}

func (f *FS) strikes(op *disk.Op) Trouble {
	if f.grace >= 0 || !strings.Contains(strings.TrimPrefix(op.Path, f.path), f.fault.Only) {
		return ""
	}
	return f.fault.Trouble
}

// hold lets other operations by until the time comes or the fault changes, and reports whether the process still lives.
func (f *FS) hold(until <-chan time.Time, gone <-chan struct{}) bool {
	lifted := f.lifted
	f.mu.Unlock()
	defer f.mu.Lock()
	select {
	case <-until:
	case <-lifted:
	case <-gone:
		return false
	}
	return true
}

// opensOld reports whether op would make something that is there already.
func opensOld(op *disk.Op) bool {
	_, err := os.Lstat(op.Path)
	return err == nil && (op.Kind == "create" || op.Kind == "mkdir")
}

func (f *FS) needsRoom(op *disk.Op, n *node) bool {
	switch op.Kind {
	case "create", "mkdir":
		return !opensOld(op)
	case "write", "reserve":
		return op.Size > 0 && op.Offset+op.Size > f.room(n)
	}
	return false
}

// room returns the length to which a file can grow on a full disk.
func (f *FS) room(n *node) int64 { return max(n.reserved, (f.size(n)+page-1)/page*page) }

func (f *FS) sync(n *node) {
	if n.names != nil {
		n.syncedNames, n.changes = maps.Clone(n.names), nil
		return
	}
	b := f.content(n)
	for p := range n.dropped {
		revert(b, n.synced, p*page, page)
	}
	n.synced = b
}

// drop gives up on each page that differs from the disk. Readers still see it, but
// no later sync writes it unless it is written again.
func (f *FS) drop(n *node) {
	if n.names != nil {
		return
	}
	b := f.content(n)
	for at := int64(0); at < int64(len(b)); at += page {
		if !bytes.Equal(part(b, at, page), part(n.synced, at, page)) {
			n.dropped[at/page] = true
		}
	}
}

// part returns as much as b has of size bytes at an offset.
func part(b []byte, at, size int64) []byte {
	return b[min(at, int64(len(b))):min(at+size, int64(len(b)))]
}

// revert puts a part of old into b. What old never had reads as zeros.
func revert(b, old []byte, at, size int64) {
	clear(part(b, at, size))
	copy(part(b, at, size), part(old, at, size))
}
