package rule

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"
)

// A dump is the state without its capacity. First come the header, the units, the programs, the
// addendum, the plans and, for each counter of a program in turn, the limits, all as they lie
// in memory, little-endian. The rest is varints:
//
//	for each of those limits   its count's slack, and its sum if the period is the day
//	for each entry             its amount, its limit's number, and its time less the last entry's
//	to end                     0
//
// The header says how many counters a program has, so a later release can have more. A dump
// with only six has no addendum and no plans. The dump's container carries the version.
// firstrelease.go reads the dumps of version 1.

var errBadDump = errors.New("the dump of the rule's state is cut short or damaged")

// Dump appends the state to b. Nobody may be writing it.
func (v *View) Dump(b []byte) []byte { return v.dump(b, v.stored.Each) }

// SortedDump is a Dump whose entries are in order, with one for each counter and time. It is slow,
// but two states that are the same give the same bytes, whichever queues their entries lie in.
func (v *View) SortedDump() []byte {
	return v.dump(nil, func(now int64, f func(i uint32, t int64, amount uint64)) {
		var entries []entry
		v.stored.Each(now, func(i uint32, t int64, amount uint64) { entries = append(entries, entry{i, t, amount}) })
		sortEntries(entries)
		for n, e := range entries {
			if n+1 < len(entries) && entries[n+1].counter == e.counter && entries[n+1].time == e.time {
				entries[n+1].amount += e.amount
			} else {
				f(e.counter, e.time, e.amount)
			}
		}
	})
}

type entry struct {
	counter uint32
	time    int64
	amount  uint64
}

func sortEntries(entries []entry) {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.counter, b.counter)) })
}

func (v *View) dump(b []byte, eachEntry func(now int64, f func(i uint32, t int64, amount uint64))) []byte {
	if v.sums != nil {
		v.sums.Flush()
	}
	programs := v.Programs() + 1
	b = append(b, bytesOf(unsafe.Slice(v.h, 1))...)
	b = append(b, bytesOf(v.units[:v.Units()+1])...)
	b = append(b, bytesOf(v.programs[:programs])...)
	b = append(b, bytesOf(unsafe.Slice(v.more, 1))...)
	b = append(b, bytesOf(v.plans[:min(int(v.more.plans), len(v.plans))])...)
	for k := range Counter(NumCounters) {
		b = append(b, bytesOf(v.limitsOf(k))...)
	}
	for n := range programs * NumCounters {
		i := v.counter(n%programs, Counter(n/programs))
		b = binary.AppendUvarint(binary.AppendUvarint(b, v.stored.Slack(i, v.now())), v.stored.Lasting(i))
	}
	before := int64(0)
	eachEntry(v.now(), func(i uint32, t int64, amount uint64) {
		p, k := v.placeOf(i)
		b = binary.AppendVarint(binary.AppendUvarint(binary.AppendUvarint(b, amount), uint64(uint32(k)*programs+p)), t-before)
		before = t
	})
	return append(b, 0)
}

// DumpUnits returns the least capacity, in units, that a dump can be restored to.
func DumpUnits(dump []byte) int {
	var h header
	var more addendum
	copy(bytesOf(unsafe.Slice(&h, 1)), dump)
	at := uint64(unsafe.Sizeof(h)) + (uint64(h.units)+1)*uint64(unsafe.Sizeof(unit{})) + (uint64(h.programs)+1)*uint64(unsafe.Sizeof(program{}))
	if h.counters > NumEventKinds && at < uint64(len(dump)) {
		copy(bytesOf(unsafe.Slice(&more, 1)), dump[at:])
	}
	return max(int(h.units), int(h.programs), unitsForPlans(int(more.plans)))
}

