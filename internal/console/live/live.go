// Package live shares one reading of a daemon's regions between all who ask, and
// follows the run directory through restarts. While nobody asks it reads nothing.
package live

import (
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// fresh is how long a reading is shared. Each one pulls the daemon's counters out
// of its core's cache, so this bounds what any number of viewers can cost it.
const fresh = 500 * time.Millisecond

// A Source reads one run directory, in which there need be no daemon yet.
type Source struct {
	RunDir string
	// Alarms, if set, returns the console's own, which a reading has after the daemon's.
	// It is called under the source's lock.
	Alarms func() []status.Alarm

	mu      sync.Mutex
	reader  *status.Reader
	last    *Reading
	expires time.Time
	traces  traces
}

// A Reading is the status at one moment. Its readers must not change it.
type Reading struct {
	*status.Status
	// Err says why the regions cannot be read. Status is then that of a dead daemon with no units.
	Err  error
	Took time.Duration
	// Index is built when it is first called for, which a scrape never does.
	Index func() *Index
}

// EngineAttached reports whether any engine is running. Without one nothing is counted, and nothing cancelled.
func (r *Reading) EngineAttached() bool {
	return slices.ContainsFunc(r.Engines, func(e status.Engine) bool { return e.Running })
}

// Read returns a recent reading.
func (s *Source) Read() *Reading {
	s.mu.Lock()
	defer s.mu.Unlock()
	start := time.Now()
	if start.Before(s.expires) {
		return s.last
	}
	r := &Reading{Err: s.open()}
	if r.Err == nil {
		r.Status = s.reader.Status()
	} else {
		r.Status = &status.Status{Summary: status.Summary{
			Daemon: status.Daemon{Health: status.Dead, CPU: -1}, Alarms: []status.Alarm{}, Engines: []status.Engine{}, Shadow: []rule.Market{},
		}}
	}
	if s.Alarms != nil {
		for _, alarm := range s.Alarms() {
			alarm.Since = alarm.Since.In(r.Daemon.Now.Location())
			r.Alarms = append(r.Alarms, alarm)
		}
	}
	r.Took, r.Index = time.Since(start), sync.OnceValue(func() *Index { return newIndex(r.Status) })
	if r.Daemon.Health == status.Serving {
		s.traces.add(start, r.Status)
	}
	s.last, s.expires = r, time.Now().Add(fresh)
	return r
}

// Expire makes the next reading a new one, which shows what a command has done.
func (s *Source) Expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expires = time.Time{}
}

// Settings returns the permanent settings in force.
func (s *Source) Settings() (*rule.Settings, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.open(); err != nil {
		return nil, err
	}
	return new(s.reader.Settings()), nil
}

// Trace returns the values that readings have found of one count, over the last
// Span seconds and oldest first.
func (s *Source) Trace(program string, count rule.Count) []Point {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.traces.points(time.Now(), traceKey{program, count})
}

// Close unmaps the regions.
func (s *Source) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drop()
}

func (s *Source) open() (err error) {
	if s.reader != nil && s.reader.Stale() {
		s.drop()
	}
	if s.reader == nil {
		s.reader, err = status.Open(s.RunDir)
	}
	return err
}

func (s *Source) drop() {
	if s.reader != nil {
		_ = s.reader.Close() // nothing was written
		s.reader = nil
	}
}
