package arena

import (
	"bytes"
	"strings"

	"github.com/mwrp/mwrp/internal/core/layout"
)

// The Trailer ends the arena. It is outside the undo log: each field can be worked
// out again, or is only shown.
type Trailer struct {
	Sizes Sizes

	// Written when a daemon starts.
	StateID    [16]byte // of the state directory that the table continues
	Boot       [64]byte // the host's boot, since memory on a disk does not survive one
	StateDir   [4096]byte
	Started    int64
	CPU        int64
	EventClock uint64
	Journal    uint64
	_          [104]byte

	// Written by the hot thread.
	Position   uint64 // events that are committed and queued
	RecordHead uint64 // likewise, bytes of records
	RecordSeq  uint64
	EventsFrom uint64 // no earlier position was ever in the queue
	Epoch      uint64
	ClockBase  int64 // the rule's present, less the monotonic clock; 0 if unknown
	Stepped    int64 // how far the wall clock has stepped, and not yet been followed
	Corrected  uint64
	PoolUsed   uint64 // bytes
	// The events that Arena.Unstated counts, all together, and the unit of the last.
	AllUnstated, LastUnstated uint64
	_                         [40]byte

	// Written by the daemon's other threads.
	RecordTail  uint64 // bytes of records that are on disk
	Journalled  uint64 // events that are on disk
	JournalGaps uint64
	Seen        [8]uint64 // each counter behind an alarm, when it was last looked at
	Taken       uint64    // events that the journal has taken from their queue
	_           [32]byte
	NotResent   [layout.Seats]uint64 // as Seen, for each seat's
	Alarms      [16]Alarm
	Latency     Latency
	Memory      Memory
}

// An Alarm is raised if Since is not 0.
type Alarm struct {
	Since  int64
	Name   [24]byte
	Detail [480]byte
}

// Latency is what this daemon has measured of its hot thread, in nanoseconds.
type Latency struct {
	Window       int64 // how far back the two spreads reach
	Stall, Count Spread
	LongestStall int64
	LongStalls   int64 // those that were longer than max_wait
	LongStallAt  int64 // when the last of them was noticed, in Unix nanoseconds
}

// A Spread describes some durations. Samples is written last, and the rest means nothing while it is 0.
type Spread struct{ P50, P99, P999, Max, Samples int64 }

// Memory is the state of this daemon's process.
type Memory struct {
	Locked       uint64
	LockErrno    uint64 // why it is not locked; 0 if that was not tried
	Collections  uint64 // since it began to serve
	WhileTrading uint64 // those of them that came soon after an event
	Heap         uint64 // bytes, garbage included
	Limit        uint64 // the bytes at which the runtime must collect; 0 for none
}

// Text returns the string in a field that is padded with zeros.
func Text(field []byte) string {
	text, _, _ := bytes.Cut(field, []byte{0})
	return strings.ToValidUTF8(string(text), "")
}

// SetText stores as much of s as fits.
func SetText(field []byte, s string) { clear(field[copy(field, s):]) }
