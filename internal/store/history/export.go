package history

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/events"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A Selection is a part of the journal. The zero Selection is all of it.
type Selection struct {
	// Since is inclusive, and Until is not.
	Since, Until time.Time
	// Member picks a member's units, and the groups that it owns. The other side of
	// a trade is left out unless it is picked too.
	Member string
}

type exporter struct {
	player       *store.Player
	out          *events.Writer
	zone         *time.Location
	warn         func(string)
	member       string
	since, until int64
	latest       int64 // an events table's times never go back
	rows         uint64
	names        []*string     // by unit, filled as they are met; empty if it is not picked
	named        *rule.Machine // which gave the names; the player takes another after a hole
	firstHole    uint64        // the first record that the log lacks, or 0
	missing      uint64        // events in gaps since the last event

	values bool            // the table has the column notional
	capped bool            // a replay may hold orders against a cap by now
	told   map[string]bool // the warnings that are given once
}

// Export writes events and operators' commands as an events table, and returns
// the number of rows. It calls warn for whatever would make a replay of the table
// differ from what happened: a gap, or a command that a table cannot hold.
func Export(w io.Writer, dir store.Dir, sel Selection, warn func(string)) (rows uint64, err error) {
	x := &exporter{warn: warn, member: sel.Member, until: math.MaxInt64, told: map[string]bool{}}
	log, err := dir.OpenLog()
	if err != nil {
		return 0, err
	}
	defer log.Close()
	holes, _, err := log.Holes()
	if err != nil {
		return 0, err
	} else if len(holes) > 0 {
		x.firstHole = holes[0].From
	}
	x.zone, err = checkSelection(dir, log, sel)
	if err != nil {
		return 0, err
	}
	from := &store.Checkpoint{}
	if !sel.Since.IsZero() {
		x.since = sel.Since.UnixNano()
		from, err = dir.CheckpointBefore(math.MaxUint64, x.since-1)
		if err != nil {
			return 0, err
		}
	}
	if !sel.Until.IsZero() {
		x.until = sel.Until.UnixNano()
	}
	x.values, err = x.hasFigures(dir, from)
	if err != nil {
		return 0, err
	}
	x.player, err = dir.Play(from)
	if err != nil {
		return 0, err
	}
	defer x.player.Close()
	x.out = events.NewWriter(w, x.zone, x.values)
	if err := x.player.Skim(0, x.visit, warn); err != nil {
		return x.rows, err
	}
	x.warnOfGap("at the end")
	return x.rows, x.out.Flush()
}

// checkSelection refuses a member that never was, and returns the exchange's zone.
func checkSelection(dir store.Dir, log *index.Log, sel Selection) (*time.Location, error) {
	m, err := latest(dir, log)
	if err != nil {
		return nil, err
	}
	known, members := sel.Member == "", []string(nil)
	for i := uint32(1); i <= m.Units() && !known; i++ {
		known, members = picks(m, i, sel.Member), append(members, m.Unit(i).Member)
	}
	if !known {
		if near := rule.Nearest(sel.Member, members); near != "" {
			return nil, fmt.Errorf("no member is named %q; did you mean %q?", sel.Member, near)
		}
		return nil, fmt.Errorf("no member is named %q", sel.Member)
	}
	return zone.Load(m.Policy().TimeZone)
}

func picks(m *rule.Machine, unit uint32, member string) bool {
	u := m.Unit(unit)
	return member == "" || rule.SameName(u.Member, member) || rule.SameName(m.Program(u.Program, 0).Owner, member)
}

func (x *exporter) visit(s *store.Step) error {
	if x.named != x.player.Machine {
		x.named, x.names = x.player.Machine, nil
	}
	switch {
	case s.Kind == journal.Gap:
		x.missing += s.To.Position - s.From.Position
	case s.Kind == journal.Events:
		for i := range s.Events {
			if err := x.event(&s.Events[i]); err != nil {
				return err
			}
		}
	case s.Record != nil && (s.Record.Kind == record.KindCommand || s.Record.Kind == record.KindPlanned):
		return x.command(s.Record)
	}
	return nil
}

