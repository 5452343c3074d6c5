package journal

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Extension ends the name of a segment.
const Extension = ".seg"

// A File is named for a Cursor.
type File struct {
	Cursor
	Path string
}

// Segments lists the segments in dir, oldest first. Each ends where the next starts.
func Segments(dir string) ([]File, error) { return List(dir, Extension) }

// List returns the files in dir that Cursor.FileName named, in order. A
// directory that does not exist has none.
func List(dir, extension string) ([]File, error) {
	d, err := os.Open(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer d.Close()
	names, err := d.Readdirnames(0)
	if err != nil {
		return nil, err
	}
	slices.Sort(names)
	var files []File
	for _, name := range names {
		stem, ours := strings.CutSuffix(name, extension)
		if !ours || len(stem) != 41 || stem[20] != '-' {
			continue
		}
		position, err1 := strconv.ParseUint(stem[:20], 10, 64)
		seq, err2 := strconv.ParseUint(stem[21:], 10, 64)
		if err1 == nil && err2 == nil {
			files = append(files, File{Cursor{position, seq}, filepath.Join(dir, name)})
		}
	}
	return files, nil
}
