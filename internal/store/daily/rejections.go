package daily

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

type rejectionKey struct {
	unit, member string
	from, to     int64 // 0 if they are known to be of the day
}

// addRejections sums the day's. A record is made after its rejections, perhaps days after if the daemon was down.
func (k *maker) addRejections() error {
	recorded, lacking, err := k.followDaemon()
	if err != nil {
		return err
	}
	earlier, err := k.log.Newest(index.Query{Filter: audit.Filter{Until: k.time(k.start)}}, nil)
	if err != nil {
		return err
	}
	sums := map[rejectionKey]record.Rejected{}
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindRejections}, Since: k.time(k.start)}}
	err = k.log.Each(q, func(r *record.Record) error {
		v := r.Rejections
		from, to := v.From.UnixNano(), v.To.UnixNano()
		switch early := k.timeOf(r) < k.start; {
		case early && (earlier != nil || k.quiet), to < k.start:
			return nil
		case early: // from before the first event, whose date may be this one
			from, to = k.start-1, k.end-1
		case from >= k.end:
			return store.Stop
		case from >= k.start && to < k.end:
			from, to = 0, 0
		}
		if v.Incomplete {
			lacking = true
			k.note(noteRejections, "Some rejections from before %s may be lost, because an engine's tallies were damaged.", k.clock(v.To.In(k.zone)))
		}
		for _, u := range v.Units {
			if key := (rejectionKey{u.Unit, u.Member, from, to}); k.sees(u.Member) {
				u.Add(sums[key])
				sums[key], recorded = u.Rejected, true
			}
		}
		return nil
	}, k.hole)
	if err != nil && !errors.Is(err, store.Stop) {
		return err
	}
	k.listRejections(sums, recorded, lacking)
	return nil
}

func (k *maker) listRejections(sums map[rejectionKey]record.Rejected, recorded, lacking bool) {
	all, total := Rejections{Known: All, Units: []UnitRejections{}, Undated: []UnitRejections{}}, record.Rejected{}
	for _, key := range slices.SortedFunc(maps.Keys(sums), func(a, b rejectionKey) int {
		return cmp.Or(compareNames(a.unit, b.unit), cmp.Compare(a.member, b.member), cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
	}) {
		u := UnitRejections{key.unit, key.member, k.time(key.from), k.time(key.to), spelledOut(sums[key])}
		if key.to == 0 {
			all.Units = append(all.Units, u)
			total.Add(sums[key])
		} else {
			all.Undated = append(all.Undated, u)
		}
	}
	if len(all.Undated) > 0 {
		k.note(noteRejections, "Some rejections came on this day or on another, and the daemon could not tell which. They are listed apart, and are in no total.")
	}
	switch {
	case !recorded:
		all.Known = None
	case lacking || len(all.Undated) > 0:
		all.Known = Some
	}
	if recorded {
		all.Total = new(spelledOut(total))
	}
	k.Rejections = all
}

func spelledOut(r record.Rejected) Rejected {
	return Rejected{r.Orders(), r.Limit, r.Kill, r.Unavailable, r.Price, r.Other, r.Quotes}
}
