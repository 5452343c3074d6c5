package disktest

import (
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// An Image is the files of a tree, by their paths within it. A directory's path ends in a slash.
type Image map[string][]byte

// Copy returns the files as readers see them at one moment.
func (f *FS) Copy() Image {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.look(f.path, f.root)
	return imageOf(f.root, func(dir *node) map[string]*node { return dir.names }, f.content)
}

// Synced returns what a file is sure to hold after a power loss, provided that its name lasts.
func (f *FS) Synced(path string) []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	n := f.root
	for name := range strings.SplitSeq(path, "/") {
		n = n.names[name]
		if n == nil {
			return nil
		}
	}
	return n.synced
}

// Restore replaces the tree by an image, and puts all of it on disk. With Copy, that
// rolls back, loses or cuts any file. No process may be using the tree.
func (f *FS) Restore(image Image) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.restore(image)
}

// LosePower keeps what was synced, and each other sector, length and change to a directory
// with the given chance. So it keeps them in any order, as a file system is allowed to.
// No process may be using the tree.
func (f *FS) LosePower(rng *rand.Rand, chance float64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.look(f.path, f.root)
	kept := func() bool { return rng.Float64() < chance }
	names := func(dir *node) map[string]*node {
		names := maps.Clone(dir.syncedNames)
		for _, c := range dir.changes {
			if !kept() {
				continue
			}
			if names[c.from] == c.node {
				delete(names, c.from)
			}
			if c.to != "" {
				names[c.to] = c.node
			}
		}
		return names
	}
	f.restore(imageOf(f.root, names, func(n *node) []byte {
		cached, size := f.content(n), len(n.synced)
		if kept() {
			size = len(cached)
		} else if kept() && len(cached) > size {
			size += rng.IntN(len(cached) - size)
		}
		b := make([]byte, size)
		copy(b, n.synced)
		copy(b, cached)
		for at := int64(0); at < int64(size); at += sector {
			if n.dropped[at/page] || !kept() {
				revert(b, n.synced, at, sector)
			}
		}
		return b
	}))
}

func imageOf(root *node, names func(*node) map[string]*node, content func(*node) []byte) Image {
	image := Image{}
	var walk func(string, *node)
	walk = func(path string, dir *node) {
		in := names(dir)
		for _, name := range sorted(in) {
			if n := in[name]; n.names == nil {
				image[path+name] = content(n)
			} else {
				image[path+name+"/"] = nil
				walk(path+name+"/", n)
			}
		}
	}
	walk("", root)
	return image
}

func (f *FS) restore(image Image) {
	entries, err := os.ReadDir(f.path)
	f.note(err)
	for _, e := range entries {
		f.note(os.RemoveAll(filepath.Join(f.path, e.Name())))
	}
	for name, content := range image {
		f.note(os.MkdirAll(filepath.Dir(f.path+"/"+name), 0o700))
		if !strings.HasSuffix(name, "/") {
			f.note(os.WriteFile(filepath.Join(f.path, name), content, 0o600))
		}
	}
	f.adopt()
}
