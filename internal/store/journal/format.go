// Package journal keeps every event that the rule applied, in the order used,
// with a copy of each audit record in its place among them.
//
// The journal is a directory of segments, each named for the Cursor at which it
// starts. All numbers are little-endian.
//
//	segment: "MWRPJRNL"  version u32  zero u32  frame...
//	frame:   marker u32  crc u32  length u32  kind u32
//	         position u64  seq u64  end u64  synced u64  payload
//
// position and seq are the Cursor before the frame. end is the position after
// events or a gap, and a record's own number. synced is how much of the segment
// was known to be on disk when the frame was written. crc is the CRC-32C of what
// follows it, seeded with the frame's offset.
package journal

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// Version is the version of a segment's format. Version 1 is the same, but has no values. A segment
// keeps that version until its first value, so that an exchange that states none can go back to the first release.
const Version = 2

const (
	magic         = "MWRPJRNL"
	segmentHeader = 16
	marker        = "\xf7JF\x8e"
	frameHeader   = 48
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// A Cursor is a place in the journal: after so many events and audit records.
type Cursor struct{ Position, Seq uint64 }

// Before reports whether c comes before d.
func (c Cursor) Before(d Cursor) bool {
	return c.Position < d.Position || c.Position == d.Position && c.Seq < d.Seq
}

// Kind says what an Item holds.
type Kind uint32

// The kinds of item.
const (
	Events Kind = iota + 1
	Record
	Gap
)

type frame struct {
	kind    Kind
	at      Cursor
	end     uint64
	synced  int64
	payload []byte
}

func (f *frame) size() int { return frameHeader + len(f.payload) }

func (f *frame) after() Cursor {
	if f.kind == Record {
		return Cursor{f.at.Position, f.end}
	}
	return Cursor{f.end, f.at.Seq}
}

// seal fills in the header at the front of b, whose rest is the payload.
func (f *frame) seal(b []byte, offset int64) {
	copy(b, marker)
	le.PutUint32(b[8:], uint32(len(b)-frameHeader))
	le.PutUint32(b[12:], uint32(f.kind))
	le.PutUint64(b[16:], f.at.Position)
	le.PutUint64(b[24:], f.at.Seq)
	le.PutUint64(b[32:], f.end)
	le.PutUint64(b[40:], uint64(f.synced))
	le.PutUint32(b[4:], crc32.Update(uint32(offset), castagnoli, b[8:]))
}

// parseFrame returns the frame at the front of b, if it is whole and sound.
func parseFrame(b []byte, offset int64) (f frame, ok bool) {
	if len(b) < frameHeader || string(b[:4]) != marker || int64(le.Uint32(b[8:])) > int64(len(b)-frameHeader) {
		return f, false
	}
	b = b[:frameHeader+int(le.Uint32(b[8:]))]
	f = frame{Kind(le.Uint32(b[12:])), Cursor{le.Uint64(b[16:]), le.Uint64(b[24:])}, le.Uint64(b[32:]), int64(le.Uint64(b[40:])), b[frameHeader:]}
	return f, le.Uint32(b[4:]) == crc32.Update(uint32(offset), castagnoli, b[8:]) &&
		f.kind >= Events && f.kind <= Gap && f.at.Before(f.after()) && f.synced >= segmentHeader && f.synced <= offset
}

// lastFrame returns the last sound frame in b, which starts at offset.
func lastFrame(b []byte, offset int64) (frame, bool) {
	for i := len(b); ; {
		i = bytes.LastIndex(b[:i], []byte(marker))
		if i < 0 {
			return frame{}, false
		}
		if f, ok := parseFrame(b[i:], offset+int64(i)); ok {
			return f, true
		}
	}
}

// firstFrame returns the index of the first sound frame in b, or len(b).
func firstFrame(b []byte, offset int64) int {
	for i := 0; ; i++ {
		n := bytes.Index(b[i:], []byte(marker))
		if n < 0 {
			return len(b)
		}
		i += n
		if _, ok := parseFrame(b[i:], offset+int64(i)); ok {
			return i
		}
	}
}

func newHeader(version uint64) []byte { return le.AppendUint64([]byte(magic), version) }

// checkVersion refuses a later format. Any other damage to a header is harmless,
// as each frame vouches for itself.
func checkVersion(path string, header []byte) error {
	if len(header) >= segmentHeader && string(header[:8]) == magic && le.Uint32(header[8:]) > Version {
		return &disk.VersionError{Path: path, Found: int(le.Uint32(header[8:])), Know: Version}
	}
	return nil
}
