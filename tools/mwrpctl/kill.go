package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/tables"
)

func (a *app) killCommand() *cobra.Command {
	var action, member string
	cmd := &cobra.Command{
		Use:   "kill [TARGET]",
		Short: "Block a unit, group or whole firm now: the Kill Switch",
		Long: `Block a unit or a group until it is enabled, or with --member every unit of a
firm at once. A kill takes one operator, and acts on a market in shadow mode too.

A unit that is blocked already gets a hold: status shows it, and an enable says
that it lifts it.

With --member, a clearing firm's group has only that member's units stopped. There
is no enable of a whole firm: enable each of its groups and lone units by name.` + receiptHelp + `
A kill adds trigger, the ID of the trigger that it made. With --member it also adds
kills, which has an entry for each unit or group.`,
		Example: `  mwrpctl kill BD1 --reason "member asked by phone"
  mwrpctl kill DESK --action delete-and-block --reason "runaway algorithm"
  mwrpctl kill --member Acme --reason "its clearing firm has asked"`,
		Args: func(cmd *cobra.Command, args []string) error {
			switch {
			case !cmd.Flags().Changed("member"):
				return cli.Args("TARGET")(cmd, args)
			case len(args) > 0:
				return cli.Usagef("give a TARGET or --member, and not both")
			case strings.TrimSpace(member) == "":
				return cli.Usagef("--member needs the name of a firm")
			}
			return nil
		},
		ValidArgsFunction: completeArgs(a.completeNames(targetNames)),
	}
	o := a.newOperation(cmd)
	cmd.Flags().StringVar(&action, "action", "block", "the `action`: block, delete-day-and-block, delete-and-block or remove-quotes")
	cmd.Flags().StringVar(&member, "member", "", "kill every unit of the firm with this `name`")
	_ = cmd.RegisterFlagCompletionFunc("action", completeWords("block", "delete-day-and-block", "delete-and-block", "remove-quotes"))
	_ = cmd.RegisterFlagCompletionFunc("member", a.completeNames(memberNames))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		parsed, err := tables.ParseAction(action)
		if err != nil || parsed == rule.Notify {
			return cli.Usagef("--action %q is not valid: expected block, delete-day-and-block, delete-and-block or remove-quotes", action)
		}
		req := control.Request{Command: rule.Command{Op: rule.OpKill, Target: strings.Join(args, ""), Limit: rule.Limit{Action: parsed}}, Member: member}
		return o.request(cmd, req, func(t *outcomePrinter) {
			if member == "" {
				printKill(t, parsed)
			}
			for _, part := range t.Kills {
				printKill(&outcomePrinter{&control.Response{Outcome: part.Outcome, Trigger: part.Trigger}, t.w, t.only}, parsed)
			}
		})
	}
	return cmd
}

func printKill(t *outcomePrinter, action rule.Action) {
	out := &t.Outcome
	switch {
	case len(out.Units) == 0 && len(out.Holds) == 0:
		t.say("%s has already had %s, or more: nothing changes", out.Target, action)
	case len(out.Units) == 0:
	case t.Trigger == 0:
		t.did("killed", "kill", "%s: %s", t.target(), action)
	default:
		t.did("killed", "kill", "%s: %s, trigger %d", t.target(), action, t.Trigger)
	}
	for _, hold := range out.Holds {
		t.did("put", "put", "a hold on %s, which has already had %s, or more", hold.Unit, action)
	}
}

// describeHold says what the Kill Switch did to a unit, and when.
func describeHold(h *rule.Hold) string {
	var actions []string
	if h.Action != 0 {
		actions = append(actions, h.Action.String())
	}
	if h.Quotes {
		actions = append(actions, rule.RemoveQuotes.String())
	}
	text := strings.Join(actions, " and ")
	if !h.Time.IsZero() {
		text += " at " + h.Time.Format(time.DateTime)
	}
	return text
}
