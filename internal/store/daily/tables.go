package daily

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store/history"
)

// This file puts a report into tables, which the page and the workbook both show.

// A table's cells are text or figures.
type table struct {
	Title, About string
	Empty        string // what it means that there are no rows
	Header       []string
	Rows         [][]any
}

// A figure is a number of which the records may have only a part.
type figure struct {
	n     uint64
	known Known
}

func (f figure) String() string {
	switch {
	case f.known == All:
		return cli.Number(f.n)
	case f.known == Shared:
		return "shared"
	case f.known == Some && f.n > 0:
		return "at least " + cli.Number(f.n)
	}
	return "unknown"
}

// A total is one of the figures at the head of a report.
type total struct {
	Name   string
	Figure figure
}

func (r *Report) totals() []total {
	listed, rejected := All, Rejected{}
	if r.RecordsLost {
		listed = Some
	}
	if r.Rejections.Total != nil {
		rejected = *r.Rejections.Total
	}
	blocks := uint64(0)
	for _, b := range r.Blocks {
		if !b.MovedOut || r.Member != "" { // else its next row stands for it
			blocks++
		}
	}
	return []total{
		{"Orders rejected", figure{rejected.Orders, r.Rejections.Known}},
		{"Quotes rejected", figure{rejected.Quotes, r.Rejections.Known}},
		{"Blocks", figure{blocks, listed}},
		{"Triggers", figure{uint64(len(r.Triggers)), listed}},
		{"Warnings", figure{uint64(len(r.Warnings)), listed}},
		{"Changes of limits", figure{uint64(len(r.Changes)), listed}},
	}
}

// tables returns the report's tables, with these of its counts.
func (r *Report) tables(counts []Count) []table {
	tables := []table{r.rejectionTable()}
	if len(r.Rejections.Undated) > 0 {
		tables = append(tables, r.undatedTable())
	}
	return append(tables, r.blockTable(), r.triggerTable(), r.warningTable(), r.countTable(counts), r.changeTable(), r.commandTable())
}

func (r *Report) newTable(title string, header ...string) table {
	t := table{Title: title, Header: header, Empty: "None."}
	if r.RecordsLost {
		t.Empty = "Not known: none is on record, but records are missing."
	}
	return t
}

func (t *table) add(cells ...any) { t.Rows = append(t.Rows, cells) }

var reasons = []string{"Orders", "Blocked by a limit", "Kill Switch", "No answer in time", "Price", "Other", "Quotes"}

func (n Rejected) cells(known Known) (cells []any) {
	for _, v := range []uint64{n.Orders, n.Limit, n.Kill, n.Unavailable, n.Price, n.Other, n.Quotes} {
		cells = append(cells, figure{v, known})
	}
	return cells
}

func (r *Report) rejectionTable() table {
	t := r.newTable("Rejections", append([]string{"Unit", "Member"}, reasons...)...)
	t.About = "Orders by reason, a cross being one for each side. Other is an order above a cap, a cross whose other side was refused, " +
		"an order while a delete was pending, or one from a unit that no table lists. Quotes are not among the orders."
	if r.Rejections.Known != All {
		t.Empty = "Not known: see the notes."
	}
	for _, u := range r.Rejections.Units {
		t.add(append([]any{u.Unit, u.Member}, u.cells(r.Rejections.Known)...)...)
	}
	return t
}

func (r *Report) undatedTable() table {
	t := r.newTable("Rejections of unknown date", append([]string{"Unit", "Member", "Between", "And"}, reasons...)...)
	for _, u := range r.Rejections.Undated {
		t.add(append([]any{u.Unit, u.Member, r.clock(u.From), r.clock(u.To)}, u.cells(All)...)...)
	}
	return t
}

