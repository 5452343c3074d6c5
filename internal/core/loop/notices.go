package loop

import (
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// This file writes the notices that layout's notice.go describes. A round's notices go into the ring before it
// commits, and their count commits with it. The engines learn of them only afterwards. So a daemon that is killed
// at any point has told nothing that did not happen, and the next one tells the rest, once.

// shutBits are those of a flag that a notice tells of.
const shutBits = layout.FlagState | layout.FlagNoQuotes

// resumeNotices finishes what the last daemon had committed and not yet told.
func (l *Loop) resumeNotices() {
	l.nextNotice = max(l.arena.Roster.NextNotice, l.annex.NextNotice, 1)
	if l.annex.NextNotice == 0 || l.annex.NextNotice == l.nextNotice {
		return // in a new annex the first round tells of every unit that is shut
	}
	for u := uint32(1); u <= l.m.Units(); u++ {
		l.shut = append(l.shut, u)
	}
	l.publishStandings()
}

// stageWarning tells each unit of r's program of a warning, or of a trigger that only notifies.
// In shadow mode a limit is on trial, and the member hears nothing of it.
func (l *Loop) stageWarning(r *rule.Trigger) {
	n := noticeOf(r)
	n.Kind = layout.NoticeExceeded
	if r.ID == 0 {
		n.Kind = layout.NoticeWarning
	}
	for n.Unit = l.m.FirstUnit(r.Program); n.Unit != 0; n.Unit = l.m.NextUnit(n.Unit) {
		if l.table.Flags[n.Unit]&layout.FlagShadow == 0 {
			l.stageNotice(&n)
		}
	}
}

func (l *Loop) stageNotice(n *layout.Notice) {
	n.Number = l.nextNotice
	l.annex.Notice(n.Number).Store(n)
	l.nextNotice++
}

// stageNotices adds the round's changes of state to its notices, and makes them all part of its commit.
func (l *Loop) stageNotices() {
	for _, u := range l.shut {
		for of := range len(layout.Standing{}) {
			if n, changed := l.standingOf(u, of); changed {
				l.stageNotice(&n)
			}
		}
	}
	if committed := &l.arena.Roster.NextNotice; *committed != l.nextNotice && !fault.Planted("notices-uncommitted") {
		undo.Save(l.log, committed)
		*committed = l.nextNotice
	}
}

// publishStandings must follow the commit, and come before any flag is lowered.
func (l *Loop) publishStandings() {
	for _, u := range l.shut {
		for of := range len(layout.Standing{}) {
			if n, changed := l.standingOf(u, of); changed {
				n.Number = l.nextNotice - 1
				l.annex.Standings[u][of].Store(&n)
			}
		}
	}
	l.shut = l.shut[:0]
}

// standingOf returns the notice for unit u's orders or quotes as the rule has them, and whether the annex has another.
func (l *Loop) standingOf(u uint32, of int) (n layout.Notice, changed bool) {
	if cause := l.m.Causes(u)[of]; cause.ID != 0 {
		n = noticeOf(&cause)
	} else {
		n.Time = l.m.Wall()
	}
	n.Unit, n.Kind = u, layout.KindOf(l.flagOf(u), of)
	was := &l.annex.Standings[u][of]
	if was.Kind == 0 { // the unit has never been shut
		return n, !n.Opens()
	}
	return n, was.Number == 0 || was.Kind != n.Kind || was.Trigger != n.Trigger
}

// noticeOf returns a notice that has only its cause.
func noticeOf(r *rule.Trigger) layout.Notice {
	n := layout.Notice{Count: uint32(r.Count) + 1, Action: uint32(r.Limit.Action), Trigger: r.ID, Time: r.Time}
	if r.Count != rule.Manual {
		n.Value, n.Limit, n.Period = r.Value, r.Limit.Limit, int64(r.Limit.Period.Duration())
		if r.Limit.Period == rule.Day {
			n.Period = layout.PeriodDay
		}
	}
	return n
}
