package wire

import (
	"encoding/binary"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A message's event has one unit, so a cross is two of them. It is stored as three
// varints: Unit, (Amount << 3) | Count, and its time less that of the one before.

// MaxEventSize is the most bytes that an event takes.
const MaxEventSize = 3 + 5 + 10

func appendEvents(b []byte, events []rule.Event) []byte {
	last := int64(0)
	for i := range events {
		e := &events[i]
		b = binary.AppendUvarint(b, uint64(e.Unit))
		b = binary.AppendUvarint(b, (uint64(e.Amount)<<3)|uint64(e.Count))
		b, last = binary.AppendVarint(b, e.Time-last), e.Time
	}
	return b
}

func decodeEvents(events []rule.Event, b []byte, names int) ([]rule.Event, error) {
	for last := int64(0); len(b) > 0; {
		var words [3]uint64
		for i := range words {
			n := 0
			words[i], n = binary.Uvarint(b)
			if n <= 0 {
				return events[:0], ErrDamaged
			}
			b = b[n:]
		}
		unit, amount, count := words[0], words[1]>>3, rule.Count(words[1]&7)
		last += int64(words[2]>>1) ^ -int64(words[2]&1)
		if unit >= uint64(names) || count >= rule.NumEventKinds || amount-1 >= rule.MaxQuantity || last <= 0 || last > rule.MaxTime || len(events) == (1<<offsetBits)-1 {
			return events[:0], ErrDamaged
		}
		events = append(events, rule.Event{Time: last, Unit: uint32(unit), Amount: uint32(amount), Count: count})
	}
	return events, nil
}
