// Mwrpbench measures mwrp beside its peers, in one run on one machine. It is a
// module of its own, so that the peers stay out of the product's go.mod.
package main

import (
	"errors"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
)

type options struct {
	quick, smoke, json   bool
	only                 []string
	events, out          string
	engineCPU, daemonCPU int
}

func main() {
	var opt options
	cmd := &cobra.Command{
		Use:   "mwrpbench",
		Short: "Measure mwrp's latency and throughput beside its peers",
		Long: `mwrpbench drives the real mwrpd through the public client, as two pinned
processes. Contenders take turns, and each figure is the median of several rounds.
It needs two cores, and nothing else running on them.`,
		Example: `  mwrpbench --quick --json
  mwrpbench --engine-cpu 2 --daemon-cpu 3 --out results
  mwrpbench --only throughput --events day.csv`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return run(cmd, &opt) },
	}
	set := cmd.Flags()
	set.BoolVar(&opt.quick, "quick", false, "fewer rounds, to end within 45 seconds")
	set.BoolVar(&opt.smoke, "smoke", false, "one short round, which only shows that the suite works")
	set.BoolVar(&opt.json, "json", false, "print JSON")
	set.StringSliceVar(&opt.only, "only", nil, "run only these `parts`: "+partNames())
	set.StringVar(&opt.events, "events", "", "also measure throughput on this events `file` or FIX log")
	set.StringVar(&opt.out, "out", "bench-results", "`directory` for the .hgrm files and the plot")
	set.IntVar(&opt.engineCPU, "engine-cpu", -1, "the engine's `core`; by default the last but one")
	set.IntVar(&opt.daemonCPU, "daemon-cpu", -1, "the daemon's `core`; by default the last")
	cmd.AddCommand(echoCommand())
	cli.Main(cmd)
}

func run(cmd *cobra.Command, opt *options) (err error) {
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 6))
	s, err := newSuite(opt, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.close()) }()
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM)
	done := make(chan error)
	go func() { done <- s.run() }() // on a thread of its own, which it pins
	select {
	case <-interrupted:
		return errors.New("interrupted")
	case err := <-done:
		if err != nil {
			return err
		}
	}
	if err := s.writeFiles(); err != nil {
		return err
	}
	if opt.json {
		return cli.JSON(cmd.OutOrStdout(), s.report())
	}
	return s.report().print(cmd.OutOrStdout())
}
