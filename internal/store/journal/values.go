package journal

import (
	"math/bits"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// The values of a frame's events follow the last of them, and are left out if all are 0:
//
//	width u8  a bit for each event, the lowest first, set if it has a value  those values, of width bytes each
const (
	maxWidth      = 8
	maxValueBytes = 1 + 1 + maxWidth // for each event, even if it is alone
)

// appendValues takes the bitwise or of all the values. It has no branch on which events have one.
func appendValues(b []byte, events []rule.Event, or uint64) []byte {
	width, flags := (bits.Len64(or)+7)/8, len(b)+1
	b = slices.Grow(b, len(events)*maxValueBytes)
	b = b[:cap(b)]
	b[flags-1] = byte(width)
	at := flags + (len(events)+7)/8
	for ; len(events) > 0; flags++ {
		eight, set := events[:min(len(events), 8)], uint64(0)
		for i := range eight {
			v := eight[i].Value
			has := (v | -v) >> 63 // 1 or 0
			le.PutUint64(b[at:], v)
			at, set = at+int(has)*width, set|(has<<(i&7))
		}
		b[flags], events = byte(set), events[len(eight):]
	}
	return b[:at]
}

// decodeValues gives events the values in b, and reports whether b held exactly those.
func decodeValues(events []rule.Event, b []byte) bool {
	width, at := int(b[0]), 1+(len(events)+7)/8
	if width > maxWidth || at > len(b) {
		return false
	}
	for n, set := range b[1:at] {
		for ; set != 0; set &= set - 1 {
			i := 8*n + bits.TrailingZeros8(set)
			if i >= len(events) || at+width > len(b) {
				return false
			}
			var value [maxWidth]byte
			at += copy(value[:], b[at:at+width])
			events[i].Value = le.Uint64(value[:])
		}
	}
	return at == len(b)
}