// Restore loads a dump into a machine that has no units yet. After an error
// the machine must be thrown away.
func (m *Machine) Restore(dump []byte) error {
	needed := DumpUnits(dump)
	if !take(&dump, unsafe.Slice(m.h, 1)) {
		return errBadDump
	}
	units, programs, kinds := int(m.h.units)+1, int(m.h.programs)+1, m.h.counters
	if max(units, programs) > len(m.units) {
		return fmt.Errorf("the saved state has %d units, and the capacity is %d: raise units under [capacity] in exchange.toml", max(units, programs)-1, len(m.units)-1)
	} else if needed >= len(m.units) {
		return fmt.Errorf("the saved state's planned limits need a capacity of %d units, and it is %d: raise units under [capacity] in exchange.toml", needed, len(m.units)-1)
	}
	*m.more = addendum{}
	m.h.counters = NumCounters
	if kinds > NumCounters || !take(&dump, m.units[:units]) || !take(&dump, m.programs[:programs]) {
		return errBadDump
	}
	if kinds == 0 {
		return m.restoreFirstRelease(dump)
	}
	if kinds > NumEventKinds && (!take(&dump, unsafe.Slice(m.more, 1)) || !take(&dump, m.plans[:m.more.plans])) {
		return errBadDump
	}
	for k := range Counter(kinds) {
		if !take(&dump, m.limitsOf(k)) {
			return errBadDump
		}
	}
	if err := m.rebuild(); err != nil {
		return fmt.Errorf("%w: %w", errBadDump, err)
	}
	r := &varints{rest: dump}
	m.restoreCounts(r, uint64(programs), uint64(kinds))
	return r.end()
}

func (m *Machine) restoreCounts(r *varints, programs, kinds uint64) {
	numbered := func(n uint64) uint32 { return m.counter(uint32(n%programs), Counter(n/programs)) }
	for n := range programs * kinds {
		slack, lasting := r.next(math.MaxUint64), r.next(math.MaxUint64)
		if slack != 0 || lasting != 0 {
			r.require(m.restoreSum(numbered(n), slack, lasting))
		}
	}
	for t, amount := int64(0), r.next(maxRestored); amount != 0; amount = r.next(maxRestored) {
		i, gap := numbered(r.next(programs*kinds-1)), r.next(math.MaxUint64)
		t += int64(gap>>1) ^ -int64(gap&1)
		r.require(!r.damaged && m.restoreEntry(i, t, amount))
	}
}

// maxRestored bounds the amount of one entry.
const maxRestored = (1 << 60) - 1

// restoreSum gives counter i its slack, and its sum if that is the day's. It reports whether it can have them.
func (m *Machine) restoreSum(i uint32, slack, lasting uint64) bool {
	l := &m.limits[i].limit
	if p, _ := m.placeOf(i); p == 0 || lasting != 0 && l.Period != Day {
		return false
	}
	m.sums.AddSlack(i, slack)
	m.sums.Add(i, m.now(), lasting)
	return true
}

func (m *Machine) restoreEntry(i uint32, t int64, amount uint64) bool {
	if p, _ := m.placeOf(i); p == 0 || t < 0 || t > m.now() || m.limits[i].limit.Period == Day {
		return false
	}
	m.sums.Add(i, t, amount)
	m.keepRoom()
	return true
}

// varints reads numbers from a dump. Once one is wrong, all are 0.
type varints struct {
	rest    []byte
	damaged bool
}

func (r *varints) next(most uint64) uint64 {
	v, n := binary.Uvarint(r.rest)
	r.require(n > 0 && v <= most)
	if r.damaged {
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

func (r *varints) require(ok bool) { r.damaged = r.damaged || !ok }

func (r *varints) end() error {
	if r.damaged || len(r.rest) != 0 {
		return errBadDump
	}
	return nil
}

func bytesOf[T any](s []T) []byte {
	first := unsafe.SliceData(s)
	return unsafe.Slice((*byte)(unsafe.Pointer(first)), uintptr(len(s))*unsafe.Sizeof(*first))
}

func take[T any](dump *[]byte, into []T) bool {
	b := bytesOf(into)
	n := copy(b, *dump)
	*dump = (*dump)[n:]
	return n == len(b)
}
