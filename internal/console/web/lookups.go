package web

import (
	"sync"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/trail"
)

// A lookupCache remembers what is slow to find in the records. An explanation may
// read the journal, and the whole desk asks about the same trigger at once.
type lookupCache struct {
	mu    sync.Mutex
	known map[triggerKey]*history.Explanation
	// trails remembers what uploads changed, which takes a reading of all their settings.
	trails atomic.Pointer[trail.Reader]
}

func (x *lookupCache) trailsOf(dir store.Dir) *trail.Reader {
	r := x.trails.Load()
	if r == nil || r.Dir() != dir {
		r = trail.NewReader(dir)
		x.trails.Store(r)
	}
	return r
}

// A triggerKey has the time, because a log that was restored from a backup may give an ID again.
type triggerKey struct {
	dir  [16]byte
	id   uint64
	time int64
}

const maxExplanations = 256

func (x *lookupCache) explain(dir store.Dir, trigger *record.Record) (*history.Explanation, error) {
	dirID, err := dir.ID()
	if err != nil {
		return nil, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	key := triggerKey{dirID, trigger.Trigger.ID, trigger.Time.UnixNano()}
	if e := x.known[key]; e != nil {
		return e, nil
	}
	e, err := history.Explain(dir, "", key.id)
	if err != nil || len(e.Gaps) > 0 || e.LimitUnknown != "" || e.Window != nil && (e.Window.Missing > 0 || e.Window.Fault != "") { // the log may yet be mended, and the journal catch up
		return e, err
	}
	if x.known == nil || len(x.known) == maxExplanations {
		x.known = map[triggerKey]*history.Explanation{}
	}
	x.known[key] = e
	return e, nil
}
