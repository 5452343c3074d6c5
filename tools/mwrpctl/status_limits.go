package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/settings"
)

// This file prints each program's counts, caps and planned limits.

// countTable returns the counts, and how many it leaves out for being idle.
func (v statusView) countTable(programs []string, byNearness, all bool) (t *cli.Table, idle int) {
	type row struct {
		program string
		status.Count
	}
	var rows []row
	for _, name := range programs {
		for _, c := range v.Programs[name].Counts {
			if all || c.Peak > 0 || c.Source != rule.FromDefault.String() || !c.Until.IsZero() {
				rows = append(rows, row{name, c})
			} else {
				idle++
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return nearer(byNearness, a.Share, b.Share) })
	t = cli.NewTable("PROGRAM", "COUNT", ">NOW", ">LIMIT", ">USED", ">PEAK", "AT", "ACTION", ">WARN", "SOURCE", "NOTE")
	for _, r := range rows {
		var at, low string
		if !r.PeakAt.IsZero() {
			at = r.PeakAt.Format(time.TimeOnly)
		}
		if r.Slack > 0 {
			low = "may be up to " + cli.Number(r.Slack) + " low"
		}
		t.Row(r.program, r.Count.Count, cli.Number(r.Value), cli.Number(r.Limit.Limit)+"/"+cli.Period(r.Period), cli.Percent(r.Share),
			cli.Number(r.Peak), at, r.Action, unless(fmt.Sprint(r.Warn, "%"), "0%"), describeSource(r.Source, r.Until), notes(low, describeDue(r.Due)))
	}
	return t, idle
}

func (v statusView) capTable(programs []string) *cli.Table {
	t := cli.NewTable("PROGRAM", "CAP", ">FOR ONE ORDER", "SOURCE", "NOTE")
	for _, name := range programs {
		for _, c := range v.Programs[name].Caps {
			t.Row(name, c.Count, cli.Number(c.Limit), describeSource(c.Source, c.Until), describeDue(c.Due))
		}
	}
	return t
}

func (v statusView) planTable(programs []string) *cli.Table {
	t := cli.NewTable("PROGRAM", "PLANNED FOR", "COUNT", "WILL BE", "SOURCE")
	for _, name := range programs {
		for _, p := range v.Programs[name].Planned {
			t.Row(name, p.Effective.Format(settings.PlanTime), p.Count, settings.Describe(p.Limit), p.Source)
		}
	}
	return t
}

func describeSource(source string, until time.Time) string {
	if until.IsZero() {
		return source
	}
	return "until " + until.Format(timeInZone)
}

func describeDue(due time.Time) string {
	if due.IsZero() {
		return ""
	}
	return "as planned for " + due.Format(settings.PlanTime) + ", which the daemon has yet to record"
}

// notes joins those that are not empty.
func notes(all ...string) string {
	return strings.Join(slices.DeleteFunc(all, func(note string) bool { return note == "" }), "; ")
}

// nearer orders two shares, the higher first, if that is asked for.
func nearer(asked bool, a, b float64) int {
	if !asked {
		return 0
	}
	return cmp.Compare(b, a)
}
