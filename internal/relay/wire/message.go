// Package wire is the format of what relays publish.
//
//	"MWRPRLAY"  version u32  length u32  the Message's JSON  events
//
// Numbers are little-endian. Units go by name, because each host numbers them its own way.
package wire

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
)

const (
	magic       = "MWRPRLAY"
	headerSize  = 16
	maxSettings = 32 << 20 // bytes of JSON
)

// A Lane is one of a pair's subjects. Hosts read only the lanes that they need.
type Lane int

// The lanes, in the order in which one stretch of a journal is published.
const (
	Shared Lane = iota // events of programs that span hosts
	Own                // for the pair's standby: all other events, and audit records
	Rule               // triggers and commands
	Lanes
)

func (l Lane) String() string { return [Lanes]string{"shared", "own", "rule"}[l] }

// A Message is a part of one host's journal.
type Message struct {
	Host string `json:"host"`
	ID   string `json:"id"` // of the host's state directory
	Pair string `json:"pair"`
	Term uint64 `json:"term"` // the revision at which the pair's key came to name the host
	// Sent is the host's own sequence: how far each lane has come in its journal, this message included.
	Sent [Lanes]journal.Cursor `json:"sent"`
	// Seen is the Offset of the last thing from the stream that the host had applied.
	Seen Offset `json:"seen,omitempty"`
	// Fence is set on a term's first message. The host takes no enable until it has applied all before it.
	Fence bool `json:"fence,omitempty"`

	// The first release neither sets nor reads these three.

	// Read is the last record that the host had read from its journal. A log that has another
	// record of that number has been restored from a backup.
	Read Stamp `json:"read,omitzero"`
	// Ahead is the last record whose change was published before the journal had it.
	Ahead Stamp `json:"ahead,omitzero"`
	// Restored is when the host last found its log restored, in Unix seconds. Records' numbers were then used again.
	Restored int64 `json:"restored,omitempty"`

	Changes []Change `json:"notes,omitempty"`
	Lines   []string `json:"lines,omitempty"` // of the audit log, as they are stored
	Names   []string `json:"names,omitempty"` // of the units of Events

	// Events have only a Time, in Unix nanoseconds, an Amount, a Count, a Value, and as Unit an index into Names.
	Events []rule.Event `json:"-"`
}

// A Stamp tells an audit record from a later one that was given the same number.
type Stamp struct {
	Seq  uint64 `json:"seq"`
	Time int64  `json:"time"` // in Unix nanoseconds
}

// StampOf returns a record's stamp.
func StampOf(r *record.Record) Stamp { return Stamp{r.Seq, r.Time.UnixNano()} }

// Record returns the number, on its own host, of the audit record that m's change came from.
func (m *Message) Record() uint64 { return max(m.Sent[Rule].Seq, m.Ahead.Seq) }

// An Offset is a place in the stream: a message's number, and an event's within it.
type Offset uint64

const offsetBits = 20

// OffsetOf returns the offset of a message's event, counted from 1, or of its changes for 0.
func OffsetOf(message uint64, event int) Offset {
	return Offset((message << offsetBits) | uint64(event))
}

// Message returns the number of the message.
func (m Offset) Message() uint64 { return uint64(m) >> offsetBits }

// A Change is a trigger, as an impose, or an operator's command.
type Change struct {
	Command rule.Command `json:"command"`
	By      record.Actor `json:"by"`
	Program string       `json:"program,omitempty"`
	Cleared bool         `json:"cleared,omitempty"` // an enable cleared the counts
	// Kept lists the units of its group that an enable left shut.
	Kept []string `json:"kept,omitempty"`
	// Cause is set for a trigger whose last event came from the stream, and CausePair is whose it was.
	Cause     Offset `json:"cause,omitempty"`
	CausePair string `json:"cause_pair,omitempty"`
	Settings  []byte `json:"settings,omitempty"` // see PackSettings

	// The rest is from the rule.Outcome of a set-limit, a plan-limit or a withdraw, for a host that has it late.
	Waiting []rule.LimitRow `json:"waiting,omitempty"`
	// Only a withdraw has these. Temporary is the limit in force until Until, if that is not 0.
	Withdrawn []rule.LimitRow `json:"withdrawn,omitempty"`
	Permanent rule.Limit      `json:"permanent,omitzero"`
	Temporary rule.Limit      `json:"temporary,omitzero"`
	Until     int64           `json:"until,omitempty"`
}

var (
	// ErrDamaged is the cause of an error for bytes that no relay wrote.
	ErrDamaged = errors.New("it is not a relay's message")
	// ErrNewer is the cause of an error for a later version of the format.
	ErrNewer = errors.New("upgrade mwrprelay on this host")

	nameForm = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,47}$`)
)

// IsName reports whether a host, a pair or a stream may be called so. Such a name is
// safe in a subject and in a path.
func IsName(name string) bool { return nameForm.MatchString(name) }

// Append appends m to b.
func (m *Message) Append(b []byte) []byte {
	facts, _ := json.Marshal(m) // plain values
	le := binary.LittleEndian
	b = le.AppendUint32(le.AppendUint32(append(b, magic...), m.version()), uint32(len(facts)))
	return appendEvents(append(b, facts...), m.Events)
}

// Decode replaces m by the message in b. It reuses the memory of m.Events.
func (m *Message) Decode(b []byte) (err error) {
	*m = Message{Events: m.Events[:0]}
	if len(b) < headerSize || string(b[:len(magic)]) != magic {
		return ErrDamaged
	}
	version, size, b := binary.LittleEndian.Uint32(b[8:]), binary.LittleEndian.Uint32(b[12:]), b[headerSize:]
	if version > Version {
		return fmt.Errorf("it has version %d, and this program knows %d: %w", version, Version, ErrNewer)
	}
	if uint64(size) > uint64(len(b)) || json.Unmarshal(b[:size], m) != nil || !IsName(m.Host) || !IsName(m.Pair) || !IsName(m.ID) {
		return ErrDamaged
	}
	m.Events, err = decodeEvents(m.Events, b[size:], len(m.Names))
	return err
}

// PackSettings compresses settings, which would otherwise outgrow a message at some thousands of units.
func PackSettings(s *rule.Settings) []byte {
	var b bytes.Buffer
	zip := gzip.NewWriter(&b)
	_ = json.NewEncoder(zip).Encode(s) // plain values, to memory
	_ = zip.Close()
	return b.Bytes()
}

// UnpackSettings undoes PackSettings.
func UnpackSettings(b []byte) (*rule.Settings, error) {
	s := new(rule.Settings)
	zip, err := gzip.NewReader(bytes.NewReader(b))
	if err == nil {
		err = json.NewDecoder(io.LimitReader(zip, maxSettings)).Decode(s)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: its settings: %w", ErrDamaged, err)
	}
	return s, nil
}
