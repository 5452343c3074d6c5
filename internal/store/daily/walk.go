package daily

import (
	"math"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
)

// A walk plays the audit log through the rule, and notes what each record does to limits and to units' states.
// So it need not know which units a command reaches, or what an upload leaves alone. It needs no journal.
type walk struct {
	*maker
	blocks blockBook

	entered   bool                // the day has begun
	programs  map[string]*program // by folded name
	temporary map[uint32]int64    // the programs that have a temporary limit, and when the first ends
	firms     map[string]string   // the day's members and owners, by folded name
	ownsGroup bool                // the viewer does
	regrouped bool                // a program ended during the day, and its peaks with it
}

func (k *maker) newWalk() *walk {
	return &walk{maker: k, programs: map[string]*program{}, temporary: map[uint32]int64{}, firms: map[string]string{}}
}

// walkDay walks from the last checkpoint before the day to its end.
func (k *maker) walkDay() (*walk, error) {
	from, err := k.checkpointBefore(k.start)
	if err != nil {
		return nil, err
	}
	w := k.newWalk()
	m, next, holes, err := w.play(from, k.end)
	if err != nil {
		return nil, err
	}
	w.passTime(m, min(k.Through.UnixNano(), k.end-1))
	k.firstSeq, k.nextDay = from.Seq+1, next
	for _, h := range holes {
		_ = k.hole(h) // it never fails
	}
	return w, nil
}

// play plays the records before a time, and returns the number of the first that is not, or 0.
func (w *walk) play(from *store.Checkpoint, until int64) (m *rule.Machine, next uint64, holes []audit.Hole, err error) {
	var last *record.Record // played, and not yet looked at
	var lastTime int64
	look := func(m *rule.Machine) {
		programs := m.Changes().Programs
		if last == nil || last.Command != nil && last.Command.Op == rule.OpSettings {
			programs = allPrograms(m)
		}
		w.blocks.look(w.maker, m, programs, lastTime, last == nil)
		if w.entered {
			w.lookAtLimits(m, programs, lastTime, last)
		}
		m.ClearChanges()
	}
	m, holes, err = history.PlayFrom(w.dir, w.log, from, func(r *record.Record, m *rule.Machine) error {
		look(m)
		t := history.TimeOf(r, m)
		if t >= until {
			next = r.Seq
			return store.Stop
		}
		last, lastTime = r, t
		w.passTime(m, t)
		return nil
	})
	if err == nil && next == 0 {
		look(m)
	}
	return m, next, holes, err
}

// passTime does what comes before a record of this time: the day begins, and temporary limits end.
func (w *walk) passTime(m *rule.Machine, t int64) {
	if t >= w.start && !w.entered {
		w.entered = true
		w.blocks.beginDay(m)
		w.lookAtLimits(m, allPrograms(m), w.start, nil)
	}
	for {
		first, ending := int64(math.MaxInt64), []uint32(nil)
		for p, until := range w.temporary {
			if until < first {
				first, ending = until, ending[:0]
			}
			if until == first {
				ending = append(ending, p)
			}
		}
		if first > t {
			return
		}
		slices.Sort(ending)
		w.lookAtLimits(m, ending, first, nil)
	}
}

func allPrograms(m *rule.Machine) []uint32 {
	programs := make([]uint32, m.Programs())
	for i := range programs {
		programs[i] = uint32(i + 1)
	}
	return programs
}
