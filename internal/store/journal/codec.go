package journal

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// MaxEvents is the most events in one frame.
const MaxEvents = 8192

// An event is a tag byte and then varints: the time's difference from the event
// before, the unit, and whatever the tag says is unusual. The usual one takes
// about five bytes. Each frame starts afresh.
const (
	countMask = 0x07
	hasSeq    = 0x08 // its difference, if that is not 1
	hasContra = 0x10
	hasAmount = 0x20 // if it is not 1
	hasSender = 0x40 // engine<<8 | flags, if either changed
	hasCount  = 0x80 // its count, if that is too high for the tag

	maxEventBytes = 1 + 10 + 5 + 10 + 5 + 5 + 4 + 2 + maxValueBytes
)

func zigzag(d int64) uint64   { return uint64((d << 1) ^ (d >> 63)) }
func unzigzag(v uint64) int64 { return int64(v>>1) ^ -int64(v&1) }

// appendEvents also reports whether any has a value.
func appendEvents(b []byte, events []rule.Event) (_ []byte, valued bool) {
	b = slices.Grow(b, len(events)*maxEventBytes)
	values := uint64(0) // the bitwise or of them all
	for before, rest := (&rule.Event{}), events; len(rest) > 0; {
		var n int
		b, n, values = appendUsual(b, before, rest, values)
		if n == 0 {
			b, n, values = appendMixed(b, before, rest[:min(len(rest), mixedRun)], values)
		}
		if n == 0 {
			b, n, values = appendAny(b, before, &rest[0]), 1, values|rest[0].Value
		}
		before, rest = &rest[n-1], rest[n:]
	}
	if values != 0 {
		b = appendValues(b, events, values)
	}
	return b, values != 0
}

// shortVarints holds the varint of each number that takes one byte or two, and above that its length.
var shortVarints = func() (table [1 << 14]uint32) {
	for v := range table {
		var b [2]byte
		length := binary.PutUvarint(b[:], uint64(v))
		table[v] = uint32(binary.LittleEndian.Uint16(b[:])) | (uint32(length) << 16)
	}
	return table
}()

// isSmall reports whether e has one side, and numbers that shortVarints has. It came so long after the one before.
func isSmall(e *rule.Event, gap uint64) bool {
	const short = uint32(len(shortVarints))
	return gap < uint64(short/2) && e.Unit < short && e.Amount < short && e.Count <= countMask && e.Contra == 0
}

// appendUsual is appendAny for the leading events that are small, and follow the one before from
// the same sender. It returns how many those are, and adds the
// bits of their values to values. It has no branch on what varies among them, since the
// journal's thread must keep up with the hot one. b must have room for them all, at their longest.
func appendUsual(b []byte, before *rule.Event, events []rule.Event, values uint64) (_ []byte, n int, _ uint64) {
	start, at := unsafe.Pointer(unsafe.SliceData(b)), uintptr(len(b))
	for offset := 0; n < len(events); n, offset = n+1, offset+rule.EventSize {
		e := rule.EventAt(events, offset)
		gap := uint64(e.Time - before.Time)
		if !isSmall(e, gap) || e.Seq != before.Seq+1 || e.Seat != before.Seat || e.Marks != before.Marks {
			break
		}
		notOne := (-(e.Amount ^ 1)) >> 31 // 1 or 0
		*(*byte)(unsafe.Add(start, at)) = byte(e.Count) | byte(notOne*hasAmount)
		at = putShort(start, at+1, shortVarints[2*gap])
		at = putShort(start, at, shortVarints[e.Unit])
		at = putShort(start, at, shortVarints[e.Amount]) - 1 + uintptr(notOne) // an amount of 1 is taken back
		before, values = e, values|e.Value
	}
	return b[:at], n, values
}

// mixedRun is how many events appendMixed takes before the quicker appendUsual gets another try.
const mixedRun = 128

// appendMixed is appendUsual for events whose senders and sequence numbers vary, as they do when several engines'
// events are merged. Which comes next is as good as random, so it writes both fields, and takes back what was not needed.
func appendMixed(b []byte, before *rule.Event, events []rule.Event, values uint64) (_ []byte, n int, _ uint64) {
	start, at := unsafe.Pointer(unsafe.SliceData(b)), uintptr(len(b))
	for offset := 0; n < len(events); n, offset = n+1, offset+rule.EventSize {
		e := rule.EventAt(events, offset)
		gap, step, sender := uint64(e.Time-before.Time), zigzag(int64(e.Seq-before.Seq)), senderOf(e)
		if !isSmall(e, gap) || step >= 1<<56 || sender >= uint64(len(shortVarints)) {
			break
		}
		notNext, notOne, notSame := differ(step, zigzag(1)), differ(uint64(e.Amount), 1), differ(sender, senderOf(before))
		*(*byte)(unsafe.Add(start, at)) = byte(e.Count) | byte(notNext*hasSeq) | byte(notOne*hasAmount) | byte(notSame*hasSender)
		at = putShort(start, at+1, shortVarints[2*gap])
		at = putShort(start, at, shortVarints[e.Unit])
		at += (putLong(start, at, step) - at) & -notNext
		at = putShort(start, at, shortVarints[e.Amount]) - 1 + notOne
		at += (putShort(start, at, shortVarints[sender]) - at) & -notSame
		before, values = e, values|e.Value
	}
	return b[:at], n, values
}

