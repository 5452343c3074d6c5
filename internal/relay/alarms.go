package relay

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mwrp/mwrp/internal/daemon/status"
)

// The relay's alarms. docs/system/alarms.md says what to do about each.
const (
	alarmBroker    = "relay-broker"
	alarmPartition = "relay-partition"
	alarmPublish   = "relay-publish"
	alarmFeed      = "relay-feed"
	alarmSkew      = "relay-skew"
	alarmSettings  = "relay-settings"
	alarmFenced    = "relay-fenced"
	alarmGap       = "relay-gap"
	alarmRefused   = "relay-refused"
	alarmBehind    = "relay-behind"
	alarmStore     = "relay-store"
	alarmDisk      = "relay-disk"
)

type alarms struct {
	mu      sync.Mutex
	pending map[string]*pendingAlarm
	refused error // why the broker last turned the connection away

	writing   sync.Mutex
	unwritten map[string]error // by path: why its last write failed
}

type pendingAlarm struct {
	status.Alarm
	due    time.Time
	raised bool
}

// raiseAfterGrace raises an alarm once it has been called with errors for the length of grace. nil clears it.
func (a *alarms) raiseAfterGrace(name string, err error) { a.set(name, err, grace) }

// raiseUntilRestart raises an alarm about something that is lost. It stays until the relay is restarted.
func (a *alarms) raiseUntilRestart(name, detail string) { a.set(name, errors.New(detail), 0) }

func (a *alarms) set(name string, err error, after time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err == nil {
		delete(a.pending, name)
		if name == alarmBroker {
			a.refused = nil
		}
		return
	}
	if errors.Is(err, nats.ErrReconnectBufExceeded) || errors.Is(err, nats.ErrDisconnected) {
		err = errors.New("there is no connection to the broker")
	}
	if a.pending == nil {
		a.pending = map[string]*pendingAlarm{}
	}
	if a.pending[name] == nil {
		a.pending[name] = &pendingAlarm{Alarm: status.Alarm{Name: name, Since: time.Now()}, due: time.Now().Add(after)}
	}
	a.pending[name].Detail = err.Error()
	if name == alarmBroker && a.refused != nil {
		a.pending[name].Detail += " (" + a.refused.Error() + ")"
	}
}

// wrote notes how a write ended. The disk's alarm lasts while any file's last write has failed.
func (a *alarms) wrote(path string, err error) {
	a.writing.Lock()
	defer a.writing.Unlock()
	if a.unwritten == nil {
		a.unwritten = map[string]error{}
	}
	delete(a.unwritten, path)
	if err != nil {
		a.unwritten[path] = fmt.Errorf("cannot write %s: %w", path, err)
	}
	var first error
	if len(a.unwritten) > 0 {
		first = a.unwritten[slices.Min(slices.Collect(maps.Keys(a.unwritten)))]
	}
	a.set(alarmDisk, first, 0)
}

// detail returns an alarm's detail, if it is raised.
func (a *alarms) detail(name string) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	if f := a.pending[name]; f != nil && !time.Now().Before(f.due) {
		return f.Detail
	}
	return ""
}

func (a *alarms) refusal(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.refused = err
}

// list returns the alarms that are raised, and logs those that are new.
func (a *alarms) list(log *slog.Logger) (raised []status.Alarm) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(a.pending)) {
		if f := a.pending[name]; !time.Now().Before(f.due) {
			raised = append(raised, f.Alarm)
			if !f.raised {
				log.Warn("alarm raised", "alarm", name, "detail", f.Detail)
			}
			f.raised = true
		}
	}
	return raised
}
