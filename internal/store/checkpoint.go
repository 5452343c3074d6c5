package store

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A checkpoint file is named for its cursor. Numbers are little-endian.
//
//	"MWRPCKPT"  version u32  crc u32  time i64  one line of JSON  the rule's dump, gzipped
//
// crc is the CRC-32 of all that follows it. time is the rule's, in Unix nanoseconds.
const (
	checkpointMagic     = "MWRPCKPT"
	checkpointVersion   = 2 // 1 has no engines away and no reach, and another dump, which says which it is
	checkpointHeader    = 24
	checkpointExtension = ".ckpt"
)

// ErrDamaged is the cause of an error for a checkpoint that is not as it was written.
var ErrDamaged = errors.New("the checkpoint is damaged")

type checkpointFacts struct {
	Position uint64                           `json:"position"`
	Seq      uint64                           `json:"seq"`
	Tables   string                           `json:"tables"`
	Seats    [layout.Seats]record.EngineState `json:"seats"`
	Away     []record.EngineState             `json:"away,omitempty"`
	Reach    record.Reach                     `json:"reach,omitzero"`
	Bytes    int                              `json:"bytes"` // of the dump
}

func (c *Checkpoint) cursor() journal.Cursor { return journal.Cursor{Position: c.Position, Seq: c.Seq} }

// A checkpointEncoder keeps its buffers from one checkpoint to the next.
type checkpointEncoder struct {
	out bytes.Buffer
	zip *gzip.Writer
}

// encode cannot fail: it writes plain values to memory.
func (e *checkpointEncoder) encode(c *Checkpoint) []byte {
	le := binary.LittleEndian
	e.out.Reset()
	e.out.Write(le.AppendUint64(le.AppendUint64([]byte(checkpointMagic), checkpointVersion), uint64(rule.DumpTime(c.Rule))))
	_ = json.NewEncoder(&e.out).Encode(checkpointFacts{c.Position, c.Seq, c.Tables, c.Seats, c.Away, c.Reach, len(c.Rule)})
	if e.zip == nil {
		e.zip, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed)
	}
	e.zip.Reset(&e.out)
	_, _ = e.zip.Write(c.Rule)
	_ = e.zip.Close()
	b := e.out.Bytes()
	le.PutUint32(b[12:], crc32.ChecksumIEEE(b[16:]))
	return b
}

func decodeCheckpoint(path string, b []byte) (*Checkpoint, error) {
	le, damaged := binary.LittleEndian, fmt.Errorf("%s: %w", path, ErrDamaged)
	if len(b) < checkpointHeader || string(b[:8]) != checkpointMagic {
		return nil, damaged
	}
	if v := le.Uint32(b[8:]); v > checkpointVersion {
		return nil, &disk.VersionError{Path: path, Found: int(v), Know: checkpointVersion}
	}
	var f checkpointFacts
	facts, zipped, _ := bytes.Cut(b[checkpointHeader:], []byte{'\n'})
	const bestRatio = 1032 // of DEFLATE
	if le.Uint32(b[12:]) != crc32.ChecksumIEEE(b[16:]) || json.Unmarshal(facts, &f) != nil || f.Bytes < 0 || f.Bytes > bestRatio*len(zipped) {
		return nil, damaged
	}
	c := &Checkpoint{f.Position, f.Seq, f.Tables, f.Seats, f.Away, f.Reach, make([]byte, f.Bytes)}
	zip, err := gzip.NewReader(bytes.NewReader(zipped))
	if err == nil {
		_, err = io.ReadFull(zip, c.Rule)
	}
	if err != nil {
		return nil, damaged
	}
	return c, nil
}

// Checkpoints lists the checkpoints, oldest first.
func (d Dir) Checkpoints() ([]journal.File, error) {
	return journal.List(d.path(checkpointDir), checkpointExtension)
}

// ReadCheckpoint reads one of Checkpoints.
func ReadCheckpoint(f journal.File) (*Checkpoint, error) {
	b, err := os.ReadFile(f.Path)
	if err != nil {
		return nil, err
	}
	c, err := decodeCheckpoint(f.Path, b)
	if err == nil && c.cursor() != f.Cursor {
		return nil, fmt.Errorf("%s: %w: its content does not match its name", f.Path, ErrDamaged)
	}
	return c, err
}

// CheckpointBefore returns the newest sound checkpoint that holds no event after
// position, nor after t in Unix nanoseconds. With none it returns the zero
// Checkpoint, which is the state before the first record.
func (d Dir) CheckpointBefore(position uint64, t int64) (*Checkpoint, error) {
	files, err := d.Checkpoints()
	for i := len(files) - 1; i >= 0; i-- {
		if files[i].Position > position || checkpointTime(files[i].Path) > t {
			continue
		}
		if c, err := ReadCheckpoint(files[i]); !errors.Is(err, ErrDamaged) && !errors.Is(err, fs.ErrNotExist) {
			return c, err
		}
	}
	return &Checkpoint{}, err
}

// checkpointTime returns 0 if it cannot tell; reading the whole file says why.
func checkpointTime(path string) int64 {
	var header [checkpointHeader]byte
	if f, err := os.Open(path); err == nil {
		_, _ = f.ReadAt(header[:], 0)
		f.Close()
	}
	return int64(binary.LittleEndian.Uint64(header[16:]))
}
