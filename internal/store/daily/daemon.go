package daily

import (
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// followDaemon notes when the daemon was down. It reports whether one that records
// rejections served during the day, and whether some may be lacking all the same.
func (k *maker) followDaemon() (recorded, lacking bool, err error) {
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindStart, record.KindStop}}}
	err = k.log.Each(q, func(r *record.Record) error {
		if r.Daemon != nil {
			k.lives = append(k.lives, r)
		}
		return nil
	}, k.hole)
	if err != nil {
		return false, false, err
	}
	var serving *record.Record // the start of the daemon that is being followed
	unrecorded := false
	served := func(until int64) {
		if serving != nil && until >= k.start && k.timeOf(serving) < k.end {
			recorded, unrecorded = recorded || serving.Daemon.Tallies != "", unrecorded || serving.Daemon.Tallies == ""
		}
	}
	for i, r := range k.lives {
		if r.Kind != record.KindStart {
			continue
		}
		served(k.timeOf(r))
		serving = r
		var last *record.Record
		if i > 0 {
			last = k.lives[i-1]
		}
		if k.timeOf(r) < k.start || last != nil && k.timeOf(last) >= k.end {
			continue
		}
		lost, err := k.noteStart(r, last)
		if err != nil {
			return false, false, err
		}
		lacking = lacking || lost
	}
	served(k.end)
	switch {
	case !recorded:
		k.note(noteRejections, "Rejections are not known, because the release of the daemon that served this day did not record them.")
	case unrecorded:
		k.note(noteRejections, "Rejections are known for only a part of the day, because the release of the daemon that served the rest did not record them.")
	}
	cutShort := k.noteEnd()
	return recorded, lacking || unrecorded || cutShort, nil
}

// noteStart notes the time before a start, if any of that was in the day, and reports whether rejections were lost then.
// last is the start or the stop before it, or nil. A daemon may record the rejections that it finds before it records its start.
func (k *maker) noteStart(start, last *record.Record) (lost bool, err error) {
	before := last
	if last != nil && last.Kind != record.KindStop {
		before, err = k.log.Newest(index.Query{Before: start.Seq}, func(r *record.Record) bool { return r.Kind != record.KindRejections })
	}
	if err != nil {
		return false, err
	}
	at := k.clock(start.Time.In(k.zone))
	switch {
	case before == nil && k.timeOf(start) < k.end:
		k.note(noteDown, "The records begin at %s, when the daemon first started.", at)
		return false, nil
	case before == nil || k.timeOf(before) >= k.end:
		return false, nil
	case before.Kind == record.KindStop && before.Time.Equal(start.Time): // the events' clock stands still
		k.note(noteDown, "The daemon was stopped and started again at %s.", at)
	case before.Kind == record.KindStop:
		k.note(noteDown, "The daemon was stopped from %s to %s.", k.clock(k.time(k.timeOf(before))), at)
	default:
		k.crashed = k.crashed || start.Daemon.From == "disk"
		k.note(noteDown, "The daemon ended without warning some time after %s, and started again at %s.", k.clock(k.time(k.timeOf(before))), at)
	}
	if start.Daemon.Tallies == record.TalliesNew {
		k.note(noteRejections, "The engines' tallies did not outlast that, so any rejections that were not yet on record are lost.")
	}
	return start.Daemon.Tallies == record.TalliesNew, nil
}

// noteEnd says why a report ends before its day does, and reports whether the last rejections before then may be lacking.
func (k *maker) noteEnd() (lacking bool) {
	at := k.clock(k.Through)
	switch {
	case k.Whole:
	case k.synced:
		k.note(noteUnfinished, "The day is not over: this report goes up to %s.", at)
	case len(k.lives) > 0 && k.lives[len(k.lives)-1].Kind == record.KindStop:
		k.note(noteUnfinished, "The daemon was stopped at %s, and the records end there. Any orders that were rejected later are not in this report.", at)
	default:
		k.note(noteUnfinished, "The records end at %s, and the daemon was not asked for its latest, or was down. The last rejections may not be on record yet.", at)
		return true
	}
	return false
}
