package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// An operation holds the flags of every command that changes the daemon.
type operation struct {
	*app
	reason, requestedBy string
	dryRun, json        bool
}

func (a *app) newOperation(cmd *cobra.Command) *operation {
	o := &operation{app: a}
	cmd.Flags().StringVar(&o.reason, "reason", "", "why, as `text` for the audit log (required)")
	cmd.Flags().StringVar(&o.requestedBy, "requested-by", "", "the `name` of whoever at the member asked")
	cmd.Flags().BoolVar(&o.dryRun, "dry-run", false, "say what would happen, and change nothing")
	cmd.Flags().BoolVar(&o.json, "json", false, "print JSON")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if strings.TrimSpace(o.reason) == "" && !o.dryRun {
			return cli.Usagef("--reason is required: it goes into the audit log")
		}
		return nil
	}
	return o
}

// call sends a request, as a preview in a dry run.
func (o *operation) call(cmd *cobra.Command, req control.Request) (*control.Response, error) {
	req.Op, req.Reason, req.RequestedBy = control.Do, o.reason, o.requestedBy
	if o.dryRun {
		req.Op = control.Preview
	}
	if err := o.refuseIfStuck(); err != nil {
		return nil, err
	}
	resp, err := control.Call(o.runDir, req)
	if err == nil && resp.Warning != "" {
		cli.Warner(cmd)(resp.Warning)
	}
	return resp, err
}

// receiptHelp ends the long help of an operation.
const receiptHelp = `

With --json it prints outcome, dry_run, proposed (for an enable that awaits a second
operator) and seq, the number of its audit record.`

// A receipt is what an operation prints as JSON.
type receipt struct {
	Outcome  rule.Outcome `json:"outcome"`
	DryRun   bool         `json:"dry_run"`
	Proposed bool         `json:"proposed"`
	Trigger  uint64       `json:"trigger,omitempty"`
	Seq      uint64       `json:"seq,omitempty"`

	Kills    []control.Kill    `json:"kills,omitempty"`
	Confirms *control.Proposal `json:"confirms,omitempty"`
	Replaces *control.Proposal `json:"replaces,omitempty"`
}

// run gives a command, and has tell describe its outcome.
func (o *operation) run(cmd *cobra.Command, c rule.Command, tell func(*outcomePrinter)) error {
	return o.request(cmd, control.Request{Command: c}, tell)
}

// request is run, for a command that needs more of the request.
func (o *operation) request(cmd *cobra.Command, req control.Request, tell func(*outcomePrinter)) error {
	resp, err := o.call(cmd, req)
	if err != nil {
		return err
	}
	if resp.Outcome.Skipped != "" {
		cli.Warner(cmd)("skipped: " + resp.Outcome.Skipped)
	}
	if o.json {
		return cli.JSON(cmd.OutOrStdout(), receipt{resp.Outcome, o.dryRun, resp.Proposed && !o.dryRun, resp.Trigger, resp.Seq, resp.Kills, resp.Confirms, resp.Replaces})
	}
	tell(&outcomePrinter{resp, cmd.OutOrStdout(), o.dryRun || resp.Proposed})
	return nil
}

// An outcomePrinter describes an outcome, in the tense that it calls for.
type outcomePrinter struct {
	*control.Response
	w    io.Writer
	only bool // it is only what would happen
}

// did prints a line that begins with a verb, given in the past and in the plain form.
func (t *outcomePrinter) did(past, plain, format string, args ...any) {
	if t.only {
		past = "would " + plain
	}
	t.say(past+" "+format, args...)
}

func (t *outcomePrinter) say(format string, args ...any) { cli.Printf(t.w, format, args...) }

// target names what the command was for, and the units that it touched if they are others.
func (t *outcomePrinter) target() string {
	out := &t.Outcome
	if len(out.Units) == 1 && out.Units[0] == out.Target {
		return out.Target
	}
	return fmt.Sprintf("%s (%s)", out.Target, strings.Join(out.Units, ", "))
}

func (t *outcomePrinter) cleared() {
	var counts []string
	for _, c := range t.Outcome.Cleared {
		counts = append(counts, fmt.Sprintf("%s from %s", c.Count, cli.Number(c.Value)))
	}
	if len(counts) > 0 {
		t.did("cleared", "clear", "%s", strings.Join(counts, ", "))
	}
}
