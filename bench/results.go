package main

import (
	"fmt"
	"slices"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"
)

// results holds what has been measured, in the order in which it first was.
type results struct {
	figures   []*figure
	latencies []*latency
	notes     []string
}

// A figure is one number of one contender, for each round.
type figure struct {
	title, name, unit string
	rounds            []float64
}

// A latency is one distribution of one contender.
type latency struct {
	title, name string
	all         *hdr.Histogram           // of every round, in nanoseconds
	rounds      [len(percentiles)]figure // each percentile of each round
}

var percentiles = [...]float64{50, 90, 99, 99.9, 99.99, 100}

func (r *results) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// figure returns the named figure, which has no rounds if it was not measured.
func (r *results) figure(title, name string) *figure {
	for _, f := range r.figures {
		if f.title == title && f.name == name {
			return f
		}
	}
	return &figure{title: title, name: name}
}

// add records one round of a figure.
func (r *results) add(title, name, unit string, value float64) {
	f := r.figure(title, name)
	f.unit, f.rounds = unit, append(f.rounds, value)
	if len(f.rounds) == 1 {
		r.figures = append(r.figures, f)
	}
}

// count adds to a figure that is a total over the whole run.
func (r *results) count(title, name, unit string, value float64) {
	if f := r.figure(title, name); len(f.rounds) > 0 {
		f.rounds[0] += value
	} else {
		r.add(title, name, unit, value)
	}
}

func (r *results) latency(title, name string) *latency {
	for _, l := range r.latencies {
		if l.title == title && l.name == name {
			return l
		}
	}
	return &latency{title: title, name: name}
}

// addLatencies records one round of samples, which are in ticks.
func (r *results) addLatencies(title, name string, samples []int64) {
	l, round := r.latency(title, name), newHistogram()
	if l.all == nil {
		l.all = newHistogram()
		r.latencies = append(r.latencies, l)
	}
	for _, t := range samples {
		// A sample out of range would be dropped, so it goes at the edge.
		_ = round.RecordValue(min(max(int64(nanos(t)), 0), round.HighestTrackableValue()))
	}
	l.all.Merge(round)
	for i, p := range percentiles {
		l.rounds[i].rounds = append(l.rounds[i].rounds, float64(round.ValueAtQuantile(p)))
	}
}

func newHistogram() *hdr.Histogram { return hdr.New(1, int64(time.Minute), 3) }

// median returns the middle round, or 0 if there is none.
func (f *figure) median() float64 {
	sorted := slices.Sorted(slices.Values(f.rounds))
	if len(sorted) == 0 {
		return 0
	}
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}
