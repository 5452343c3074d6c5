package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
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
		if at, ours := ParseFileName([]byte(name), extension); ours {
			files = append(files, File{at, filepath.Join(dir, name)})
		}
	}
	return files, nil
}

// FileName returns the name of a file that belongs at c. Such names sort in order.
func (c Cursor) FileName(extension string) string {
	return fmt.Sprintf("%020d-%020d%s", c.Position, c.Seq, extension)
}

// ParseFileName undoes Cursor.FileName. It allocates nothing, since the daemon lists its files by the clock.
func ParseFileName(name []byte, extension string) (at Cursor, ok bool) {
	const digits = 20
	const stem = 2*digits + 1
	if len(name) < stem || name[digits] != '-' || string(name[stem:]) != extension {
		return at, false
	}
	position, ok1 := parseDigits(name[:digits])
	seq, ok2 := parseDigits(name[digits+1 : stem])
	return Cursor{Position: position, Seq: seq}, ok1 && ok2
}

func parseDigits(digits []byte) (n uint64, ok bool) {
	for _, c := range digits {
		digit := uint64(c - '0')
		if digit > 9 || n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = 10*n + digit
	}
	return n, true
}
