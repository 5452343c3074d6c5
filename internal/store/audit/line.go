// Package audit keeps the daemon's permanent log: each record as a numbered,
// hash-chained line of JSON.
package audit

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// Version is the version of a line's format.
const Version = 1

// MaxLine is the length of the longest line that is read.
const MaxLine = 256 << 20

// A line is a Record's JSON with the version before it and two hashes after it:
//
//	{"version":1,"seq":7,"time":"…","kind":"…","position":9,…,"prev":"…","hash":"…"}
//
// hash is the SHA-256 of all that comes before its comma, and prev is the hash
// of the line before. The fixed order lets a reader seek and skip without
// decoding JSON.
const (
	timeKey    = `,"time":"`
	lineEnd    = "\"}\n"
	prevKey    = `,"prev":"`
	hashKey    = `","hash":"`
	hashDigits = 2 * sha256.Size
	chainBytes = len(prevKey) + hashDigits + len(hashKey) + hashDigits + len(`"}`)
)

// A Hash is a line's SHA-256. The first line's Prev is zero.
type Hash [sha256.Size]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText gives the digits that a line has.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText undoes MarshalText.
func (h *Hash) UnmarshalText(digits []byte) error {
	if len(digits) != hashDigits {
		return fmt.Errorf("a hash has %d digits, and not %d", hashDigits, len(digits))
	}
	_, err := hex.Decode(h[:], digits)
	return err
}

// A Line is one record as it is stored.
type Line struct {
	Seq, Position uint64
	Kind          record.Kind
	Prev, Hash    Hash
	Bytes         []byte // without the newline
}

// ErrDamaged is the cause of an error for bytes that are not a record.
var ErrDamaged = errors.New("it is not an audit record")

// appendLine appends r's line to b, and returns its hash. It encodes r in scratch.
func appendLine(b []byte, r *record.Record, prev Hash, scratch *bytes.Buffer) ([]byte, Hash, error) {
	scratch.Reset()
	if err := json.NewEncoder(scratch).Encode(r); err != nil {
		return b, prev, err
	}
	fields, start := scratch.Bytes()[len("{"):scratch.Len()-len("}\n")], len(b)
	b = strconv.AppendInt(append(b, `{"version":`...), Version, 10)
	b = append(append(b, ','), fields...)
	b = append(hex.AppendEncode(append(b, prevKey...), prev[:]), '"')
	hash := sha256.Sum256(b[start:])
	return append(hex.AppendEncode(append(b, hashKey[1:]...), hash[:]), lineEnd...), hash, nil
}

// ParseLine reads the fixed parts of a line, and keeps b.
func ParseLine(b []byte) (Line, error) {
	s := scanner{rest: b}
	if v := s.number(`{"version":`); !s.failed && v > Version {
		return Line{}, &disk.VersionError{Path: "the audit log", Found: int(min(v, 1<<30)), Know: Version}
	}
	l := Line{Seq: s.number(`,"seq":`), Bytes: b}
	s.text(timeKey)
	l.Kind = kindOf(s.text(`","kind":"`))
	l.Position = s.number(`","position":`)
	s.rest = s.rest[max(0, len(s.rest)-chainBytes):]
	l.Prev, l.Hash = s.hash(prevKey), s.hash(hashKey)
	if s.failed || string(s.rest) != `"}` || l.Seq == 0 {
		return Line{}, ErrDamaged
	}
	return l, nil
}

// kindOf allocates nothing for a kind that is known.
func kindOf(name []byte) record.Kind {
	for _, kind := range record.Kinds {
		if string(kind) == string(name) {
			return kind
		}
	}
	return record.Kind(name)
}

// Intact reports whether the line is what its hash says.
func (l *Line) Intact() bool {
	return sha256.Sum256(l.Bytes[:len(l.Bytes)-hashDigits-len(hashKey)-1]) == l.Hash
}

// Record decodes the line.
func (l *Line) Record() (*record.Record, error) {
	if r := l.plainTrigger(); r != nil {
		return r, nil
	}
	return l.decode()
}

func (l *Line) decode() (*record.Record, error) {
	r := new(record.Record)
	if err := json.Unmarshal(l.Bytes, r); err != nil {
		return nil, fmt.Errorf("audit record %d: %w: %w", l.Seq, ErrDamaged, err)
	}
	if r.Seq != l.Seq || !r.Complete() {
		return nil, fmt.Errorf("audit record %d: %w: a part is missing", l.Seq, ErrDamaged)
	}
	return r, nil
}

// A scanner takes values, each after its key, from the front of a line.
type scanner struct {
	rest   []byte
	failed bool
}

// take passes over key, if that comes next.
func (s *scanner) take(key string) bool {
	found := len(s.rest) >= len(key) && string(s.rest[:len(key)]) == key
	if found {
		s.rest = s.rest[len(key):]
	}
	return found
}

func (s *scanner) until(key string, end byte) []byte {
	found := s.take(key)
	n := bytes.IndexByte(s.rest, end)
	if !found || n < 0 {
		s.failed = true
		return nil
	}
	value := s.rest[:n]
	s.rest = s.rest[n:]
	return value
}

func (s *scanner) text(key string) []byte { return s.until(key, '"') }

func (s *scanner) number(key string) uint64 {
	n, err := strconv.ParseUint(string(s.until(key, ',')), 10, 64)
	s.failed = s.failed || err != nil
	return n
}

// digitValues has 255 for all but the digits that are written. With capitals, a line could change and keep its hash.
var digitValues = func() (values [256]byte) {
	for i := range values {
		values[i] = byte(strings.IndexByte("0123456789abcdef", byte(i)))
	}
	return values
}()

func (s *scanner) hash(key string) (h Hash) {
	digits := s.text(key)
	if len(digits) != hashDigits {
		s.failed = true
		return h
	}
	var all byte
	for i := range h {
		high, low := digitValues[digits[2*i]], digitValues[digits[2*i+1]]
		h[i], all = (high<<4)|low, all|high|low
	}
	s.failed = s.failed || all > 15
	return h
}
