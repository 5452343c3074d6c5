package daemon

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/record"
)

// The daemon's alarms, besides the recorder's. docs/system/alarms.md says what to do about each.
const (
	alarmUnavailable   = "unavailable"
	alarmRingFull      = "ring-full"
	alarmGarbage       = "garbage"
	alarmRegions       = "regions-deleted"
	alarmDuplicates    = "duplicates"
	alarmClock         = "clock"
	alarmPool          = "pool"
	alarmRecordsLost   = "records-lost"
	alarmUnstated      = "unstated"
	alarmUnlisted      = "unlisted-units"
	alarmCancelPending = "cancel-pending"
)

// alarms keeps the table's list of what is raised, and records each change to it.
type alarms struct {
	*daemon
	mu sync.Mutex
}

// set raises the named alarm, or clears it if detail is empty.
func (a *alarms) set(name, detail string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	alarm := a.find(name)
	if alarm == nil || (alarm.Since != 0) == (detail != "") {
		if alarm != nil && detail != "" {
			arena.SetText(alarm.Detail[:], detail)
		}
		return
	}
	r := record.Record{Kind: record.KindAlarmCleared, Alarm: &record.Alarm{Name: name, Detail: detail}}
	since := int64(0)
	if detail != "" {
		r.Kind, since = record.KindAlarmRaised, time.Now().UnixNano()
		arena.SetText(alarm.Name[:], name)
		arena.SetText(alarm.Detail[:], detail)
		a.Log.Warn("alarm raised", "alarm", name, "detail", detail)
	} else {
		a.Log.Info("alarm cleared", "alarm", name)
	}
	_ = a.hot.do(func() { a.loop.Record(r) }) // a daemon that is stopping has said why
	atomic.StoreInt64(&alarm.Since, since)
}

// find returns the named alarm's place, or one that has never been used.
func (a *alarms) find(name string) *arena.Alarm {
	for i := range a.arena.Alarms {
		alarm := &a.arena.Alarms[i]
		if alarm.Name[0] == 0 || len(name) < len(alarm.Name) && string(alarm.Name[:len(name)]) == name && alarm.Name[len(name)] == 0 {
			return alarm
		}
	}
	return nil
}
