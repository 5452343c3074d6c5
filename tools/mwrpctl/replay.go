package main

import (
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/replay/report"
)

type replayFlags struct {
	files
	json, live     bool
	engines        int
	report, member string
}

func replayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay EVENTS",
		Short: "Run an events table or a FIX log through the rule",
		Long: `Run recorded flow through the rule, and print its triggers, its warnings and how
each unit ended. EVENTS is an events table or a FIX log, gzipped or not, or - for
standard input. Triggers are a result, not a failure: the exit status is still 0.

A replay has the capacity of a daemon with the same --config. If it warns that the
pool ran out, the busiest counts may be too low: raise capacity.pool.

--report writes one HTML file, with no script and no outside reference. Each chart
shows the exact highest value in each slice of time, so it hides no burst.

--live gives the same result through a private daemon, which is removed at the end.
It starts the mwrpd that is beside mwrpctl, or else the one on the PATH.

With --json it prints:

    events              the number of rows, each times its repeat
    accepted, rejected  the numbers of orders; a cross is one for each side
    triggers            for each: event (numbered from 1), time, target, count, value,
                        limit and action, and shadow if nothing was enforced. A kill
                        has the count manual, and no value or limit
    warnings            the same, without action
    units               by name: state, quotes, accepted and rejected. Where they
                        apply: quotes_rejected, modifications_rejected, over_cap,
                      refused (for being unlisted) and shadow_state`,
		Example: `  mwrpctl replay --units units.csv --limits limits.csv events.csv
  mwrpctl replay --json session.fix
  mwrpctl replay --units units.csv --limits limits.csv --report acme.html --member Acme events.csv
  mwrpctl replay --live --engines 4 events.csv`,
		Args: cli.Args("EVENTS"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addFlags(cmd)
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
	cmd.Flags().BoolVar(&f.live, "live", false, "go through a private mwrpd, the engine client and shared memory")
	cmd.Flags().IntVar(&f.engines, "engines", 1, "with --live, share the events among `N` engines")
	cmd.Flags().StringVar(&f.report, "report", "", "also write an HTML `file` that charts each count")
	cmd.Flags().StringVar(&f.member, "member", "", "report only on the member with this `name`")
	return cmd
}

func (f *replayFlags) check(cmd *cobra.Command, path string) error {
	switch {
	case cmd.Flags().Changed("engines") && !f.live:
		return cli.Usagef("--engines needs --live")
	case f.engines < 1 || f.engines > replay.MaxEngines:
		return cli.Usagef("--engines %d is out of range: expected 1 to %d", f.engines, replay.MaxEngines)
	case f.report != "" && f.live:
		return cli.Usagef("--report cannot be combined with --live")
	case f.report == "-":
		return cli.Usagef("--report needs a file: the result goes to standard output")
	case f.member != "" && f.report == "":
		return cli.Usagef("--member needs --report")
	}
	return checkOutput(f.report, path, f.config, f.units, f.limits)
}

func (f *replayFlags) run(cmd *cobra.Command, path string) error {
	if err := f.check(cmd, path); err != nil {
		return err
	}
	cfg, s, err := f.load(cmd, path)
	if err == nil && f.member != "" {
		err = settings.CheckMember(s, f.member)
	}
	if err != nil {
		return err
	}
	var result *replay.Result
	err = withFlow(cmd, cfg, replay.ReadsFigures(s), []string{path}, func(flow replay.Flow, warn func(string)) (err error) {
		result, err = f.play(cmd, cfg, s, flow, warn)
		return err
	})
	switch {
	case err != nil:
		return err
	case f.json:
		return cli.JSON(cmd.OutOrStdout(), result)
	}
	return printResult(cmd.OutOrStdout(), result)
}

func (f *replayFlags) play(cmd *cobra.Command, cfg *config.Config, s *rule.Settings, flow replay.Flow, warn func(string)) (*replay.Result, error) {
	if f.live {
		return f.playLive(cmd, cfg, s, flow, warn)
	}
	local, err := replay.NewLocal(cfg, s, warn)
	if err != nil {
		return nil, err
	}
	if f.report == "" {
		return replay.Play(flow, s, local, warn)
	}
	recorder := report.NewRecorder(local)
	result, err := replay.Play(flow, s, recorder, warn)
	if err != nil {
		return nil, err
	}
	return result, writeFile(cmd, f.report, func(w io.Writer) error { return recorder.Write(w, result, f.member) })
}

func (f *replayFlags) playLive(cmd *cobra.Command, cfg *config.Config, s *rule.Settings, flow replay.Flow, warn func(string)) (*replay.Result, error) {
	daemon, err := launch.Find("mwrpd")
	if err != nil {
		return nil, err
	}
	// These would otherwise end the process before the daemon's files are removed.
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	return replay.Live{Daemon: daemon, Config: f.config, Units: cfg.Capacity.Units, Engines: f.engines}.Play(ctx, flow, s, warn)
}

func printResult(w io.Writer, r *replay.Result) error {
	cli.Printf(w, "%s: %s accepted, %s rejected; %s, %s", cli.Plural(r.Events, "event"), cli.Plural(r.Accepted, "order"),
		cli.Number(r.Rejected), cli.Plural(len(r.Triggers), "trigger"), cli.Plural(len(r.Warnings), "warning"))
	triggers := triggerTable(">EVENT", r.TriggersAndWarnings(), func(t replay.Trigger) any { return cli.Number(t.Event) })
	units := cli.NewTable("UNIT", "STATE", ">ACCEPTED", ">REJECTED", ">OVER A CAP", ">MODIFICATIONS REJECTED", "QUOTES", ">QUOTES REJECTED", "IN SHADOW")
	for _, name := range slices.Sorted(maps.Keys(r.Units)) {
		u := r.Units[name]
		state := u.State.String()
		if u.Refused && u.State == rule.Open {
			state = "refused"
		}
		units.Row(name, state, cli.Number(u.Accepted), cli.Number(u.Rejected), unless(cli.Number(u.OverCap), "0"), unless(cli.Number(u.ModificationsRejected), "0"),
			unless(u.Quotes, "open"), unless(cli.Number(u.QuotesRejected), "0"), unless(u.ShadowState.String(), "open"))
	}
	return printTables(w, triggers, units)
}
