package store

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

const (
	// checkedFirst is how many of the last records are checked before the first is acknowledged.
	checkedFirst = 1000
	// gapAlarmLasts keeps the alarm raised across restarts, until every shift has had the chance to see it.
	gapAlarmLasts = 24 * time.Hour
	// changedAlarmLasts is the quiet minute of the daemon's other alarms.
	changedAlarmLasts = time.Minute
)

// An inspector checks the whole audit log until it has found it sound, in the auditor's spare time, and raises
// the alarms about it. So a start does not wait for a long log, and nor does a record.
type inspector struct {
	*recorder
	endChecked, done bool
	whole            *audit.Survey
	rested           time.Time   // when the next piece is due
	timer            *time.Timer // wakes the auditor then

	// The alarm's detail is made again only when these change, or each step would leave garbage.
	gap    *record.Record
	broken uint64
	detail string
}

func (n *inspector) startAgain() { n.endChecked, n.done, n.whole = false, false, nil }

// checkEnd checks the last records, once, and keeps the alarms in step.
func (n *inspector) checkEnd() {
	if !n.endChecked {
		n.endChecked = true
		last, _ := n.audit.Last()
		n.checkAudit(last - min(last, checkedFirst))
	}
	changed := n.keeper.detail
	if time.Since(n.keeper.repairedAt) > changedAlarmLasts {
		changed = ""
	}
	n.alarming.Lock()
	defer n.alarming.Unlock()
	n.src.Alarm(AlarmStateChanged, changed)
	// What the last daemon raised may be about a part that this one has yet to reach.
	if detail := n.describe(); detail != "" || n.done {
		n.src.Alarm(AlarmAuditGap, detail)
	}
}

// checkMore checks the next piece, and then rests three times as long as that took.
func (n *inspector) checkMore() {
	began, f := time.Now(), &n.found
	if n.done && f.unmended == "" || began.Before(n.rested) || began.Before(f.retry) {
		return
	}
	// A mend that another survey asked for may have moved the lines.
	if n.whole == nil || !n.audit.Holds(n.whole.At) {
		n.whole = new(audit.Survey)
	}
	if !n.survey(n.whole) {
		return
	}
	if n.audit.Surveyed(n.whole) {
		n.done, n.whole, f.unmended = true, nil, ""
		return
	}
	rest := min(3*time.Since(began), retryInterval)
	n.rested = time.Now().Add(rest)
	if n.timer == nil {
		n.timer = time.AfterFunc(rest, n.Wake)
	} else {
		n.timer.Reset(rest)
	}
}

// describe returns the detail of AlarmAuditGap.
func (n *inspector) describe() string {
	f := &n.found
	gap := f.gap
	if gap != nil && time.Since(gap.Gap.Found) > gapAlarmLasts {
		gap = nil
	}
	switch {
	case f.unmended != "":
		return f.unmended
	case gap == n.gap && f.broken == n.broken:
	case gap != nil:
		n.detail = audit.GapOf(gap).String()
	case f.broken != 0:
		n.detail = fmt.Sprintf("the audit log's chain of hashes is broken after record %d: run mwrpctl verify", f.broken)
	default:
		n.detail = ""
	}
	n.gap, n.broken = gap, f.broken
	return n.detail
}
