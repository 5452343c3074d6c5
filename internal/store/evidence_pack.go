package store

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// A pack holds the evidence of packTriggers IDs, and is named for the lowest. It is a series of gzip
// members, one for each time that it was added to. They hold a line for each trigger, in no order:
//
//	{"version":1,"evidence":{"trigger":7,"seq":9,"from":"…","to":"…","units":…}}
//
// A restored log may give an ID again. Then the later line is the one that counts.
const packTriggers = 1024

var errPackDamaged = errors.New("a part of it is damaged")

func packOf(trigger uint64) uint64 { return trigger - trigger%packTriggers }

func (d Dir) packPath(trigger uint64) string {
	return d.path(evidenceDir, fmt.Sprintf("%012d.jsonl.gz", packOf(trigger)))
}

// An evidenceName says which trigger some evidence is of. The ID alone does not.
type evidenceName struct {
	Trigger uint64    `json:"trigger"`
	Seq     uint64    `json:"seq"`
	To      time.Time `json:"to"`
}

func (n evidenceName) is(r *record.Record) bool {
	return n.Trigger == r.Trigger.ID && n.Seq == r.Seq && n.To.Equal(r.Time)
}

// readPack returns what pick makes of each line, unless that is nil. A member's lines count only if its checksum holds.
// After one that is damaged it goes on with the next, and returns errPackDamaged with what it has found.
func readPack(path string, pick func(line []byte) []byte) (picked [][]byte, err error) {
	rest, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	const gzipMagic = "\x1f\x8b\x08"
	zip, lines := new(gzip.Reader), bufio.NewReader(nil)
	for len(rest) > 0 {
		member, sound := bytes.NewReader(rest), len(picked)
		failure := zip.Reset(member)
		zip.Multistream(false)
		for lines.Reset(zip); failure == nil; {
			var line []byte
			line, failure = lines.ReadBytes('\n')
			if failure != nil {
				break
			} else if !bytes.HasPrefix(line, packLineStart) {
				picked = append(picked, line) // for decodePacked to say what it is
			} else if part := pick(line); part != nil {
				picked = append(picked, part)
			}
		}
		used := len(rest) - member.Len()
		if !errors.Is(failure, io.EOF) {
			picked, err = picked[:sound], fmt.Errorf("%s: %w", path, errPackDamaged)
			before, _, _ := bytes.Cut(rest[1:], []byte(gzipMagic))
			used = 1 + len(before)
		}
		rest = rest[used:]
	}
	return picked, err
}

var packLineStart = fmt.Appendf(nil, `{"version":%d,"evidence":{"trigger":`, Version)

func decodePacked(path string, line []byte, evidence any) error {
	parts := struct {
		Version  int `json:"version"`
		Evidence any `json:"evidence"`
	}{Evidence: evidence}
	err := json.Unmarshal(line, &parts)
	if parts.Version > Version {
		return &disk.VersionError{Path: path, Found: parts.Version, Know: Version}
	} else if err != nil || !bytes.HasPrefix(line, packLineStart) {
		return fmt.Errorf("%s: %w", path, errPackDamaged)
	}
	return nil
}

// packedEvidence returns fs.ErrNotExist if the trigger's pack is sound and lacks it.
func (d Dir) packedEvidence(trigger uint64) (*Evidence, error) {
	path, start := d.packPath(trigger), fmt.Appendf(nil, "%s%d,", packLineStart, trigger)
	lines, err := readPack(path, func(line []byte) []byte {
		if bytes.HasPrefix(line, start) {
			return line
		}
		return nil
	})
	if len(lines) == 0 && err == nil {
		return nil, fs.ErrNotExist
	} else if len(lines) == 0 {
		return nil, err
	}
	e := new(Evidence)
	if err := decodePacked(path, lines[len(lines)-1], e); err != nil {
		return nil, err
	}
	return e, nil
}

// An inventory says which triggers have evidence. It holds the names in one pack, so ask in order.
type inventory struct {
	dir     Dir
	lastOwn uint64 // no later trigger has a file of its own
	pack    uint64
	names   map[uint64]evidenceName // nil until a pack is loaded
}

// lastOwnFile returns the highest trigger that the first release left a file for, or 0.
func (d Dir) lastOwnFile() (last uint64, err error) {
	err = disk.NewListing(d.path(evidenceDir)).Each(func(name []byte, _ uint64) {
		if id, err := strconv.ParseUint(strings.TrimSuffix(string(name), ".json"), 10, 64); err == nil {
			last = max(last, id)
		}
	})
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	return last, err
}

func (v *inventory) has(trigger *record.Record) (bool, error) {
	id := trigger.Trigger.ID
	if v.names == nil || packOf(id) != v.pack {
		if err := v.load(packOf(id)); err != nil {
			return false, err
		}
	}
	name, packed := v.names[id]
	if !packed && id <= v.lastOwn {
		if err := readJSON(v.dir.firstReleasePath(id), "evidence", &name); mayPass(err) {
			return false, err
		}
	}
	return name.is(trigger), nil
}

// load leaves out what is damaged, so that it is gathered again.
func (v *inventory) load(pack uint64) error {
	path := v.dir.packPath(pack)
	heads, err := readPack(path, func(line []byte) []byte {
		head, _, _ := bytes.Cut(line, []byte(`,"units":`))
		return append(bytes.Clone(head), "}}"...)
	})
	if mayPass(err) {
		return err
	}
	names := map[uint64]evidenceName{}
	for _, head := range heads {
		var name evidenceName
		if err := decodePacked(path, head, &name); mayPass(err) {
			return err
		} else if err == nil {
			names[name.Trigger] = name
		}
	}
	v.pack, v.names = pack, names
	return nil
}

// A packer adds evidence to packs. It replaces a pack whole, so that no reader, backup or power loss meets half a member.
type packer struct {
	dir    Dir
	disk   *disk.Disk
	begun  bool   // member has been added to
	pack   uint64 // which it is for
	member bytes.Buffer
	zip    *gzip.Writer
}

func (p *packer) add(e *Evidence) error {
	if !p.begun || packOf(e.Trigger) != p.pack {
		if err := p.flush(); err != nil {
			return err
		}
		if p.zip == nil {
			p.zip, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
		}
		p.begun, p.pack = true, packOf(e.Trigger)
		p.member.Reset()
		p.zip.Reset(&p.member)
	}
	line, err := encodeJSON("evidence", e)
	if err == nil {
		_, err = p.zip.Write(line)
	}
	return err
}

// flush writes what has been added. That is permanent once the directory is synced.
func (p *packer) flush() error {
	if !p.begun {
		return nil
	}
	p.begun = false
	path := p.dir.packPath(p.pack)
	earlier, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := p.zip.Close(); err != nil {
		return err
	}
	return p.disk.Put(path, earlier, p.member.Bytes())
}
