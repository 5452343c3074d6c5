package layout

import (
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
)

// The annex tells the engines why a unit is shut, and what a member should hear of, in two ways.
// Every notice goes into a ring, which each engine reads at its own pace and which never waits for
// one. A unit's latest notice about its orders, and about its quotes, also stays in its Standing.
// That is where an engine finds a cause, and how one that the ring has lapped catches up.

// The kinds of notice. The first three are the states that they tell of.
const (
	NoticeBlocked = 1 + iota
	NoticeDayDeleted
	NoticeDeleted
	NoticeReleased
	NoticeQuotesRemoved
	NoticeQuotesReleased
	NoticeWarning
	NoticeExceeded // a limit whose action is notify
	NoticeMissed   // never in the annex: a gate says so itself, when it has been lapped
)

// PeriodDay is a Notice's period for a count that sums the whole day.
const PeriodDay = -1

// A Notice tells of one unit. Everything after Kind is its cause.
type Notice struct {
	Number        uint64 // from 1; 0 while the rest is being written
	Unit, Kind    uint32
	Count, Action uint32 // Count is the rule's number plus 1, so that 0 is no cause
	Trigger       uint64
	Time          int64
	Value, Limit  uint64
	Period        int64 // nanoseconds
}

// The places in a Standing.
const (
	OfOrders = iota
	OfQuotes
)

// A Standing holds a unit's latest notices. It is written after its flag has been raised, and before that is lowered.
// A Number here is that of the last notice of the same round, which need not be its own.
type Standing [2]Notice

// KindOf returns the kind of notice that leads to a flag's state of orders, or of quotes.
func KindOf(flag uint64, of int) uint32 {
	switch {
	case of == OfQuotes && flag&FlagNoQuotes != 0:
		return NoticeQuotesRemoved
	case of == OfQuotes:
		return NoticeQuotesReleased
	case flag&FlagState == 0:
		return NoticeReleased
	}
	return uint32(flag & FlagState)
}

// Opens reports whether n tells of a release.
func (n *Notice) Opens() bool { return n.Kind == NoticeReleased || n.Kind == NoticeQuotesReleased }

func (n *Notice) words() *[unsafe.Sizeof(Notice{}) / 8]uint64 {
	return (*[unsafe.Sizeof(Notice{}) / 8]uint64)(unsafe.Pointer(n))
}

// Store overwrites a shared notice. Its number is 0 meanwhile, and is never used for other contents.
func (n *Notice) Store(from *Notice) {
	cpu.StoreRelease(&n.Number, 0)
	for i, words := 1, n.words(); i < len(words); i++ {
		cpu.StoreRelease(&words[i], from.words()[i])
		if i == len(words)/2 {
			fault.Point()
		}
	}
	cpu.StoreRelease(&n.Number, from.Number)
}

// Load copies a shared notice, and reports whether there was a whole one.
func (n *Notice) Load() (loaded Notice, whole bool) {
	for i := range n.words() {
		loaded.words()[i] = atomic.LoadUint64(&n.words()[i])
	}
	return loaded, loaded.Number != 0 && atomic.LoadUint64(&n.Number) == loaded.Number
}

// NoticesPerUnit sizes the ring of notices, so that one command which opens every unit for orders and quotes fits in it.
const NoticesPerUnit = 2

// Notice returns the place in the ring of the notice with this number.
func (a *Annex) Notice(number uint64) *Notice { return &a.Notices[number%uint64(len(a.Notices))] }
