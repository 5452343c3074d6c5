package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/replay"
)

// The plot's size in SVG units. page.html leaves margins round it.
const (
	plotWidth  = 880
	plotHeight = 100
)

// maxMarks is the most triggers that one chart marks.
const maxMarks = 200

// A chart is one count, or the rejections, ready to be drawn.
type chart struct {
	Title, Caption string
	Class          string
	Area, Limit    string // SVG paths
	Levels         []label
	Marks          []mark
	Plans          []label // where a planned limit took effect
}

type label struct {
	At   int
	Text string
}

type mark struct {
	X, Y        int
	Class, Text string
}

// An axis places times on the plot.
type axis struct {
	start, width int64
	slices       int
	zone         *time.Location
}

func (a axis) span() int64 { return a.width * int64(a.slices) }

func (a axis) x(t int64) int {
	return int(math.Round(float64(t-a.start) / float64(a.span()) * plotWidth))
}

func (a axis) time(t int64) time.Time { return time.Unix(0, t).In(a.zone) }

var tickSteps = []time.Duration{
	time.Millisecond, 5 * time.Millisecond, 20 * time.Millisecond, 100 * time.Millisecond, 200 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2 * time.Second, 5 * time.Second, 15 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 30 * time.Minute, time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
}

// ticks returns up to 8 round times of the exchange's day.
func (a axis) ticks() (ticks []label) {
	const day = 24 * time.Hour
	least := time.Duration(a.span() / 8)
	step := least.Truncate(day) + day
	if i := slices.IndexFunc(tickSteps, func(d time.Duration) bool { return d > least }); i >= 0 {
		step = tickSteps[i]
	}
	layout := "15:04"
	switch {
	case step < time.Second:
		layout = "15:04:05.000"
	case step < time.Minute:
		layout = time.TimeOnly
	case step >= day:
		layout = time.DateOnly
	case step >= 3*time.Hour:
		layout = "Jan 2 15:04"
	}
	first := a.time(a.start)
	midnight := time.Date(first.Year(), first.Month(), first.Day(), 0, 0, 0, 0, a.zone)
	for t := midnight.Add(first.Sub(midnight).Truncate(step)); t.UnixNano() < a.start+a.span(); t = t.Add(step) {
		if !t.Before(first) {
			ticks = append(ticks, label{a.x(t.UnixNano()), t.Format(layout)})
		}
	}
	return ticks
}

// y places a value on a plot whose top is top. Anything above zero shows.
func y(value, top uint64) int {
	if value == 0 {
		return plotHeight
	}
	return min(plotHeight-1, plotHeight-int(math.Round(float64(value)/float64(top)*plotHeight)))
}

// area returns the outline of one value for each slice.
func (a axis) area(values []uint64, top uint64) string {
	var path strings.Builder
	fmt.Fprintf(&path, "M0 %d", plotHeight)
	level := plotHeight
	for i, v := range values[:a.slices] {
		if next := y(v, top); next != level {
			fmt.Fprintf(&path, "H%dV%d", a.x(a.start+int64(i)*a.width), next)
			level = next
		}
	}
	fmt.Fprintf(&path, "H%dV%dZ", plotWidth, plotHeight)
	return path.String()
}

// countChart draws a count. A limit so far above the peak that it would flatten
// the picture is left off the scale.
func (a axis) countChart(count rule.Count, s *series, triggers []replay.Trigger) chart {
	top := s.peak
	var limits []string
	for _, l := range s.limits {
		if l.Limit.Limit/10 <= s.peak {
			top = max(top, l.Limit.Limit)
		}
		limits = append(limits, limitText(l.Limit))
	}
	if len(limits) > 3 {
		limits = []string{limits[0], "…", limits[len(limits)-1]}
	}
	c := chart{
		Title: count.String(), Class: "count", Area: a.area(s.peaks, top), Limit: a.limitLine(s.limits, top), Levels: levels(top),
		Caption: fmt.Sprintf("peak %s at %s; limit %s", cli.Number(s.peak), cli.Time(a.time(s.peakAt)), strings.Join(limits, " → ")),
	}
	if c.Limit == "" {
		c.Caption += " (above the chart)"
	}
	for _, v := range triggers {
		if v.Count == count && len(c.Marks) < maxMarks {
			m := mark{a.x(v.Time.UnixNano()), y(v.Value, top), "trigger", fmt.Sprintf("%s at %s: %s", v.Effect(), cli.Time(v.Time), cli.Number(v.Value))}
			if v.IsWarning() {
				m.Class = "warning"
			}
			c.Marks = append(c.Marks, m)
		}
	}
	return c
}

func limitText(l rule.Limit) string {
	switch l.Action {
	case 0:
		return "none"
	case rule.Reject:
		return cli.Number(l.Limit)
	}
	return fmt.Sprintf("%s/%s %s", cli.Number(l.Limit), cli.Period(l.Period), l.Action)
}

func (a axis) limitLine(limits []step, top uint64) string {
	var path strings.Builder
	for i, l := range limits {
		to := plotWidth
		if i+1 < len(limits) {
			to = a.x(limits[i+1].from)
		}
		if from := a.x(l.from); l.Action != 0 && l.Limit.Limit <= top && to > from {
			fmt.Fprintf(&path, "M%d %dH%d", from, y(l.Limit.Limit, top), to)
		}
	}
	return path.String()
}

func (a axis) rejectedChart(title string, rejected []uint64) chart {
	top := slices.Max(rejected)
	return chart{Title: title, Class: "rejected", Caption: "in each " + a.sliceWidth(), Area: a.area(rejected, top), Levels: levels(top)}
}

// markPlans marks where the plans for one count took effect.
func (a axis) markPlans(c *chart, count rule.Count, plans []rule.LimitRow) {
	for _, plan := range plans {
		if plan.Count == count {
			c.Plans = append(c.Plans, label{a.x(plan.From), fmt.Sprintf("planned for %s: %s", cli.Time(a.time(plan.From)), limitText(plan.Limit))})
		}
	}
}

func (a axis) sliceWidth() string {
	width, unit := time.Duration(a.width), time.Nanosecond
	for width/unit >= 1000 {
		unit *= 10
	}
	return width.Round(unit).String()
}

// levels labels the scale. A top too long for the margin is in exponent form.
func levels(top uint64) []label {
	text := cli.Number(top)
	if top >= 1e9 {
		text = fmt.Sprintf("%.3g", float64(top))
	}
	return []label{{0, text}, {plotHeight, "0"}}
}