func (r *Report) blockTable() table {
	t := r.newTable("Blocks", "Unit", "Member", "State", "Cause", "From", "To", "Lasted", "Of that, in the day")
	for _, b := range r.Blocks {
		state, from, to, lasted := b.State, "unknown", r.clock(b.To), "unknown"
		if b.Of == rule.OnlyQuotes {
			state = "quotes removed"
		}
		if b.Seconds != nil {
			from, lasted = r.clock(b.From), duration(*b.Seconds)
		}
		if b.MovedIn {
			from += " (changed member)"
		}
		if b.MovedOut {
			to += " (changed member, still shut)"
		}
		if b.CarriedIn {
			from += " (carried in)"
		}
		if b.Standing {
			to = "still standing"
		}
		if b.Standing && b.Seconds != nil {
			lasted += " so far"
		}
		t.add(b.Unit, b.Member, state, fmt.Sprintf("trigger %d, %s", b.Trigger, b.Count), from, to, lasted, duration(b.SecondsInDay))
	}
	return t
}

func (r *Report) triggerTable() table {
	t := r.newTable("Triggers", "Time", "Trigger", "Target", "Count", "Value", "Limit", "Action")
	for _, v := range r.Triggers {
		action := v.Limit.Action.String()
		if v.Shadow {
			action += " (shadow: nothing was blocked)"
		}
		if v.Count == rule.Manual {
			t.add(r.clock(v.Time), figure{v.ID, All}, v.Target, "Kill Switch", "", "", action)
		} else {
			t.add(r.clock(v.Time), figure{v.ID, All}, v.Target, v.Count.String(), v.value(), history.PerPeriod(v.Limit), action)
		}
	}
	return t
}

func (r *Report) warningTable() table {
	t := r.newTable("Warnings", "Time", "Target", "Count", "Value", "Level")
	for _, v := range r.Warnings {
		t.add(r.clock(v.Time), v.Target, v.Count.String(), v.value(), fmt.Sprintf("%d%% of %s", v.Limit.Warn, history.PerPeriod(v.Limit)))
	}
	return t
}

func (v *Trigger) value() figure {
	if v.Value == 0 {
		return figure{known: Shared}
	}
	return figure{v.Value, All}
}

const countsTitle = "Limits and peaks"

func (r *Report) countTable(counts []Count) table {
	t := r.newTable(countsTitle, "Program", "Count", "Limit at first", "Limit at the end", "Peak", "Peak at")
	for _, c := range counts {
		name, last, peak := c.Program, r.limit(c.Last), any("")
		if !c.Since.IsZero() {
			name += ", from " + r.clock(c.Since.Truncate(time.Second))
		}
		if !c.Until.IsZero() {
			name += ", until " + r.clock(c.Until.Truncate(time.Second))
		}
		if !c.changed {
			last = "unchanged"
		}
		if c.Peak != nil {
			peak = figure{*c.Peak, c.PeakKnown}
		} else if c.PeakKnown != "" {
			peak = figure{known: c.PeakKnown}
		}
		t.add(name, c.Count.String(), r.limit(c.First), last, peak, r.clock(c.PeakAt))
	}
	return t
}

func (r *Report) changeTable() table {
	t := r.newTable("Changes of limits", "Time", "Program", "Count", "Was", "Now", "Cause")
	for _, c := range r.Changes {
		t.add(r.clock(c.Time), c.Program, c.Count.String(), r.limit(c.Was), r.limit(c.Now), strings.TrimSpace(c.Cause+" "+c.By))
	}
	return t
}

func (r *Report) commandTable() table {
	t := r.newTable("Commands", "Time", "Record", "Command")
	for _, c := range r.Commands {
		t.add(r.clock(c.Time), figure{c.Record, All}, c.Text)
	}
	return t
}

func (r *Report) limit(l *Limit) string {
	switch {
	case l == nil:
		return "none"
	case l.Default:
		return settings.Describe(l.Limit) + " (default)"
	case !l.Until.IsZero():
		return settings.Describe(l.Limit) + " until " + r.clock(l.Until)
	}
	return settings.Describe(l.Limit)
}

// clock writes a time, without its date if that is the report's.
func (r *Report) clock(t time.Time) string {
	return strings.TrimPrefix(cli.Time(t.Truncate(time.Millisecond)), r.Date.String()+" ")
}

// duration writes seconds to the millisecond, or to the second from a minute on.
func duration(seconds float64) string {
	d := time.Duration(math.Round(seconds*1000)) * time.Millisecond
	if d >= time.Minute {
		d = d.Round(time.Second)
	}
	return d.String()
}
