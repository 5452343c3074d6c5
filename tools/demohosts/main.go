// Demohosts runs three hosts on one machine: a group is tripped by the sum of two of
// them, and then one dies and its standby takes over. Every number is read from the run.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/demo/hosts"
)

const (
	units  = "unit,member,market,group\nBD1,ACME,ISE,ACME-ALL\nBD2,ACME,GEMINI,ACME-ALL\n"
	limits = "target,count,limit,seconds,action\nACME-ALL,orders-simple,1000,600,block\n"
	group  = "ACME-ALL"
)

func main() {
	var bin string
	root := &cobra.Command{
		Use:   "demohosts",
		Short: "Show a group counted across two hosts, and a failover",
		Args:  cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
			defer stop()
			return demo(ctx, cmd.OutOrStdout(), bin)
		},
	}
	root.Flags().StringVar(&bin, "bin", "bin", "the `directory` of mwrpd, mwrpctl and mwrprelay")
	cli.Main(root)
}

// A story does nothing more once a step has failed.
type story struct {
	ctx context.Context
	out io.Writer
	err error
}

func demo(ctx context.Context, out io.Writer, bin string) error {
	dir, err := os.MkdirTemp("", "mwrp-hosts-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	ports, err := hosts.FreePorts(1)
	if err != nil {
		return err
	}
	s := &story{ctx: ctx, out: out, err: hosts.WriteFiles(dir, units, limits, "units = 64\npool = \"1MiB\"")}
	url := fmt.Sprintf("nats://127.0.0.1:%d", ports[0])
	west := &hosts.Host{Name: "west", RelayArgs: []string{"--embed", filepath.Join(dir, "broker"), "--embed-port", fmt.Sprint(ports[0])}}
	east1 := &hosts.Host{Name: "east-1", RelayArgs: []string{"--url", url, "--pair", "east"}}
	east2 := &hosts.Host{Name: "east-2", RelayArgs: []string{"--url", url, "--pair", "east", "--standby"}}
	s.say("Three hosts, each an mwrpd and an mwrprelay, and one NATS server on loopback.")
	for _, h := range []*hosts.Host{west, east1, east2} {
		h.Bin, h.Dir = bin, dir
		defer h.Crash()
		s.start(h)
	}
	s.trip(west, east1, east2)
	s.failOver(west, east1, east2)
	return s.err
}

func (s *story) trip(west, east1, east2 *hosts.Host) {
	s.say("\nGroup %s may enter 1,000 orders in 10 minutes. BD1 trades on east, and BD2 on west.", group)
	s.send(east1, "BD1", 600)
	s.show(600, "open", west)
	s.send(west, "BD2", 600)
	s.say("Neither host saw 1,000 orders of its own. The sum has tripped the group on all three:")
	s.show(1001, "blocked", west, east1, east2)
	s.send(east1, "BD1", 10)
	// An enable would lose to a trigger that is still on its way.
	s.await(east2, func(hosts.State) bool {
		records, _ := east2.Ctl("audit")
		return strings.Contains(records, " on west")
	})
}

func (s *story) failOver(west, east1, east2 *hosts.Host) {
	s.say("\neast-1 dies: SIGKILL, and its shared memory is gone.")
	east1.Crash()
	s.ctl(east2, true, "promote", "--reason", "east-1 is down")
	s.send(east2, "BD1", 10)
	s.say("The block has outlived the host. Market Operations lifts it on the new primary:")
	s.ctl(east2, true, "enable", group, "--reason", "the member has fixed its router")
	s.show(0, "open", west, east2)

	s.say("\neast-1 comes back, and is fenced.")
	s.start(east1)
	s.ctl(east1, false, "enable", group, "--reason", "try")
}

func (s *story) going() bool {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	return s.err == nil
}

func (s *story) say(format string, args ...any) {
	if s.going() {
		fmt.Fprintf(s.out, format+"\n", args...)
	}
}

func (s *story) start(h *hosts.Host) {
	for _, step := range []func() error{h.StartDaemon, h.StartRelay} {
		if s.going() {
			s.err = step()
		}
	}
	want := "primary"
	if h.RelayArgs[len(h.RelayArgs)-1] == "--standby" {
		want = "standby"
	}
	s.await(h, func(st hosts.State) bool { return st.Role() == want && st.Relay.Primary != "" || st.Role() == "fenced" })
	if s.going() {
		r := h.State().Relay
		s.say("  %-7s %s, in the pair %s", h.Name, r.Role, r.Pair)
	}
}

func (s *story) await(h *hosts.Host, test func(hosts.State) bool) {
	if s.going() && !h.Await(func(st hosts.State) bool { return !s.going() || test(st) }) && s.going() {
		s.err = fmt.Errorf("%s did not get there; its relay said:\n%s", h.Name, h.Relay.Log())
	}
}

func (s *story) send(h *hosts.Host, unit string, n int) {
	accepted := 0
	if s.going() {
		accepted, s.err = h.Send(unit, n)
	}
	s.say("  %-7s %s sends %d orders: %d accepted, %d rejected", h.Name, unit, n, accepted, n-accepted)
}

// show waits for a count and a state on each host, and prints what it reads there.
func (s *story) show(count uint64, state string, on ...*hosts.Host) {
	for _, h := range on {
		s.await(h, func(st hosts.State) bool { return st.Orders(group).Value == count && st.States("BD1") == state })
		st := h.State()
		s.say("  %-7s counts %s: BD1 is %s, BD2 is %s", h.Name, cli.Number(st.Orders(group).Value), st.States("BD1"), st.States("BD2"))
	}
}

func (s *story) ctl(h *hosts.Host, succeeds bool, args ...string) {
	if !s.going() {
		return
	}
	out, err := h.Ctl(args...)
	if (err == nil) != succeeds {
		s.err = fmt.Errorf("mwrpctl %s on %s: %s", args[0], h.Name, out)
	}
	for i := range args {
		args[i] = cli.ShellQuote(args[i])
	}
	s.say("  %-7s $ mwrpctl %s\n          %s", h.Name, strings.Join(args, " "), strings.ReplaceAll(out, "\n", "\n          "))
}
