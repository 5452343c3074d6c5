package loop

import (
	"math"
	"math/bits"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// finish ends a round. Whatever restricts an engine is published before the
// commit, and whatever frees it afterwards, so that a daemon killed at any point
// leaves a table that is too strict rather than too lax. The order is:
//
//	totals, lower ceilings, raised flags, a new epoch in them and then in the annex; commit;
//	standings, caps, delete requests, lowered flags, raised ceilings, notices, records, cursors.
func (l *Loop) finish() {
	changes := l.m.Changes()
	for _, at := range changes.Counters {
		if !fault.Planted("stale-total") {
			l.publishTotal(at)
		}
	}
	for _, p := range changes.Programs {
		l.restrict(p)
	}
	if n := len(changes.Programs); n > 0 && !fault.Planted("no-call-in") {
		store(&l.annex.Epoch, layout.CallWord(l.arena.Epoch, changes.Programs[n-1]))
	}
	stamp, clock := l.countFrom()
	l.publishCountFrom(min(stamp, l.annex.CountFrom), min(clock, l.annex.CountFromClock))
	for set := l.moved; set != 0; set &= set - 1 {
		f := &l.feeds[bits.TrailingZeros32(set)]
		l.log.SaveChunk(unsafe.Pointer(&f.state.Progress))
		f.state.Progress = f.progress
	}
	l.stageNotices()
	if fault.Planted("commit-order") {
		l.publishCursors()
	}
	l.m.Commit()
	l.queued, l.told = false, 0

	if len(changes.Programs) > 0 {
		l.publishStandings()
		l.release(changes.Programs)
	}
	for _, at := range changes.Counters {
		l.publishCeiling(at)
	}
	l.m.ClearChanges()
	l.publishCountFrom(stamp, clock)
	change(&l.annex.NextNotice, l.nextNotice)
	l.publishRecords()
	l.publishCursors()
}

// followed yields the counters of program p that the engines follow.
func (l *Loop) followed(p uint32) func(func(rule.Place) bool) {
	return func(yield func(rule.Place) bool) {
		for k := rule.Counter(0); k < l.m.Sums(p) && yield(rule.Place{Program: p, Counter: k}); k++ {
		}
	}
}

// takeTotals gives a new machine the totals that the last one published. They may be too high, and
// the ceilings with them. That is safe only because every program is about to get a new epoch.
func (l *Loop) takeTotals() {
	for p := range l.m.Programs() {
		for k := range rule.Counter(layout.Sums) {
			l.m.SetTotal(rule.Place{Program: p + 1, Counter: k}, *l.annex.Total(l.table, p+1, int(k)))
		}
	}
}

func (l *Loop) publishTotal(at rule.Place) {
	change(l.annex.Total(l.table, at.Program, int(at.Counter)), l.m.Reach(at))
}

func (l *Loop) publishCeiling(at rule.Place) {
	change(l.annex.Ceiling(l.table, at.Program, int(at.Counter)), l.ceiling(at))
	if l.m.Tightens(at.Program) != 0 {
		change(&l.annex.Programs[at.Program].PlannedCeilings[at.Counter], l.m.PlannedCeiling(at))
	}
}

// lower is change for a ceiling, if that makes it lower.
func lower(word *uint64, ceiling uint64) {
	if int64(ceiling-*word) < 0 {
		store(word, ceiling)
	}
}

// raiseFlag is the one place where a unit is shut. It gives the unit this flag, but opens nothing.
func (l *Loop) raiseFlag(unit uint32, flag uint64) {
	const orders, quotes = layout.FlagState | layout.FlagKilled, layout.FlagNoQuotes | layout.FlagQuotesKilled
	old := l.table.Flags[unit]
	if flag&layout.FlagState == 0 {
		flag |= old & orders
	}
	if flag&layout.FlagNoQuotes == 0 {
		flag |= old & quotes
	}
	if flag&^old&layout.FlagFurther != 0 {
		l.resummed = true
	}
	if old&(layout.FlagCapped|layout.FlagPlanned) != 0 {
		atomic.StoreInt64(&l.annex.Clearances[unit].Until, 0) // release gives it another
	}
	flag |= old & layout.FlagExtras
	l.extras |= flag
	store(&l.table.Flags[unit], flag)
}

// block answers the engine that sent a breach, the moment that this is known. The rest of the program follows
// in restrict. Until then its engines wait, since the breach has taken their sums past the ceiling.
func (l *Loop) block(unit uint32, state rule.State) {
	if flag := l.table.Flags[unit]; flag&(layout.FlagState|layout.FlagShadow) == 0 {
		l.raiseFlag(unit, flag|uint64(state))
		l.m.MarkChanged(layout.ProgramOf(flag)) // so that the flag ends up as the rule has it, come what may
	}
}

// restrict lowers program p's ceilings, and then raises its flags with a new epoch, which ends its leases.
func (l *Loop) restrict(p uint32) {
	shared := &l.table.Programs[p]
	for at := range l.followed(p) {
		l.publishTotal(at)
		lower(l.annex.Ceiling(l.table, p, int(at.Counter)), l.ceiling(at))
	}
	l.restrictPlanned(p)
	storeSet(&shared.Users, l.usersOf(p))
	l.arena.Epoch++
	for u := l.m.FirstUnit(p); u != 0; u = l.m.NextUnit(u) {
		// A unit that moves here may bring a delete request, which engines find only through LastDelete.
		if last := slices.Max(l.table.Requests[u][:]); last > shared.LastDelete {
			store(&shared.LastDelete, last)
		}
		l.raiseFlag(u, ((l.arena.Epoch<<layout.FlagEpochShift)&layout.FlagEpoch)|l.flagOf(u))
		if l.table.Flags[u]&shutBits != 0 {
			l.shut = append(l.shut, u)
		}
	}
}

// release publishes the committed state of the programs.
func (l *Loop) release(programs []uint32) {
	change(&l.annex.Modify, uint64(l.m.Modify()))
	for _, p := range programs {
		last := uint64(0)
		for u := l.m.FirstUnit(p); u != 0; u = l.m.NextUnit(u) {
			for kind, n := range l.m.UnitState(u).Deletes {
				change(&l.table.Requests[u][kind], n)
				last = max(last, n)
			}
		}
		change(&l.table.Programs[p].LastDelete, last)
		l.publishCaps(p) // a new unit has them before it has a name by which an engine could find it
	}
	l.publishNames()
	change(&l.table.Deletes, l.m.Deletes())
	for _, p := range programs {
		for u := l.m.FirstUnit(p); u != 0; u = l.m.NextUnit(u) {
			flag := &l.table.Flags[u]
			change(flag, *flag&(layout.FlagEpoch|layout.FlagCapped)|l.flagOf(u))
		}
		for at := range l.followed(p) {
			l.publishCeiling(at)
		}
		l.releasePlanned(p)
		storeSet(&l.table.Programs[p].Joined, uint32(l.arena.Users[p]))
	}
}

// usersOf returns the seats whose sends a first-release client must add up for program p, or 0
// if none uses it. That is all of them, since a later client can take any seat without a word.
func (l *Loop) usersOf(p uint32) uint32 {
	if l.arena.Users[p] == 0 {
		return 0
	}
	return uint32(l.ledger.Active)
}

// countFrom returns when orders begin to count, by an engine's stamps and by the host's monotonic clock.
func (l *Loop) countFrom() (stamp, clock int64) {
	if from, ahead := l.m.CountFrom(); ahead {
		return l.engineTimes(from)
	}
	return 0, 0
}

// engineTimes returns the earliest stamp, and the earliest reading of the host's monotonic clock, that can stand for t on the rule's clock.
func (l *Loop) engineTimes(t int64) (stamp, clock int64) {
	if l.clock.events {
		return t - l.m.Skew(), math.MaxInt64
	}
	return t - max(l.m.Skew(), l.clock.offset), t - l.arena.ClockBase
}

func (l *Loop) publishCountFrom(stamp, clock int64) {
	if l.annex.CountFrom != stamp || l.annex.CountFromClock != clock {
		atomic.StoreInt64(&l.annex.CountFrom, stamp)
		fault.Point()
		atomic.StoreInt64(&l.annex.CountFromClock, clock)
	}
}

// flagOf returns unit u's flag, without an epoch and without FlagCapped.
func (l *Loop) flagOf(u uint32) uint64 {
	g := l.m.UnitState(u)
	if g.Refused {
		g.State, g.Killed, g.QuotesRemoved, g.QuotesKilled = max(g.State, rule.Blocked), true, true, true
	}
	return (uint64(g.Program) << layout.FlagProgramShift) | uint64(g.State) | when(g.Refused, layout.FlagUnlisted) |
		when(l.m.Sums(g.Program) == rule.NumSums, layout.FlagFurther) | when(l.m.Tightens(g.Program) != 0, layout.FlagPlanned) |
		when(!g.Mercury, layout.FlagBooks) | when(g.Shadow, layout.FlagShadow) | when(g.Killed, layout.FlagKilled) |
		when(g.QuotesRemoved, layout.FlagNoQuotes) | when(g.QuotesKilled, layout.FlagQuotesKilled)
}

func (l *Loop) publishNames() {
	for ; l.named < l.m.Units(); l.named++ {
		name, published := l.m.UnitName(l.named+1), &l.table.Names[l.named+1]
		if string(name) != string(published.Bytes()) {
			published.Set(string(name))
		}
	}
	change(&l.table.Units, uint64(l.named))
}

func (l *Loop) publishRecords() {
	if l.arena.RecordSeq != l.ledger.Records || l.arena.RecordHead != l.ledger.RecordHead {
		store(&l.arena.RecordHead, l.ledger.RecordHead)
		store(&l.arena.RecordSeq, l.ledger.Records)
	}
	store(&l.arena.Position, l.m.Stats().Position)
}

func (l *Loop) publishCursors() {
	for ; l.moved != 0; l.moved &= l.moved - 1 {
		k := bits.TrailingZeros32(l.moved)
		status, progress := &l.table.Seats[k], &l.feeds[k].progress
		store(&status.Seq, progress.Seq)
		store(&status.Cursor, progress.Cursor)
	}
}

// store publishes one word. Each pairs with an atomic load in package gate.
func store(word *uint64, v uint64) {
	cpu.StoreRelease(word, v)
	fault.Point()
}

// change is store for a word that an engine may have in its cache.
func change(word *uint64, v uint64) {
	if *word != v {
		store(word, v)
	}
}

func storeSet(word *uint32, v uint32) {
	if *word != v {
		atomic.StoreUint32(word, v)
		fault.Point()
	}
}

func when(condition bool, bits uint64) uint64 {
	if condition {
		return bits
	}
	return 0
}
