package fix

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"strings"
)

// terms holds the fields that say what is ordered or executed. One is kept for each event of
// a log, so it is packed: each field is varints of its tag and its length, and then its value.
type terms string

// isTerm reports whether a field of a message of this type is kept among its terms.
func isTerm(msgType []byte, tag int) bool {
	switch string(msgType) {
	case "8":
		return tag == tagLastPx || tag == tagLastQty || tag == tagMultiplier
	case "D", "AB", "E", "s", "G", "AC":
		return !isEnvelope(tag)
	}
	return false
}

// isEnvelope reports whether a field differs from one message to the next, whatever is ordered.
func isEnvelope(tag int) bool {
	switch tag {
	case 8, 9, 10, 34, 35, 43, 49, 50, 52, 56, 57, 89, 90, 91, 93, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145,
		212, 213, 347, 369, 370, 627, 628, 629, 630, 1128, 1129, 1156: // the standard header and trailer
	case 11, 37, 41, 198, 526, 654: // identifiers
	case 66, 67, 68, 73: // the list that an order is in, and its place there
	case 60, 586: // times
	case 58, 354, 355: // text
	default:
		return false
	}
	return true
}

func appendTerm(packed []byte, tag int, value []byte) []byte {
	if len(value) == 0 { // an empty field is one that was left out
		return packed
	}
	return append(binary.AppendUvarint(binary.AppendUvarint(packed, uint64(tag)), uint64(len(value))), value...)
}

// all yields each tag and its value.
func (t terms) all(yield func(int, string) bool) {
	varint := func() int {
		v, n := binary.Uvarint([]byte(t[:min(len(t), binary.MaxVarintLen64)]))
		t = t[n:]
		return int(v)
	}
	for len(t) > 0 {
		tag, length := varint(), varint()
		if !yield(tag, string(t[:length])) {
			return
		}
		t = t[length:]
	}
}

// get returns the first value of a tag, or "".
func (t terms) get(tag int) string {
	for has, value := range t.all {
		if has == tag {
			return value
		}
	}
	return ""
}

// over returns t, followed by each field of before whose tag t lacks. Senders leave
// out of a modification much that stays as it was.
func (t terms) over(before terms) terms {
	stated := map[int]bool{}
	for tag := range t.all {
		stated[tag] = true
	}
	packed := []byte(t)
	for tag, value := range before.all {
		if !stated[tag] {
			packed = appendTerm(packed, tag, []byte(value))
		}
	}
	return terms(packed)
}

// reduce reports whether t, which lacks no tag of before, differs from it only in a lower OrderQty.
func (t terms) reduce(before terms) bool {
	to, stated := parseQuantity([]byte(t.get(tagOrderQty)))
	from, known := parseQuantity([]byte(before.get(tagOrderQty)))
	if !stated || !known || to >= from {
		return false
	}
	was := before.byTag()
	for tag, values := range t.byTag() {
		if tag != tagOrderQty && !bytes.Equal(values, was[tag]) {
			return false
		}
	}
	return true
}

// byTag returns each tag's values, in a form that can be compared.
func (t terms) byTag() map[int][]byte {
	values := map[int][]byte{}
	for tag, value := range t.all {
		if strings.Contains(value, ".") && decimal.MatchString(value) { // 1.50 is 1.5
			value = cmp.Or(strings.TrimSuffix(strings.TrimRight(value, "0"), "."), "0")
		}
		values[tag] = appendTerm(values[tag], tag, []byte(value))
	}
	if values[tagTimeInForce] == nil { // an order that states none is for the day
		values[tagTimeInForce] = appendTerm(nil, tagTimeInForce, []byte("0"))
	}
	return values
}
