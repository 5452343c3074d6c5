package main

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

var notInFileNames = regexp.MustCompile(`[^a-z0-9]+`)

func fileName(words string) string {
	return strings.Trim(notInFileNames.ReplaceAllString(strings.ToLower(strings.ReplaceAll(words, ",", "")), "-"), "-")
}

// writeFiles writes each distribution as .hgrm, and a percentile plot for each title.
func (s *suite) writeFiles() error {
	if err := os.MkdirAll(s.out, 0o755); err != nil {
		return err
	}
	byTitle := map[string][]*latency{}
	for _, l := range s.latencies {
		var text bytes.Buffer
		_, err := l.all.PercentilesPrint(&text, 5, 1)
		err = errors.Join(err, os.WriteFile(filepath.Join(s.out, fileName(l.title+" "+l.name)+".hgrm"), text.Bytes(), 0o644))
		if err != nil {
			return err
		}
		byTitle[l.title] = append(byTitle[l.title], l)
	}
	for title, latencies := range byTitle {
		if err := drawPercentiles(title, latencies, filepath.Join(s.out, fileName(title)+".svg")); err != nil {
			return err
		}
	}
	return nil
}

// drawPercentiles plots latency against the number of nines in the percentile.
func drawPercentiles(title string, latencies []*latency, path string) error {
	p := plot.New()
	p.Title.Text, p.X.Label.Text = strings.ToUpper(title[:1])+title[1:], "percentile"
	p.Y.Scale, p.Legend.Top, p.Legend.Left = plot.LogScale{}, true, true
	p.X.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: math.Log10(2), Label: "50"}, {Value: 1, Label: "90"}, {Value: 2, Label: "99"}, {Value: 3, Label: "99.9"}, {Value: 4, Label: "99.99"}}
	var decades plot.ConstantTicks
	for i, label := range []string{"10 ns", "100 ns", "1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s"} {
		decades = append(decades, plot.Tick{Value: math.Pow(10, float64(i+1)), Label: label})
	}
	p.Y.Tick.Marker = decades
	p.Add(plotter.NewGrid())
	for i, l := range latencies {
		var points plotter.XYs
		for nines := 0.02; nines <= min(4, math.Log10(float64(l.all.TotalCount()))); nines += 0.02 {
			points = append(points, plotter.XY{X: nines, Y: float64(max(l.all.ValueAtQuantile(100-100*math.Pow(10, -nines)), 1))})
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return err
		}
		line.Color, line.Dashes, line.Width = plotutil.DarkColors[i%len(plotutil.DarkColors)], plotutil.Dashes(i), vg.Points(1.8)
		p.Add(line)
		p.Legend.Add(strings.TrimSpace(l.name), line)
	}
	p.X.Min, p.Y.Min, p.Y.Max = 0, math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)+0.01))
	return p.Save(20*vg.Centimeter, 10*vg.Centimeter, path)
}
