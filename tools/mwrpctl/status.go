package main

import (
	"cmp"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/settings"
)

type statusFlags struct {
	member, market, sort string
	states               []string
	all, json            bool
}

// A statusView is a status, and what only the control socket tells.
type statusView struct {
	*status.Status
	Proposals []control.Proposal `json:"proposals,omitempty"`
}

const notOpen = "not-open"

func (a *app) statusCommand() *cobra.Command {
	var f statusFlags
	cmd := &cobra.Command{
		Use:   "status [TARGET...]",
		Short: "Show the daemon, its engines, units' states, counts and limits",
		Long: `Show the daemon, its engines, each unit's state with its cause, each count
against its limit, the caps, and the limits that are planned. The exit status is
0 only while a daemon is serving; when it is dead or stuck, its last known state
is still printed.

A cancel is PENDING until every engine has acknowledged it. It then shows the time
at which the daemon saw that, which is up to 0.2 s later and is lost at a reboot.

With --json it prints daemon, alarms, engines, units and programs, among other keys.
That has every count, as with --all.`,
		Example: `  mwrpctl status
  mwrpctl status BD1
  mwrpctl status --sort nearness --member Acme
  mwrpctl status --state not-open --json`,
		ValidArgsFunction: a.completeNames(targetNames),
		RunE:              func(cmd *cobra.Command, args []string) error { return f.run(a, cmd, args) },
	}
	cmd.Flags().StringVar(&f.member, "member", "", "only the member or clearing firm with this `name`")
	cmd.Flags().StringVar(&f.market, "market", "", "only units of this `market`")
	cmd.Flags().StringSliceVar(&f.states, "state", nil, "only units in these `states`: open, blocked, day-deleted, deleted, refused, or not-open for orders or quotes")
	cmd.Flags().StringVar(&f.sort, "sort", "name", "the `order`: name, or nearness to the limit")
	cmd.Flags().BoolVar(&f.all, "all", false, "also show counts with the default limit and no activity today")
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
	_ = cmd.RegisterFlagCompletionFunc("member", a.completeNames(memberNames))
	_ = cmd.RegisterFlagCompletionFunc("market", completeWords("ISE", "GEMINI", "MERCURY"))
	_ = cmd.RegisterFlagCompletionFunc("state", completeWords("open", "blocked", "day-deleted", "deleted", status.Refused, notOpen))
	_ = cmd.RegisterFlagCompletionFunc("sort", completeWords("name", "nearness"))
	return cmd
}

func (f *statusFlags) run(a *app, cmd *cobra.Command, targets []string) error {
	wanted, err := f.filter()
	if err != nil {
		return err
	}
	st, s, err := a.inForce()
	if err == nil && f.member != "" {
		err = settings.CheckMember(s, f.member)
	}
	if err == nil {
		err = keepOnly(st, targets, f.member, wanted)
	}
	if err != nil {
		return err
	}
	view := statusView{Status: st}
	if st.Daemon.Health == status.Serving {
		// Who may read the regions but not use the socket still gets the rest.
		if resp, err := control.Call(a.runDir, control.Request{Op: control.Describe}); err == nil && resp.Info != nil {
			view.Proposals = resp.Info.Proposals
		}
	}
	if f.json {
		err = cli.JSON(cmd.OutOrStdout(), view)
	} else {
		err = view.print(cmd.OutOrStdout(), f.sort == "nearness", f.all || len(targets) > 0)
	}
	return cmp.Or(err, a.serving(&st.Daemon))
}

// filter checks the flags, and returns whether a unit has the market and the state that they ask for.
func (f *statusFlags) filter() (func(*status.Unit) bool, error) {
	if f.sort != "name" && f.sort != "nearness" {
		return nil, cli.Usagef("--sort %q is not valid: expected name or nearness", f.sort)
	}
	market, err := rule.ParseMarket(cmp.Or(f.market, "ISE"))
	if err != nil {
		return nil, cli.Usagef("--market: %w", err)
	}
	states := map[string]bool{}
	for _, state := range f.states {
		if _, err := rule.ParseState(state); err != nil && rule.Fold(state) != notOpen && rule.Fold(state) != status.Refused {
			return nil, cli.Usagef("--state: %w, or %s or %s", err, status.Refused, notOpen)
		}
		states[rule.Fold(state)] = true
	}
	return func(u *status.Unit) bool {
		inState := states[u.Standing()] || states[status.Refused] && u.Refused || states[notOpen] && u.Stopped()
		return (f.market == "" || u.Market == market) && (len(states) == 0 || inState)
	}, nil
}

// keepOnly leaves in st the units that were asked for, and their programs.
func keepOnly(st *status.Status, targets []string, member string, wanted func(*status.Unit) bool) error {
	names, named := targetNames(st), map[string]bool{}
	for _, target := range targets {
		i := slices.IndexFunc(names, func(name string) bool { return rule.SameName(name, target) })
		if i < 0 {
			return &rule.UnknownNameError{Name: target, Nearest: rule.Nearest(target, names)}
		}
		named[names[i]] = true
	}
	member = rule.Fold(member)
	kept := map[string]bool{}
	for name, u := range st.Units {
		ofMember := member == "" || member == rule.Fold(u.Member) || member == rule.Fold(programOf(st, u).Owner)
		if ofMember && wanted(u) && (len(targets) == 0 || named[u.Name] || named[u.Program]) {
			kept[u.Program] = true
		} else {
			delete(st.Units, name)
		}
	}
	maps.DeleteFunc(st.Programs, func(name string, _ *status.Program) bool { return !kept[name] })
	return nil
}

// programOf returns u's program. It is empty if st was read as the settings changed.
func programOf(st *status.Status, u *status.Unit) *status.Program {
	if p := st.Programs[u.Program]; p != nil {
		return p
	}
	return &status.Program{}
}