func senderOf(e *rule.Event) uint64 { return (uint64(e.Seat) << 8) | uint64(e.Marks) }

// differ returns 1 if a and b, which are below 2^63, differ, and otherwise 0.
func differ(a, b uint64) uintptr { return uintptr((-(a ^ b)) >> 63) }

// putLong writes the varint of v, which is below 2^56, as eight bytes of which it keeps those that it needs.
func putLong(start unsafe.Pointer, at uintptr, v uint64) (next uintptr) {
	more := uint(bits.Len64(v|1)-1) / 7 // the bytes before the last
	// Spread the bits out: 28 to each half of the word, then 14 to each quarter, and then 7 to each byte.
	v += (v &^ 0x0fff_ffff) * 15
	v += (v & 0x0fff_c000_0fff_c000) * 3
	v += v & 0x3f80_3f80_3f80_3f80
	binary.LittleEndian.PutUint64((*[8]byte)(unsafe.Add(start, at))[:], v|(0x8080_8080_8080_8080&((1<<((8*more)&63))-1)))
	return at + uintptr(more) + 1
}

func putShort(start unsafe.Pointer, at uintptr, varint uint32) (next uintptr) {
	binary.LittleEndian.PutUint16((*[2]byte)(unsafe.Add(start, at))[:], uint16(varint))
	return at + uintptr(varint>>16)
}

func appendAny(b []byte, before, e *rule.Event) []byte {
	tag := len(b)
	b = append(b, byte(e.Count)&countMask)
	b = binary.AppendUvarint(b, zigzag(e.Time-before.Time))
	b = binary.AppendUvarint(b, uint64(e.Unit))
	if e.Seq != before.Seq+1 {
		b[tag] |= hasSeq
		b = binary.AppendUvarint(b, zigzag(int64(e.Seq-before.Seq)))
	}
	if e.Contra != 0 {
		b[tag] |= hasContra
		b = binary.AppendUvarint(b, uint64(e.Contra))
	}
	if e.Amount != 1 {
		b[tag] |= hasAmount
		b = binary.AppendUvarint(b, uint64(e.Amount))
	}
	if senderOf(e) != senderOf(before) {
		b[tag] |= hasSender
		b = binary.AppendUvarint(b, senderOf(e))
	}
	if e.Count > countMask {
		b[tag] |= hasCount
		b = binary.AppendUvarint(b, uint64(e.Count))
	}
	return b
}

// decodeEvents fills events from b, and reports whether b held exactly so many.
func decodeEvents(events []rule.Event, b []byte) bool {
	var e rule.Event
	var v uint64
	at := 0
	for i := range events {
		if at >= len(b) {
			return false
		}
		tag := b[at]
		v, at = uvarint(b, at+1)
		e.Time += unzigzag(v)
		v, at = uvarint(b, at)
		e.Unit, e.Contra, e.Amount, e.Count = uint32(v), 0, 1, rule.Count(tag&countMask)
		e.Seq++
		if tag&hasSeq != 0 {
			v, at = uvarint(b, at)
			e.Seq += uint64(unzigzag(v)) - 1
		}
		if tag&hasContra != 0 {
			v, at = uvarint(b, at)
			e.Contra = uint32(v)
		}
		if tag&hasAmount != 0 {
			v, at = uvarint(b, at)
			e.Amount = uint32(v)
		}
		if tag&hasSender != 0 {
			v, at = uvarint(b, at)
			e.Seat, e.Marks = uint16(v>>8), uint8(v)
		}
		if tag&hasCount != 0 {
			v, at = uvarint(b, at)
			e.Count = rule.Count(v)
		}
		events[i] = e
	}
	return at == len(b) || at < len(b) && decodeValues(events, b[at:])
}

// uvarint returns the varint at b[at:] and the index after it, which is past
// len(b) if it is cut off. Unlike binary.Uvarint it is inlined.
func uvarint(b []byte, at int) (v uint64, next int) {
	for shift := uint(0); at < len(b); shift += 7 {
		c := b[at]
		v |= uint64(c&0x7f) << (shift & 63)
		at++
		if c < 0x80 {
			return v, at
		}
	}
	return 0, len(b) + 1
}
