package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/cli/doctor"
)

// A report is the whole run, as it is printed.
type report struct {
	Version   string             `json:"version"`
	Machine   doctor.Machine     `json:"machine"`
	Unfit     []string           `json:"unfit"`
	Rounds    int                `json:"rounds"`
	Ratios    map[string]float64 `json:"ratios"`
	Targets   []target           `json:"targets"`
	Figures   []figureRow        `json:"figures"`
	Latencies []latencyRow       `json:"latencies"`
	Notes     []string           `json:"notes"`
}

// A spread is the median of the rounds, and the lowest and the highest of them.
type spread struct {
	Median float64 `json:"median"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
}

type figureRow struct {
	Title string `json:"title"`
	Name  string `json:"name"`
	Unit  string `json:"unit,omitempty"`
	spread
}

type latencyRow struct {
	Title   string            `json:"title"`
	Name    string            `json:"name"`
	Samples int64             `json:"samples"`
	Nanos   map[string]spread `json:"ns"`
}

func (s *suite) report() *report {
	r := &report{
		Version: cli.Version(), Machine: s.host.Machine, Unfit: append([]string{}, s.host.Unfit()...), Rounds: s.rounds,
		Ratios: map[string]float64{}, Targets: s.targets(), Notes: append([]string{}, s.notes...),
	}
	for _, t := range r.Targets {
		r.Ratios[t.Key] = t.Value
	}
	for _, f := range s.figures {
		r.Figures = append(r.Figures, figureRow{f.title, f.name, f.unit, f.spread()})
	}
	for _, l := range s.latencies {
		row := latencyRow{l.title, l.name, l.all.TotalCount(), map[string]spread{}}
		for i, p := range percentiles {
			sp := l.rounds[i].spread()
			if p > 99 { // one round has too few samples this far out
				sp.Median = float64(l.all.ValueAtQuantile(p))
			}
			row.Nanos[percentileName(p)] = sp
		}
		r.Latencies = append(r.Latencies, row)
	}
	return r
}

func (f *figure) spread() spread {
	round := func(v float64) float64 { return math.Round(v*100) / 100 }
	return spread{round(f.median()), round(slices.Min(f.rounds)), round(slices.Max(f.rounds))}
}

func percentileName(p float64) string {
	if p == 100 {
		return "max"
	}
	return "p" + strconv.FormatFloat(p, 'f', -1, 64)
}

func (r *report) print(w io.Writer) error {
	cli.Printf(w, "mwrp %s on %s; the median of %d rounds, with the lowest and the highest", r.Version, r.Machine, r.Rounds)
	for _, why := range r.Unfit {
		cli.Printf(w, "unfit for the test: %s", why)
	}
	var titles []string
	tables := map[string]*cli.Table{}
	table := func(title string, headings ...string) *cli.Table {
		if tables[title] == nil {
			titles, tables[title] = append(titles, title), cli.NewTable(append([]string{title}, headings...)...)
		}
		return tables[title]
	}
	for _, f := range r.Figures {
		table(f.Title, ">", "", "").Row("  "+f.Name, number(f.Median), f.Unit, f.between())
	}
	for _, l := range r.Latencies {
		cells := []any{"  " + l.Name}
		for _, p := range percentiles {
			cells = append(cells, number(l.Nanos[percentileName(p)].Median))
		}
		table(l.Title+", ns", ">p50", ">p90", ">p99", ">p99.9", ">p99.99", ">max", "p50 by round").Row(append(cells, l.Nanos["p50"].between())...)
	}
	for _, t := range r.Targets {
		goal, met := map[bool]string{true: "≤", false: "≥"}[t.AtMost], map[bool]string{true: "met", false: "MISSED"}[t.Met]
		table("ratios", ">", "target", "", "").Row("  "+t.Key, fmt.Sprint(t.Value), fmt.Sprint(goal, " ", t.Target), met, t.Meaning)
	}
	for _, title := range titles {
		fmt.Fprintln(w)
		if err := tables[title].Write(w); err != nil {
			return err
		}
	}
	for _, note := range r.Notes {
		cli.Printf(w, "note: %s", note)
	}
	return nil
}

func (s spread) between() string {
	if s.Low == s.High {
		return ""
	}
	return "(" + number(s.Low) + " to " + number(s.High) + ")"
}

func number(v float64) string {
	if math.Abs(v) >= 100 || v == math.Trunc(v) {
		return cli.Number(int64(math.Round(v)))
	}
	return strconv.FormatFloat(v, 'f', 1, 64)
}
