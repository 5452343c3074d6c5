package wire

import (
	"encoding/binary"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A message's event has one unit, so a cross is two of them. It is stored as three
// varints: Unit, (Amount << 3) | Count, and its time less that of the one before.
// In version 2 a value may come before them, in the same form: the Value, hasValue and 0.

// The most bytes that an event takes, and that its value does.
const (
	MaxEventSize = 3 + 5 + 10
	MaxValueSize = 6 + 1 + 1
)

// hasValue is no event's second varint, since it has no amount.
const hasValue = 7

func appendEvents(b []byte, events []rule.Event) []byte {
	last := int64(0)
	for i := range events {
		e := &events[i]
		if e.Value != 0 {
			b = append(binary.AppendUvarint(b, e.Value), hasValue, 0)
		}
		b = binary.AppendUvarint(b, uint64(e.Unit))
		b = binary.AppendUvarint(b, (uint64(e.Amount)<<3)|uint64(e.Count))
		b, last = binary.AppendVarint(b, e.Time-last), e.Time
	}
	return b
}

func decodeEvents(events []rule.Event, b []byte, names int) ([]rule.Event, error) {
	for last, value := int64(0), uint64(0); len(b) > 0 || value != 0; {
		var words [3]uint64
		for i := range words {
			n := 0
			words[i], n = binary.Uvarint(b)
			if n <= 0 {
				return events[:0], ErrDamaged
			}
			b = b[n:]
		}
		if words[1] == hasValue && words[2] == 0 && value == 0 && words[0]-1 < rule.MaxValue {
			value = words[0]
			continue
		}
		unit, amount, count := words[0], words[1]>>3, rule.Count(words[1]&7)
		last += int64(words[2]>>1) ^ -int64(words[2]&1)
		if unit >= uint64(names) || count >= rule.NumEventKinds || amount-1 >= rule.MaxQuantity || last <= 0 || last > rule.MaxTime || len(events) == (1<<offsetBits)-1 {
			return events[:0], ErrDamaged
		}
		events, value = append(events, rule.Event{Time: last, Unit: uint32(unit), Amount: uint32(amount), Count: count, Value: value}), 0
	}
	return events, nil
}
