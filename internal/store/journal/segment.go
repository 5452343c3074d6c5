package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// A segment reads the frames of one file.
type segment struct {
	file   *os.File
	start  Cursor
	offset int64 // of unread's first byte
	buf    []byte
	unread []byte
	sealed bool // a later segment exists, so this one is whole
}

// A damage is a stretch of a segment that was on disk and is no longer sound.
type damage struct {
	path     string
	from, to int64
}

func (d *damage) Error() string {
	return fmt.Sprintf("bytes %d to %d of %s fail their checksum", d.from, d.to, d.path)
}

func (s *segment) open(f File) error {
	file, err := os.Open(f.Path)
	if err != nil {
		return err
	}
	header := make([]byte, segmentHeader)
	n, _ := file.ReadAt(header, 0) // an error comes again with the frames
	if err := checkVersion(f.Path, header[:n]); err != nil {
		file.Close()
		return err
	}
	if s.file != nil {
		s.file.Close()
	}
	*s = segment{file: file, start: f.Cursor, offset: segmentHeader, buf: s.buf}
	return nil
}

// next returns the next frame, a *damage that it has passed over, or io.EOF.
func (s *segment) next() (frame, error) {
	if s.buf == nil {
		s.buf = make([]byte, 1<<20)
	}
	for buf, tries := s.buf, 0; ; tries++ {
		if f, ok := parseFrame(s.unread, s.offset); ok {
			s.offset, s.unread = s.offset+int64(f.size()), s.unread[f.size():]
			return f, nil
		}
		if tries > 0 {
			if len(s.unread) < len(buf) {
				return frame{}, s.fault()
			}
			// A long frame, or damage. To tell, read all the rest.
			info, err := s.file.Stat()
			if err != nil {
				return frame{}, err
			}
			buf = make([]byte, max(0, info.Size()-s.offset)+1)
		}
		n, err := s.file.ReadAt(buf, s.offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return frame{}, err
		}
		s.unread = buf[:n]
	}
}

// fault says why unread, which is all the rest, does not start with a frame.
// Unless the place is known to have been synced, it is a write that is under
// way or was torn, and the journal ends there for now.
func (s *segment) fault() error {
	rest := s.unread
	s.unread = nil
	if len(rest) == 0 {
		return io.EOF
	}
	if last, ok := lastFrame(rest, s.offset); !s.sealed && (!ok || last.synced <= s.offset) {
		return io.EOF
	}
	d := &damage{s.file.Name(), s.offset, s.offset + int64(firstFrame(rest, s.offset))}
	s.offset = d.to
	return d
}
