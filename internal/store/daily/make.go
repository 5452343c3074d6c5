package daily

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
)

// A Request says which report to make.
type Request struct {
	Date rule.Date
	// Member limits the report to what that member may see.
	Member string
	// Synced is the time on the daemon's clock, if one has just put all that it has on disk.
	Synced time.Time
}

// A maker makes one report. Its times are in Unix nanoseconds.
type maker struct {
	*Report
	dir        store.Dir
	log        *index.Log
	trail      *trail.Trail
	zone       *time.Location
	start, end int64
	synced     bool

	quiet    bool             // the day has no record and no event of its own
	clockSeq uint64           // the records before this one were made before the day ended, whatever their times say
	lives    []*record.Record // the daemon's starts and stops
	crashed  bool             // the daemon lost its memory during the day, and with it some counts
	// The records from firstSeq up to nextDay can bear on the day. nextDay is 0 if none is known to be later.
	firstSeq, nextDay uint64
	holes             map[uint64]audit.Hole
}

// Make makes a report. It only reads, and needs no daemon.
func Make(dir store.Dir, q Request) (*Report, error) {
	zone, err := history.Zone(dir)
	if err != nil {
		return nil, err
	}
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	midnight := func(d rule.Date) int64 { return cli.InZone(int64(d)*24*60*60, zone) * int64(time.Second) }
	k := &maker{
		Report: &Report{
			Version: Version, Date: q.Date, Zone: zone.String(), Member: q.Member,
			Notes: []Note{}, Blocks: []Block{}, Triggers: []Trigger{}, Warnings: []Trigger{}, Counts: []Count{}, Changes: []Change{}, Commands: []Command{},
		},
		dir: dir, log: log, zone: zone, start: midnight(q.Date), end: midnight(q.Date + 1), synced: !q.Synced.IsZero(), holes: map[uint64]audit.Hole{},
	}
	k.trail, err = trail.NewReader(dir).Open(log, trail.Query{Viewer: q.Member, NoRoutine: true, Compare: true})
	if err != nil {
		return nil, err
	}
	return k.Report, k.make(q.Synced)
}

