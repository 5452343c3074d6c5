package store

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A shelf knows the segments, or the checkpoints, that are on disk. A week has thousands
// of them, and only the newest is ever written to, so it asks for each one's size and time
// only until a newer one has come. Its garbage therefore does not grow with their number.
type shelf struct {
	dir, extension string
	listing        *disk.Listing
	files, spare   []keptFile
}

type keptFile struct {
	journal.Cursor
	size     int64
	modified int64 // in Unix nanoseconds
}

func newShelf(dir, extension string) *shelf {
	return &shelf{dir: dir, extension: extension, listing: disk.NewListing(dir)}
}

func (s *shelf) path(f keptFile) string { return filepath.Join(s.dir, f.FileName(s.extension)) }

// list returns the files that journal.List would, oldest first. They are good until the next call.
func (s *shelf) list() ([]keptFile, error) {
	sealed, found := s.files[:max(len(s.files)-1, 0)], s.spare[:0]
	err := s.listing.Each(func(name []byte, _ uint64) {
		at, ours := journal.ParseFileName(name, s.extension)
		if !ours {
			return
		}
		f := keptFile{Cursor: at}
		if i, known := slices.BinarySearchFunc(sealed, f, byCursor); known {
			found = append(found, sealed[i])
		} else if info, err := os.Stat(s.path(f)); err == nil {
			found = append(found, keptFile{at, info.Size(), info.ModTime().UnixNano()})
		}
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	slices.SortFunc(found, byCursor)
	s.files, s.spare = found, s.files
	return found, nil
}

func byCursor(a, b keptFile) int {
	return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.Seq, b.Seq))
}
