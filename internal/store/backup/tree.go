package backup

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// A tree is a directory that is being filled with copies.
type tree struct {
	disk    *disk.Disk
	root    string
	folders map[string]bool // that have been made
}

func newTree(d *disk.Disk, root string) *tree {
	return &tree{disk: d, root: root, folders: map[string]bool{}}
}

func (t *tree) makeFolder(name string) error {
	if t.folders[name] {
		return nil
	}
	if name != "." {
		if err := t.makeFolder(filepath.Dir(name)); err != nil {
			return err
		}
	}
	t.folders[name] = true
	return t.disk.Mkdir(filepath.Join(t.root, name))
}

// put stores a file, and describes what it stored.
func (t *tree) put(name string, content io.Reader) (File, error) {
	f, hash := File{Name: name}, sha256.New()
	if err := t.makeFolder(filepath.Dir(name)); err != nil {
		return f, err
	}
	err := t.disk.Stream(filepath.Join(t.root, name), func(w io.Writer) (err error) {
		f.Bytes, err = io.Copy(io.MultiWriter(w, hash), content)
		return err
	})
	f.SHA256 = hex.EncodeToString(hash.Sum(nil))
	return f, err
}

// sync makes the files' names permanent.
func (t *tree) sync() error {
	for name := range t.folders {
		if err := t.disk.SyncDir(filepath.Join(t.root, name)); err != nil {
			return err
		}
	}
	return nil
}
