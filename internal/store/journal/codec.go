package journal

import (
	"encoding/binary"
	"slices"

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

	maxEventBytes = 1 + 10 + 5 + 10 + 5 + 5 + 4
)

func zigzag(d int64) uint64   { return uint64((d << 1) ^ (d >> 63)) }
func unzigzag(v uint64) int64 { return int64(v>>1) ^ -int64(v&1) }

func appendEvents(b []byte, events []rule.Event) []byte {
	b = slices.Grow(b, len(events)*maxEventBytes)
	before := &rule.Event{}
	for i := range events {
		e, tag := &events[i], len(b)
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
		if e.Seat != before.Seat || e.Marks != before.Marks {
			b[tag] |= hasSender
			b = binary.AppendUvarint(b, (uint64(e.Seat)<<8)|uint64(e.Marks))
		}
		before = e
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
		events[i] = e
	}
	return at == len(b)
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
