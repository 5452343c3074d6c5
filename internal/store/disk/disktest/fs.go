// Package disktest is a file system for tests. It can be full, broken, slow or stuck,
// fail a sync, lose power, lose files and be rolled back.
//
// The files are real ones in a temporary directory, and stand for the kernel's cache:
// they are what readers see, and they outlive a killed process. Beside them an FS keeps
// what is on disk, which only a sync changes. It finds changes by looking, so a write
// that goes round package disk is still lost with the power, though it cannot fail.
//
// Under the build tag mwrpsim, set disk.Device to FS.Do, or to a call that reaches it.
package disktest

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
)

// An FS is one directory tree. It is safe for concurrent use.
type FS struct {
	path string

	mu     sync.Mutex
	root   *node
	nodes  map[uint64]*node // by inode
	fault  Fault
	grace  int           // operations that still pass before the fault begins
	lifted chan struct{} // closed when the fault is changed
	err    error         // the first failure of the real file system
}

// A node is a file or a directory.
type node struct {
	file *os.File // kept open, so that it can be read with no name, and no other gets its inode

	// A file has these.
	synced   []byte
	dropped  map[int64]bool // the pages that a failed sync gave up on
	reserved int64

	// A directory has these, and only a directory has names.
	names, syncedNames map[string]*node
	changes            []change // what leads from syncedNames to names
}

// A change to a directory reaches the disk whole or not at all. With no from it
// is a new name, with no to a removal, and with both a rename.
type change struct {
	from, to string
	node     *node
}

// New takes over the directory at path, with all that is in it on disk.
func New(path string) *FS {
	f := &FS{path: path, lifted: make(chan struct{})}
	f.adopt()
	return f
}

// Close returns the first error that the real file system gave. If there is one, no other result can be trusted.
func (f *FS) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.forget()
	return f.err
}

func (f *FS) note(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *FS) forget() {
	for _, n := range f.nodes {
		f.note(n.file.Close())
	}
	f.nodes = map[uint64]*node{}
}

// adopt takes the real files for what is on disk.
func (f *FS) adopt() {
	f.forget()
	f.root = f.open(f.path)
	f.look(f.path, f.root)
	for _, n := range f.nodes {
		f.sync(n)
	}
}

// open returns the node at path, or nil if the name has just gone.
func (f *FS) open(path string) *node {
	if info, err := os.Lstat(path); err == nil && f.nodes[inode(info)] != nil {
		return f.nodes[inode(info)]
	}
	file, err := os.Open(path)
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			f.note(err)
		}
		return nil
	}
	info, err := file.Stat()
	if err != nil {
		f.note(errors.Join(err, file.Close()))
		return nil
	}
	if n := f.nodes[inode(info)]; n != nil { // it was renamed to path between the two looks
		f.note(file.Close())
		return n
	}
	n := &node{file: file, dropped: map[int64]bool{}}
	if info.IsDir() {
		n.names, n.syncedNames = map[string]*node{}, map[string]*node{}
	}
	f.nodes[inode(info)] = n
	return n
}

func inode(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }

// look notes how a directory, and all under it, has changed since the last look.
func (f *FS) look(path string, dir *node) {
	entries, err := os.ReadDir(path)
	if !errors.Is(err, fs.ErrNotExist) {
		f.note(err)
	}
	now := map[string]*node{}
	for _, e := range entries {
		if n := f.open(filepath.Join(path, e.Name())); n != nil {
			now[e.Name()] = n
		}
	}
	left := maps.Clone(dir.names) // the names that have gone, or are another file's
	maps.DeleteFunc(left, func(name string, n *node) bool { return now[name] == n })
	for _, name := range sorted(now) {
		n := now[name]
		if dir.names[name] != n {
			c := change{to: name, node: n}
			for _, old := range sorted(left) {
				if left[old] == n {
					c.from = old
				}
			}
			delete(left, c.from)
			dir.changes = append(dir.changes, c)
		}
		if n.names != nil {
			f.look(filepath.Join(path, name), n)
		}
	}
	for _, name := range sorted(left) {
		if now[name] == nil {
			dir.changes = append(dir.changes, change{from: name, node: left[name]})
		}
	}
	dir.names = now
}

func sorted[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }

// content returns a file as a reader sees it.
func (f *FS) content(n *node) []byte {
	b := make([]byte, f.size(n))
	got, _ := n.file.ReadAt(b, 0) // it is short only if the file has just been cut
	return b[:got]
}

func (f *FS) size(n *node) int64 {
	info, err := n.file.Stat()
	if err != nil {
		f.note(err)
		return 0
	}
	return info.Size()
}
