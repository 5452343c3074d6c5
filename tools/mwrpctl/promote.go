package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

func (a *app) promoteCommand() *cobra.Command {
	var reason string
	cmd := &cobra.Command{
		Use:   "promote --reason TEXT",
		Short: "Make this standby host the primary of its pair",
		Long: `promote fences the old primary, and returns when this host has applied all that
the broker acknowledged. It needs mwrprelay, and a broker with a quorum.`,
		Example: `  mwrpctl promote --reason "east-1 has lost power"`,
		Args:    cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if strings.TrimSpace(reason) == "" {
				return cli.Usagef("--reason is required: it goes into the audit log")
			}
			start := time.Now()
			if _, err := control.Call(a.runDir, control.Request{Op: control.Promote, Reason: reason}); err != nil {
				return err
			}
			cli.Printf(cmd.OutOrStdout(), "this host is now the primary, after %v", time.Since(start).Round(time.Millisecond))
			return nil
		},
	}
	cmd.Flags().StringVar(&reason, "reason", "", "why, as `text` for the audit log (required)")
	return cmd
}

// printRelay adds this host's place among several to a status.
func printRelay(w io.Writer, r *status.Relay) {
	if r == nil {
		return
	}
	cli.Printf(w, "host %s, %s of %s: %s unpublished, lag %s, delay %v", r.Host, r.Role, r.Pair,
		cli.Plural(r.Unpublished, "event"), cli.Plural(r.Lag, "message"), r.Delay.Round(100*time.Microsecond))
	if r.StreamMaxBytes > 0 {
		cli.Printf(w, "stream: %s of %s bytes", cli.Number(uint64(r.StreamBytes)), cli.Number(uint64(r.StreamMaxBytes)))
	}
	const most = 8
	var peers []string
	for _, p := range r.Peers[:min(len(r.Peers), most)] {
		behind := ""
		if p.Behind != "" {
			behind = ", behind"
		}
		peers = append(peers, fmt.Sprintf("%s (%s of %s, lag %s%s)", p.Host, p.Role, p.Pair, cli.Number(p.Lag), behind))
	}
	if len(r.Peers) > most {
		peers = append(peers, fmt.Sprintf("and %d more in --json", len(r.Peers)-most))
	}
	if len(peers) > 0 {
		cli.Printf(w, "peers: %s", strings.Join(peers, ", "))
	}
}
