package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/events"
	"github.com/mwrp/mwrp/internal/replay"
)

// withFlow opens files of recorded flow, and calls use with their rows in time order.
// figures says whether use may read sizes and values, unprompted by a set-limit row.
func withFlow(cmd *cobra.Command, cfg *config.Config, figures bool, paths []string, use func(flow replay.Flow, warn func(string)) error) error {
	bar := &progress{total: sizeOf(paths), due: time.Now().Add(progressDelay)}
	defer bar.clear()
	say := cli.Warner(cmd)
	opt := events.Options{Policy: cfg.Policy, FIX: cfg.FIX, NoFigures: !figures, Warn: func(text string) {
		bar.clear()
		say(text)
	}}
	if term.IsTerminal(int(os.Stderr.Fd())) {
		opt.Progress = bar
	}
	var flows []replay.Flow
	for _, path := range paths {
		flow, err := events.Open(path, opt)
		if err != nil {
			return err
		}
		defer flow.Close()
		flows = append(flows, flow)
	}
	return use(replay.Merge(flows...), opt.Warn)
}

// sizeOf returns the bytes in all the files, or -1 if one is not a plain file.
func sizeOf(paths []string) (total int64) {
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() {
			return -1
		}
		total += info.Size()
	}
	return total
}

// progressDelay keeps a short run from flashing a bar.
const progressDelay = 500 * time.Millisecond

// progress counts the bytes that are written to it on a bar on standard error.
type progress struct {
	total, read int64
	due         time.Time
	bar         *progressbar.ProgressBar
}

func (p *progress) Write(b []byte) (int, error) {
	p.read += int64(len(b))
	if p.bar == nil && time.Now().After(p.due) {
		p.bar = progressbar.NewOptions64(p.total,
			progressbar.OptionSetWriter(os.Stderr), progressbar.OptionShowBytes(true), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetPredictTime(false), progressbar.OptionShowCount(), progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSetWidth(20), progressbar.OptionClearOnFinish())
	}
	if p.bar != nil {
		_ = p.bar.Set64(p.read) // it fails only if the file has grown
	}
	return len(b), nil
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
