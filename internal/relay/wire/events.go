package wire

import (
	"encoding/binary"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// An Event adds to one count of one unit. A cross is two of them.
//
// It is three varints: Unit, Amount<<3 | Count, and its time less that of the one before.
type Event struct {
	Time   int64  // Unix nanoseconds
	Unit   uint32 // an index into Names
	Amount uint32
	Count  rule.Count
}

// MaxEventSize is the most bytes that an event takes.
const MaxEventSize = 3 + 5 + 10

func appendEvents(b []byte, events []Event) []byte {
	last := int64(0)
	for i := range events {
		e := &events[i]
		b = binary.AppendUvarint(b, uint64(e.Unit))
		b = binary.AppendUvarint(b, uint64(e.Amount)<<3|uint64(e.Count))
		b, last = binary.AppendVarint(b, e.Time-last), e.Time
	}
	return b
}

func decodeEvents(events []Event, b []byte, names int) ([]Event, error) {
	for last := int64(0); len(b) > 0; {
		var words [3]uint64
		for i := range words {
			n := 0
			if words[i], n = binary.Uvarint(b); n <= 0 {
				return events[:0], ErrDamaged
			}
			b = b[n:]
		}
		unit, amount, count := words[0], words[1]>>3, rule.Count(words[1]&7)
		last += int64(words[2]>>1) ^ -int64(words[2]&1)
		if unit >= uint64(names) || count >= rule.NumCounts || amount-1 >= rule.MaxQuantity || last <= 0 || last > rule.MaxTime || len(events) == 1<<markBits-1 {
			return events[:0], ErrDamaged
		}
		events = append(events, Event{last, uint32(unit), uint32(amount), count})
	}
	return events, nil
}
