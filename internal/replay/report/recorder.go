// Package report draws a replay as one self-contained HTML page: each program's
// rolling counts against its limits.
package report

import (
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/replay"
)

// maxSlices is the most slices that time is cut into. When the flow outgrows them
// they double in width, so memory does not depend on the flow's length.
const maxSlices = 512

// A Recorder is a replay.Venue that remembers what the counts did. A count rises
// only at an event, so reading it after each, and at the start of each slice of
// time, finds its exact peak in every slice.
type Recorder struct {
	*replay.Local
	start, end int64 // the first and the latest time
	width      int64 // of a slice; 0 before the first row
	tracks     []*track
	programs   map[string]uint32 // by name; a replay only adds to them
	plans      []rule.LimitRow   // those that have yet to take effect, in order of time
}

// A track is the history of one program.
type track struct {
	series   [rule.NumCounts]*series
	rejected [numRejections][]uint64 // by slice
	setAt    [rule.NumCounts]int64   // when each limit last changed
	planned  []rule.LimitRow         // those that took effect during the flow
	counting bool                    // a count was above zero when last read
}

// A rejection is what was rejected, and why. What is over a cap counts as that, whatever its unit's state.
type rejection int

const (
	orderRejected rejection = iota // mostly by a block, but also for its price or its unlisted unit
	orderOverCap
	modificationBlocked
	modificationOverCap
	numRejections
)

var rejectionTitles = [numRejections]string{"orders rejected", "orders rejected by a cap", "modifications rejected by the block", "modifications rejected by a cap"}

// A series is the history of one count.
type series struct {
	peaks  []uint64 // by slice
	limits []step
	peak   uint64
	peakAt int64
	// nearest is the reading that came nearest to the limit then in force.
	nearest float64
}

// A step is a limit, and when it began. The zero Limit is none.
type step struct {
	from int64
	rule.Limit
}

// NewRecorder returns a recorder of what is played into local.
func NewRecorder(local *replay.Local) *Recorder {
	return &Recorder{Local: local, programs: map[string]uint32{}, plans: local.Plans()}
}

// Send implements replay.Venue.
func (r *Recorder) Send(row *input.Row, e rule.Event) (int64, error) {
	r.reach(e.Time)
	accepted, err := r.Local.Send(row, e)
	count, counts := row.AddsTo()
	for _, unit := range e.Sides() {
		if unit == 0 || !counts {
			continue
		}
		p, addsTo := r.Counters(unit, count)
		t := r.track(p)
		for _, k := range addsTo {
			if accepted > 0 {
				r.note(t, r.Count(p, k, e.Time), e.Time)
			}
		}
	}
	if accepted < row.Repeat && row.Kind != input.Quote {
		r.noteRejected(row, e, uint64(row.Repeat-accepted))
	}
	return accepted, err
}

func (r *Recorder) noteRejected(row *input.Row, e rule.Event, n uint64) {
	why, overCap := orderRejected, orderOverCap
	if row.Kind == input.Modify {
		why, overCap = modificationBlocked, modificationOverCap
	}
	if r.OverCap(row, &e) {
		why = overCap
	}
	for _, unit := range e.Sides() {
		if unit != 0 {
			*r.slice(&r.track(r.UnitState(unit).Program).rejected[why], e.Time) += n
		}
	}
}

// Do implements replay.Venue.
func (r *Recorder) Do(c *rule.Command) (rule.Outcome, error) {
	// A plan that is past when the flow begins is only the limit that it starts with.
	during := r.width != 0 || c.Op != rule.OpTick
	if during {
		r.reach(c.Time)
	}
	out, err := r.Local.Do(c)
	if err == nil && c.Op == rule.OpSetLimit && out.Skipped == "" {
		r.noteChange(out.Program, c.Count, c.Time)
	}
	for ; len(r.plans) > 0 && r.plans[0].From <= c.Time; r.plans = r.plans[1:] {
		if plan := r.plans[0]; during {
			t := r.noteChange(plan.Target, plan.Count, plan.From)
			t.planned = append(t.planned, plan)
		}
	}
	return out, err
}

// noteChange follows a change to one of a program's limits.
func (r *Recorder) noteChange(program string, c rule.Count, at int64) *track {
	if _, known := r.programs[program]; !known {
		for p := uint32(len(r.programs)) + 1; p <= r.Programs(); p++ {
			name, _ := r.ProgramName(p)
			r.programs[name] = p
		}
	}
	p := r.programs[program]
	t := r.track(p)
	t.setAt[c.NameOn(r.View.Unit(r.FirstUnit(p)).Market)] = at
	r.read(p, at)
	return t
}

// reach moves the end of the record to t, reading the counts at the start of
// each slice on the way.
func (r *Recorder) reach(t int64) {
	if r.width == 0 {
		r.start, r.end, r.width = t, t, 1
	}
	for (t-r.start)/r.width >= maxSlices {
		r.widen()
	}
	for i := (r.end-r.start)/r.width + 1; i <= (t-r.start)/r.width; i++ {
		for p, track := range r.tracks {
			if track != nil && track.counting {
				r.read(uint32(p), r.start+i*r.width)
			}
		}
	}
	r.end = t
}

// widen joins the slices in pairs.
func (r *Recorder) widen() {
	r.width *= 2
	for _, t := range r.tracks {
		if t == nil {
			continue
		}
		for _, rejected := range t.rejected {
			halve(rejected, func(a, b uint64) uint64 { return a + b })
		}
		for _, s := range t.series {
			if s != nil {
				halve(s.peaks, func(a, b uint64) uint64 { return max(a, b) })
			}
		}
	}
}

func halve(values []uint64, join func(a, b uint64) uint64) {
	for i := range len(values) / 2 {
		values[i] = join(values[2*i], values[2*i+1])
	}
	clear(values[len(values)/2:])
}

// read notes every count of program p.
func (r *Recorder) read(p uint32, at int64) {
	t := r.track(p)
	t.counting = false
	for k := range rule.Counter(rule.NumCounters) {
		r.note(t, r.Count(p, k, at), at)
	}
}

func (r *Recorder) note(t *track, c rule.CountInfo, at int64) {
	s := t.series[c.Count]
	if s == nil && c.Value == 0 {
		return
	}
	if s == nil {
		s = &series{limits: []step{{max(r.start, t.setAt[c.Count]), c.Limit}}}
		t.series[c.Count] = s
	}
	if s.limits[len(s.limits)-1].Limit != c.Limit {
		s.limits = append(s.limits, step{at, c.Limit})
	}
	if c.Value > s.peak {
		s.peak, s.peakAt = c.Value, at
	}
	s.nearest = max(s.nearest, share(c.Value, c.Limit.Limit))
	peak := r.slice(&s.peaks, at)
	*peak = max(*peak, c.Value)
	t.counting = t.counting || c.Value > 0
}

// share is above 1 for any value above its limit, a limit of 0 included.
func share(value, limit uint64) float64 {
	if limit == 0 && value > 0 {
		return float64(value) + 1
	}
	return float64(value) / float64(max(limit, 1))
}

func (r *Recorder) slice(values *[]uint64, at int64) *uint64 {
	if *values == nil {
		*values = make([]uint64, maxSlices)
	}
	return &(*values)[(at-r.start)/r.width]
}

func (r *Recorder) track(p uint32) *track {
	for len(r.tracks) <= int(p) {
		r.tracks = append(r.tracks, nil)
	}
	if r.tracks[p] == nil {
		r.tracks[p] = &track{}
	}
	return r.tracks[p]
}