func (k *maker) make(synced time.Time) error {
	latest, err := k.replayPeaks(k.end)
	if err != nil {
		return err
	}
	if err := k.findExtent(latest, synced); err != nil {
		return err
	}
	w, err := k.walkDay()
	if err != nil {
		return err
	}
	for _, step := range []func() error{
		func() error { return k.checkMember(w) },
		k.addRejections,
		k.addRecords,
		func() error { return k.addBlocks(w) },
		func() error { return k.addCounts(w, latest) },
		k.noteLostRecords,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (k *maker) time(t int64) time.Time {
	if t == 0 {
		return time.Time{}
	}
	return time.Unix(0, t).In(k.zone)
}

func (k *maker) note(kind, format string, args ...any) {
	k.Notes = append(k.Notes, Note{kind, fmt.Sprintf(format, args...)})
}

// sees reports whether the report may show what is this member's.
func (k *maker) sees(member string) bool {
	return k.Member == "" || rule.SameName(member, k.Member)
}

// inDay returns a query for the day's records of these kinds.
func (k *maker) inDay(kinds ...record.Kind) index.Query {
	return index.Query{Filter: audit.Filter{Kinds: kinds, Since: k.time(k.start), Until: k.time(k.end)}}
}

// hole keeps a hole in the log, if a record of the day may have been in it.
func (k *maker) hole(h audit.Hole) error {
	if h.Reaches(k.firstSeq) && (k.nextDay == 0 || h.From <= k.nextDay) {
		k.holes[h.From] = k.trail.Hole(h)
	}
	return nil
}

// timeOf returns a record's time. Under the events' clock those from before the first event
// have the host's, which may be years later, so they are taken to be from before the day.
func (k *maker) timeOf(r *record.Record) int64 {
	if t := r.Time.UnixNano(); t < k.end || r.Position > 0 || r.Seq > k.clockSeq {
		return t
	}
	return k.start - 1
}

// findExtent finds how far into the day the records go.
func (k *maker) findExtent(latest *peaks, synced time.Time) error {
	byEnd, err := k.log.Newest(index.Query{Filter: audit.Filter{Until: k.time(k.end)}}, nil)
	if err != nil {
		return err
	}
	lastOfDay, err := k.log.Newest(k.inDay(), nil)
	if err != nil {
		return err
	}
	last, err := k.log.Newest(index.Query{}, nil)
	if err != nil {
		return err
	}
	if last == nil {
		return fmt.Errorf("%s has no records", k.dir)
	}
	hasEvents := latest.clock >= k.start
	k.quiet, k.clockSeq = lastOfDay == nil && !hasEvents, math.MaxUint64
	if byEnd != nil && !hasEvents {
		k.clockSeq = byEnd.Seq
	}
	through := max(k.timeOf(last), latest.clock)
	if k.synced {
		through = max(through, synced.UnixNano())
	}
	k.Whole = through >= k.end || latest.pastEnd
	// A quiet day still has limits and blocks, if the exchange began before it and has reached it.
	if began := byEnd != nil || latest.clock > 0; k.quiet && (!began || !k.Whole && through < k.start) {
		return k.noRecords(byEnd, last)
	}
	k.Through = k.time(through)
	if k.Whole {
		k.Through = k.time(k.end)
	}
	return nil
}

func (k *maker) noRecords(before, last *record.Record) error {
	if before != nil {
		return fmt.Errorf("%s has no records of %s: the last before that is of %s", k.dir, k.Date, rule.DateOf(before.Time.In(k.zone)))
	}
	return fmt.Errorf("%s has no records of %s or earlier: its last is of %s", k.dir, k.Date, rule.DateOf(last.Time.In(k.zone)))
}

// checkMember refuses a member that had no unit and owned no group that day, and spells it as the table does.
func (k *maker) checkMember(w *walk) error {
	if k.Member == "" {
		return nil
	}
	name, known := w.firms[rule.Fold(k.Member)]
	if !known {
		hint := ""
		if near := rule.Nearest(k.Member, slices.Sorted(maps.Values(w.firms))); near != "" {
			hint = fmt.Sprintf("; did you mean %q?", near)
		}
		return fmt.Errorf("no member is named %q on %s%s", k.Member, k.Date, hint)
	}
	k.Member = name
	if w.ownsGroup {
		k.note(noteScope, "Blocks and rejections are given only for %s's own units, and not for other members' in a group that it owns.", name)
	}
	return nil
}

// addRecords lists the day's triggers, warnings and commands, as the viewer may see them.
func (k *maker) addRecords() error {
	q := k.inDay(record.KindTrigger, record.KindWarning, record.KindCommand, record.KindAlarmRaised)
	q.NoRoutine = true
	return k.log.Each(q, func(r *record.Record) error {
		if r.Alarm != nil && r.Alarm.Name == "records-lost" {
			k.RecordsLost = true
			k.note(noteLog, "Shortly before %s the daemon lost records, because its disk did not take them. Any list here may lack rows.", k.clock(r.Time.In(k.zone)))
		}
		switch e := k.trail.Entry(r); {
		case e == nil:
		case e.Trigger != nil:
			v, list := e.Trigger, &k.Triggers
			if v.IsWarning() {
				list = &k.Warnings
			}
			*list = append(*list, Trigger{v.ID, e.Seq, e.Time.In(k.zone), v.Target, v.Count, v.Value, v.Limit, v.Shadow})
		case e.Command != nil:
			k.Commands = append(k.Commands, Command{e.Seq, e.Time.In(k.zone), history.DescribeEntry(e)})
		}
		return nil
	}, k.hole)
}

func (k *maker) noteLostRecords() error {
	for _, from := range slices.Sorted(maps.Keys(k.holes)) {
		k.RecordsLost = true
		k.note(noteLog, "The log is not whole, so any list here may lack rows, and a limit or a block may be wrong: %v.", k.holes[from])
	}
	if k.RecordsLost && k.Rejections.Known == All {
		k.Rejections.Known = Some
	}
	return nil
}

// checkpointBefore returns the newest checkpoint from before a time. One whose clock has not started may lack the first settings.
func (k *maker) checkpointBefore(t int64) (*store.Checkpoint, error) {
	point, err := k.dir.CheckpointBefore(math.MaxUint64, t-1)
	if err == nil && rule.DumpTime(point.Rule) == 0 {
		point = &store.Checkpoint{}
	}
	return point, err
}

func compareNames(a, b string) int { return cmp.Compare(rule.Fold(a), rule.Fold(b)) }
