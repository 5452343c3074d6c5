// Package sheet reads and writes tables as people save them: CSV, TSV or xlsx,
// gzipped or not, in whatever encoding and locale. It knows nothing of what
// the tables mean. A value that could be read two ways is an error.
package sheet

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Limits on input. docs/market-operations/files.md repeats those that a real file might reach.
const (
	maxRowBytes      = 64 << 10
	maxColumns       = 1024
	maxTitleRows     = 100
	maxEmptyRows     = 1 << 21 // in a run; twice what a worksheet holds
	maxWorkbookBytes = 64 << 20
	maxUnzippedBytes = 256 << 20
	headBytes        = 2 * maxRowBytes
)

var errCutOff = errors.New("the compressed data is cut off: copy the file again")

// A Source is a file with its compression and its Unicode encoding undone.
// Windows-1252 cannot be told from the start of a stream, so Text undoes it
// for each cell.
type Source struct {
	name     string
	r        io.Reader
	head     []byte
	workbook bool
	wide     bool     // UTF-16 or UTF-32, which may shrink as it is decoded
	file     *os.File // nil unless Open opened it
}

// Open opens the file at path, or standard input if path is "-". If progress
// is not nil, it gets a copy of the raw bytes as they are read.
func Open(path string, progress io.Writer) (*Source, error) {
	name, r := "standard input", io.Reader(os.Stdin)
	var file *os.File
	if path != "-" {
		var err error
		file, err = os.Open(path)
		if err != nil {
			return nil, readError(path, err)
		}
		name, r = path, file
	}
	if progress != nil {
		r = io.TeeReader(r, progress)
	}
	s, err := NewSource(name, r)
	if err != nil {
		if file != nil {
			_ = file.Close()
		}
		return nil, err
	}
	s.file = file
	return s, nil
}

// NewSource reads from r what messages call name.
func NewSource(name string, r io.Reader) (*Source, error) {
	br := bufio.NewReader(r)
	magic, err := peek(br)
	if err == nil && bytes.HasPrefix(magic, []byte("\x1f\x8b")) {
		var zr *gzip.Reader
		zr, err = gzip.NewReader(br)
		if err == nil {
			br = bufio.NewReader(zr)
			magic, err = peek(br)
		}
	}
	if err != nil {
		return nil, readError(name, err)
	}
	if what := unsupportedFormat(magic); what != "" {
		return nil, fmt.Errorf("%s: this is %s: expected CSV, TSV or .xlsx, gzipped or not", name, what)
	}
	s := &Source{name: name, r: br, workbook: bytes.HasPrefix(magic, []byte("PK\x03\x04"))}
	if s.workbook {
		return s, nil
	}
	if enc := wideEncoding(magic); enc != nil {
		s.r, s.wide = enc.NewDecoder().Reader(br), true
	}
	s.head, err = io.ReadAll(io.LimitReader(s.r, headBytes))
	if err != nil {
		return nil, readError(name, err)
	}
	s.head = bytes.TrimLeft(s.head, "\ufeff")
	s.r = io.MultiReader(bytes.NewReader(s.head), s.r)
	return s, nil
}

// Name returns what messages call the source.
func (s *Source) Name() string { return s.name }

// Head returns the first 128 KiB of the text, or nothing for a workbook.
func (s *Source) Head() []byte { return s.head }

// Read reads the text from its start.
func (s *Source) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutOff
	}
	return n, err
}

// Close closes the file that Open opened.
func (s *Source) Close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}

// again returns a second reading of the source: all of a regular file, and the
// whole lines in the head of anything else.
func (s *Source) again() (*Source, error) {
	if s.file != nil {
		if info, err := s.file.Stat(); err == nil && info.Mode().IsRegular() {
			return NewSource(s.name, io.NewSectionReader(s.file, 0, info.Size()))
		}
	}
	return NewSource(s.name, bytes.NewReader(s.wholeLines()))
}

// leastBytes returns a size that the text is known to reach before it is read: that of a regular file, less a byte-order mark.
func (s *Source) leastBytes() int64 {
	if s.file != nil && !s.wide {
		if info, err := s.file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size() - int64(len("\ufeff"))
		}
	}
	return 0
}

// wholeLines returns the head without a last line that may go on past it.
func (s *Source) wholeLines() []byte {
	if len(s.head) < headBytes/2 {
		return s.head
	}
	return s.head[:bytes.LastIndexAny(s.head, "\r\n")+1]
}

func peek(r *bufio.Reader) ([]byte, error) {
	b, err := r.Peek(64)
	if err == io.EOF {
		err = nil
	}
	return b, err
}

// unsupportedFormat names a format that people may bring but that is not read here.
func unsupportedFormat(magic []byte) string {
	for prefix, what := range map[string]string{
		"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
		"%PDF-":            "a PDF document",
		"\x1f\x8b":         "gzipped twice",
		"\xfd7zXZ":         "compressed with xz",
		"\x28\xb5\x2f\xfd": "compressed with zstd",
		"7z\xbc\xaf":       "compressed with 7-Zip",
		"BZh91AY":          "compressed with bzip2",
	} {
		if bytes.HasPrefix(magic, []byte(prefix)) {
			return what
		}
	}
	if bytes.Contains(magic, []byte("mimetypeapplication/vnd.oasis")) {
		return "an OpenDocument file"
	}
	return ""
}

// wideEncoding recognises UTF-32 by its byte-order mark, and UTF-16 by its
// mark or by the zero half of each ASCII character.
func wideEncoding(magic []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(magic, []byte(mark)) }
	var zeros [2]int
	for i, b := range magic {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > len(magic)/4 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > len(magic)/4 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

func readError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutOff
	}
	return fmt.Errorf("%s: %w", name, err)
}