func (x *exporter) warnOfGap(where string) {
	if x.missing > 0 {
		x.warn(fmt.Sprintf("the journal lacks %d events %s", x.missing, where))
	}
	x.missing = 0
}

func (x *exporter) latestText() string {
	return time.Unix(0, x.latest).In(x.zone).Format(time.RFC3339Nano)
}

func (x *exporter) name(unit uint32) string {
	for len(x.names) <= int(unit) {
		x.names = append(x.names, nil)
	}
	if m := x.player.Machine; x.names[unit] == nil {
		x.names[unit] = new(string)
		if unit != 0 && picks(m, unit, x.member) {
			*x.names[unit] = string(m.UnitName(unit))
		}
	}
	return *x.names[unit]
}

func (x *exporter) event(e *rule.Event) error {
	m := x.player.Machine
	if !m.Valid(e) && x.firstHole != 0 && x.firstHole <= x.player.State.Seq+1 { // a lost record may have named its unit
		x.missing++
		return nil
	} else if !m.Valid(e) {
		return fmt.Errorf("an event after position %d is not one that the rule could have applied: run mwrpctl verify", x.player.State.Position)
	}
	x.latest = max(x.latest, e.Time-m.Skew())
	if x.latest < x.since {
		x.missing = 0
		return nil
	} else if x.missing > 0 {
		x.warnOfGap("before " + x.latestText())
	}
	if x.latest >= x.until {
		return store.Stop
	}
	unit, contra := x.name(e.Unit), x.name(e.Contra)
	if unit == "" {
		unit, contra = contra, ""
	}
	row := input.Row{Time: x.latest, Kind: input.Order, Book: rule.Book(e.Count)}
	switch {
	case unit == "":
		return nil
	case e.Count == rule.Curtailments:
		row.Kind = input.Curtailment
	case e.Count >= rule.ContractsSimple:
		row.Kind, row.Book, row.Quantity = input.Fill, rule.Book(e.Count-rule.ContractsSimple), e.Amount
	case contra != "":
		row.Kind = input.Cross
	}
	row.Size = x.sizeOf(e)
	x.rows++
	return x.out.Write(&row, unit, contra)
}

// A plan-limit is among these for one that came too late to wait.
var kinds = map[rule.Op]input.Kind{rule.OpEnable: input.Enable, rule.OpKill: input.Kill, rule.OpSetLimit: input.SetLimit, rule.OpPlanLimit: input.SetLimit}

func (x *exporter) command(r *record.Record) error {
	c := r.Command
	if c.Op == rule.OpSettings {
		x.names = nil
	}
	if r.Kind == record.KindPlanned {
		x.latest = max(x.latest, r.Time.UnixNano())
	} else {
		x.latest = max(x.latest, TimeOf(r, x.player.Machine))
	}
	if x.latest >= x.until {
		return store.Stop
	}
	mine := c.Target == "" || (&audit.Filter{Member: x.member}).Match(r)
	if x.latest < x.since || !mine || c.Op == rule.OpTick || c.Op == rule.OpAddUnit || c.Target == "" && x.rows == 0 {
		return nil
	}
	if out := r.Outcome; out != nil && (out.Planned || c.Op == rule.OpWithdraw) {
		x.warnOfWithdrawn(r)
		return nil
	}
	kind, fits := kinds[c.Op]
	if !fits {
		x.warn(fmt.Sprintf("audit record %d at %s is left out: an events table has no %s", r.Seq, x.latestText(), c.Op))
		return nil
	}
	if c.Until != 0 || c.KeepCounts || c.Only != "" {
		x.warn(fmt.Sprintf("audit record %d at %s is written as a plain %s: an events table cannot hold its options", r.Seq, x.latestText(), c.Op))
	}
	x.rows++
	x.capped = x.capped || c.Count.IsCap()
	// Under --clock events a command can precede every time. Any early one replays the same.
	const early = 365 * 24 * int64(time.Hour) * 2
	return x.out.Write(&input.Row{Time: max(x.latest, early), Kind: kind, Count: c.Count, Limit: c.Limit}, c.Target, "")
}
