package engine

import (
	"strconv"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file has the calls that serve a member's session: why it was rejected, what it should be told, and its own Kill Switch.

// Why returns u's state and the causes of it, for the text of a rejection or for a session that logs on.
// It does not allocate. Straight after a breach it may wait a moment for the daemon to say why. If
// MaxWait runs out first, the state is still right and the cause is zero.
func (g *Gate) Why(u Unit) Standing {
	if raceDetector {
		g.use()
	}
	flag, why := g.gate.Why(uint32(u))
	if flag == 0 {
		return Standing{State: StateUnknown}
	}
	return Standing{
		State: State(flag & layout.FlagState), QuotesRemoved: flag&layout.FlagNoQuotes != 0, Unlisted: flag&layout.FlagUnlisted != 0,
		Cause: causeOf(&why[layout.OfOrders]), QuotesCause: causeOf(&why[layout.OfQuotes]),
	}
}

// Caps returns the most that one of u's orders may have at a time, for the text of a [Cap] verdict.
// A figure that has no cap is [NotStated].
//
// Caps are found in shared memory by each call's own time, so a planned cap holds to the nanosecond, with or
// without a daemon. The gate has room for four changes. Where more are planned it knows the next two
// and the last, and between those the strictest holds until the daemon's clock has caught up.
func (g *Gate) Caps(u Unit, time int64) (quantity, value uint64) {
	caps := g.gate.Caps(uint32(u), time)
	return caps.Quantity, caps.Value
}

// A Notice is news for one unit's sessions. A group's trigger or warning gives one for each of its units.
type Notice struct {
	Kind NoticeKind
	Unit Unit
	// Cause has only a Time for a release, and for a unit that is shut because it is unlisted.
	Cause Cause
}

// A NoticeKind says what has happened. Later releases may add kinds, which an engine can ignore.
type NoticeKind uint8

// The kinds of Notice.
const (
	// NoticeBlocked, NoticeDayDeleted and NoticeDeleted say that the unit has entered that state.
	// The cancelling is still the job of a delete request.
	NoticeBlocked    NoticeKind = layout.NoticeBlocked
	NoticeDayDeleted NoticeKind = layout.NoticeDayDeleted
	NoticeDeleted    NoticeKind = layout.NoticeDeleted
	// NoticeReleased says that it may enter orders again.
	NoticeReleased NoticeKind = layout.NoticeReleased
	// NoticeQuotesRemoved and NoticeQuotesReleased say the same of its quotes.
	NoticeQuotesRemoved  NoticeKind = layout.NoticeQuotesRemoved
	NoticeQuotesReleased NoticeKind = layout.NoticeQuotesReleased
	// NoticeWarning says that a count of its program has passed its warning level.
	NoticeWarning NoticeKind = layout.NoticeWarning
	// NoticeExceeded says that one has passed a limit whose action is [Notify].
	NoticeExceeded NoticeKind = layout.NoticeExceeded
	// NoticeMissed has no unit. The engine fell so far behind that notices were overwritten. Their warnings
	// are gone, but the next notices give the present state of each unit that changed meanwhile.
	NoticeMissed NoticeKind = layout.NoticeMissed
)

var noticeNames = [...]string{"0", "blocked", "day-deleted", "deleted", "released", "quotes-removed", "quotes-released", "warning", "exceeded", "missed"}

func (k NoticeKind) String() string {
	if int(k) < len(noticeNames) {
		return noticeNames[k]
	}
	return strconv.Itoa(int(k))
}

// NextNotice returns the next change of a unit's state, or warning, in the order in which they happened.
// When there is none it costs two loads, and it never allocates or waits.
//
// Every engine gets every unit's, and a restart of the daemon loses or repeats none. Two states that a unit
// reaches within microseconds may give only the higher. A market in shadow mode has notices only for kills.
// The daemon keeps two notices for each unit of its capacity, and an engine that falls further behind gets [NoticeMissed].
//
// A notice is dealt with once NextNotice is called again, and a restarted engine goes on from the first that
// was not. An engine that is new, or has new regions or another seat, begins with a notice for each unit that
// is shut. It is not told of what was released while it was away, so call [Gate.Why] when a session logs on.
func (g *Gate) NextNotice() (Notice, bool) {
	if raceDetector {
		g.use()
	}
	if !g.gate.NoticeWaiting() {
		return Notice{}, false
	}
	n, ok := g.gate.NextNotice()
	return Notice{Kind: NoticeKind(n.Kind), Unit: Unit(n.Unit), Cause: causeOf(&n)}, ok
}

// Kill passes on the member's own Kill Switch, from a session of u. It shuts that unit alone, with any action but
// [Notify], and the audit log names the member and the engine. Only Market Operations can open the unit again.
// It is the engine's job to know that the session speaks for u.
//
// It returns nil once the kill is in force on every engine. Like a trigger, it reaches the disk a few
// milliseconds later. A kill that is resent does nothing, and returns nil.
//
// [ErrPending] means that the kill is taken, but the daemon did not read it within MaxWait. This engine refuses the
// unit already. The other engines follow, and the delete request comes, once the daemon reads it, even if either
// process is killed meanwhile. If the ring was full, that needs this engine to go on polling [Gate.NextDelete].
//
// After any other error the kill was not taken, so tell the member. The unit or the action does
// not exist, the regions were replaced, or the sequence number is old and the timestamp new.
//
// A kill of a unit that is shut already raises no trigger. It is still recorded, leaves a hold that the next enable
// names, and voids a proposed enable. Kills that only repeat a hold are recorded once a second, after the first ten.
func (g *Gate) Kill(u Unit, action Action, time int64, seq uint64) error {
	if raceDetector {
		g.use()
	}
	return g.gate.Kill(uint32(u), rule.Action(action), time, seq)
}
