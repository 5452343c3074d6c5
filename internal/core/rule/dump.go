package rule

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/mwrp/mwrp/counters"
)

// A dump is the state without its capacity: the header, the units, the programs
// and the limits as they lie in memory, little-endian, and then for each counter
// its slack and its entries as varints. Its container carries the version.

var errBadDump = errors.New("the dump of the rule's state is cut short or damaged")

// Dump appends the state to b. Nobody may be writing it.
func (v *View) Dump(b []byte) []byte {
	units, programs := v.Units()+1, v.Programs()+1
	b = append(b, bytesOf(unsafe.Slice(v.h, 1))...)
	b = append(b, bytesOf(v.units[:units])...)
	b = append(b, bytesOf(v.programs[:programs])...)
	b = append(b, bytesOf(v.limits[:programs*NumCounts])...)
	pool := counters.NewPool(v.words)
	for i := range programs * NumCounts {
		c, before := &v.counters[i], int64(0)
		b = binary.AppendUvarint(b, c.Slack())
		if v.limits[i].limit.Period == Day && c.Sum() > 0 {
			b = append(binary.AppendUvarint(b, c.Sum()), 0)
		}
		pool.Each(c, func(t int64, amount uint64) {
			b = binary.AppendUvarint(binary.AppendUvarint(b, amount), uint64(t-before))
			before = t
		})
		b = append(b, 0)
	}
	return b
}

// DumpUnits returns the number of units in a dump.
func DumpUnits(dump []byte) int {
	var h header
	copy(bytesOf(unsafe.Slice(&h, 1)), dump)
	return int(h.units)
}

// Restore loads a dump into a machine that has no units yet. After an error
// the machine must be thrown away.
func (m *Machine) Restore(dump []byte) error {
	if !take(&dump, unsafe.Slice(m.h, 1)) {
		return errBadDump
	}
	units, programs := int(m.h.units)+1, int(m.h.programs)+1
	if max(units, programs) > len(m.units) {
		return fmt.Errorf("the saved state has %d units, and the capacity is %d: raise units under [capacity] in exchange.toml", max(units, programs)-1, len(m.units)-1)
	}
	if !take(&dump, m.units[:units]) || !take(&dump, m.programs[:programs]) || !take(&dump, m.limits[:programs*NumCounts]) {
		return errBadDump
	}
	if err := m.rebuild(); err != nil {
		return fmt.Errorf("%w: %w", errBadDump, err)
	}
	for i := range programs * NumCounts {
		if !m.restoreCounter(uint32(i), &dump) {
			return errBadDump
		}
	}
	if len(dump) != 0 {
		return errBadDump
	}
	return nil
}

func (m *Machine) restoreCounter(i uint32, dump *[]byte) bool {
	ok := true
	next := func(most uint64) uint64 {
		v, n := binary.Uvarint(*dump)
		if n <= 0 || v > most {
			ok = false
			return 0
		}
		*dump = (*dump)[n:]
		return v
	}
	c := &m.counters[i]
	m.pool.SetPeriod(c, 0, m.limits[i].limit.period())
	c.AddSlack(next(math.MaxUint64))
	room, now := uint64((1<<60)-1), max(0, m.h.clock-m.h.origin)
	if m.limits[i].limit.Period == Day {
		room = math.MaxUint64
	}
	for t := int64(0); ; {
		amount := next(room - c.Sum())
		if amount == 0 {
			return ok
		}
		t += int64(next(uint64(now - t)))
		m.pool.Add(c, t, amount)
		m.keepRoom()
	}
}

func bytesOf[T any](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), uintptr(len(s))*unsafe.Sizeof(s[0]))
}

func take[T any](dump *[]byte, into []T) bool {
	b := bytesOf(into)
	n := copy(b, *dump)
	*dump = (*dump)[n:]
	return n == len(b)
}
