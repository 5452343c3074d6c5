package daemon

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"

	"github.com/mwrp/mwrp/internal/core/layout"
)

// A rejectionAccount is what the next daemon must know to record each rejection once.
// Times are in Unix nanoseconds, and the slices go by unit.
type rejectionAccount struct {
	regions  uint64 // the ID of the regions whose tallies these are
	seq      uint64 // the last record when it was saved; a later one may have taken some of owed
	lookedAt int64  // no rejection that is not in read came before this

	read [layout.Seats][]rejectionTally // each seat's tallies, as far as they are on record or owed

	owed       []rejectionTally // read, and not on record
	owing      int              // the units that are owed any
	incomplete bool             // some were lost, and that is not on record
	from, to   int64            // when those came
}

func (a *rejectionAccount) owes() bool { return a.owing > 0 || a.incomplete }

func (a *rejectionAccount) owe(unit, reason int, n uint64) {
	if n == 0 {
		return
	}
	a.owed = grown(a.owed, unit+1)
	if a.owed[unit] == (rejectionTally{}) {
		a.owing++
	}
	a.owed[unit][reason] += n
}

// settle follows a record, which has the first so many of the units that are owed any.
func (a *rejectionAccount) settle(units int) {
	for unit := 0; unit < len(a.owed) && units > 0; unit++ {
		if a.owed[unit] != (rejectionTally{}) {
			a.owed[unit], a.owing, units = rejectionTally{}, a.owing-1, units-1
		}
	}
	a.incomplete = false
}

// grown returns s with zeros added, to a length of at least n.
func grown(s []rejectionTally, n int) []rejectionTally {
	return append(s, make([]rejectionTally, max(0, n-len(s)))...)
}

// The file of an account is words of 64 bits, little-endian:
//
//	"MWRPREJS"  version  regions  seq  lookedAt  incomplete  from  to  cells…  the CRC-32 of all before it
//
// A cell is a tally that is not 0: its list, unit and reason in one word, and then its value.
// The lists are the seats', and then what is owed.
const (
	accountMagic   = "MWRPREJS"
	accountVersion = 1
	accountHeader  = 8 * 8
	cellBytes      = 2 * 8
	listShift      = 40
	unitShift      = 8
)

var errAccountDamaged = errors.New("it is damaged")

// encode appends the account to b, which is empty.
func (a *rejectionAccount) encode(b []byte) []byte {
	le, incomplete := binary.LittleEndian, uint64(0)
	if a.incomplete {
		incomplete = 1
	}
	b = append(b, accountMagic...)
	for _, word := range [...]uint64{accountVersion, a.regions, a.seq, uint64(a.lookedAt), incomplete, uint64(a.from), uint64(a.to)} {
		b = le.AppendUint64(b, word)
	}
	for place, n := range a.cells() {
		b = le.AppendUint64(le.AppendUint64(b, place), n)
	}
	return le.AppendUint64(b, uint64(crc32.ChecksumIEEE(b)))
}

func (a *rejectionAccount) cells() iter.Seq2[uint64, uint64] {
	return func(yield func(place, n uint64) bool) {
		for list, tallies := range append(a.read[:], a.owed) {
			for unit := range tallies {
				for reason, n := range tallies[unit] {
					if n != 0 && !yield((uint64(list)<<listShift)|(uint64(unit)<<unitShift)|uint64(reason), n) {
						return
					}
				}
			}
		}
	}
}

// decodeAccount reads an account of regions that have so many units.
func decodeAccount(b []byte, units uint64) (a rejectionAccount, err error) {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
	end := len(b) - 8
	switch {
	case end < accountHeader || string(b[:len(accountMagic)]) != accountMagic:
		return a, errAccountDamaged
	case word(1) != accountVersion:
		return a, fmt.Errorf("it has version %d, and this release reads version %d", word(1), accountVersion)
	case (end-accountHeader)%cellBytes != 0 || word(end/8) != uint64(crc32.ChecksumIEEE(b[:end])):
		return a, errAccountDamaged
	}
	a = rejectionAccount{regions: word(2), seq: word(3), lookedAt: int64(word(4)), incomplete: word(5) != 0, from: int64(word(6)), to: int64(word(7))}
	for i := accountHeader / 8; i < end/8; i += cellBytes / 8 {
		list, unit, reason := word(i)>>listShift, int(uint32(word(i)>>unitShift)), int(uint8(word(i)))
		switch {
		case list > layout.Seats || unit == 0 || uint64(unit) > units || reason >= layout.Reasons:
			return rejectionAccount{}, errAccountDamaged
		case list == layout.Seats:
			a.owe(unit, reason, word(i+1))
		default:
			a.read[list] = grown(a.read[list], unit+1)
			a.read[list][unit][reason] = word(i + 1)
		}
	}
	return a, nil
}
