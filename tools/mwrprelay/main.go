// Mwrprelay joins one host's mwrpd to the others, through NATS JetStream: groups are
// counted across hosts, blocks reach all, and a standby can take over.
package main

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

type flags struct {
	relay.Options
	span                 []string
	creds, ca, cert, key string
	embed, maxBytes      string
	port                 int
}

func main() { cli.Main(rootCommand()) }

func rootCommand() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:   "mwrprelay --url URL",
		Short: "Count members across hosts, and keep a standby, through NATS JetStream",
		Long: `mwrprelay publishes this host's journal, and feeds what other hosts publish to the
local mwrpd. Run it as the daemon's user. It runs until SIGTERM or SIGINT.

Another host's event counts at its own time, for what is left of its period, so delay
can make a count low but never high. Without --batch-every, a busy host sends hundreds
of messages a second. That flag makes them fewer, and adds its time to the delay.
--max-skew sees only the part of a difference between clocks that is greater than the
trip through the broker.

The stream is never given more than three quarters of what the broker would grant,
and the log says what it got. If the NATS account has a max_file, make that a third
more than --max-bytes, times --replicas. Each server's disk needs 16 MB more than its
max_file_store, because a server frees room a block at a time.

In mwrpctl status, "unpublished" on a primary is what its failure would lose, and
"lag" on a standby is what a promotion must first apply.`,
		Example: `  mwrprelay --url tls://n1:4222,tls://n2:4222,tls://n3:4222 --creds mwrp.creds --pair east
  mwrprelay --url tls://n1:4222,tls://n2:4222,tls://n3:4222 --creds mwrp.creds --pair east --standby
  mwrprelay --run-dir /dev/shm/a --host a --embed broker`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&f.RunDir, "run-dir", cmp.Or(os.Getenv("MWRP_RUN_DIR"), "/run/mwrp"), "the daemon's run `directory`; or set $MWRP_RUN_DIR")
	set.StringVar(&f.Host, "host", "", "this host's `name`; by default the first part of its hostname")
	set.StringVar(&f.Pair, "pair", "", "the `name` that a primary and its standbys, if any, must all give")
	set.BoolVar(&f.Standby, "standby", false, "become the pair's primary only by mwrpctl promote")
	set.StringSliceVar(&f.span, "span", []string{"@groups"}, "the `programs` that have engines on other hosts: names, @groups, @all or @none")
	set.StringVar(&f.URL, "url", "", "all the NATS servers' `URLs`, with commas between; or set $NATS_URL, which hides a password")
	set.StringVar(&f.creds, "creds", "", "a NATS credentials `file`")
	set.StringVar(&f.ca, "tls-ca", "", "the servers' certificate authority `file`")
	set.StringVar(&f.cert, "tls-cert", "", "this host's certificate `file`")
	set.StringVar(&f.key, "tls-key", "", "this host's private key `file`")
	set.StringVar(&f.Stream, "stream", "MWRP", "the `name` of the stream, and of the bucket that says who is primary")
	set.IntVar(&f.Replicas, "replicas", 3, "the `number` of copies, if the stream must be created")
	set.DurationVar(&f.MaxAge, "max-age", 24*time.Hour, "how long messages are kept, if the stream must be created")
	set.StringVar(&f.maxBytes, "max-bytes", "", "set the `size` at which the stream drops old messages; a stream with none gets 8GiB, or what fits")
	set.DurationVar(&f.BatchEvery, "batch-every", 0, "the least time between batches of events; triggers and commands never wait")
	set.DurationVar(&f.MaxSkew, "max-skew", 5*time.Millisecond, "raise an alarm when a peer's clock differs by more")
	set.StringVar(&f.embed, "embed", "", "for a trial: run a NATS server on loopback, with no password, in this `directory`")
	set.IntVar(&f.port, "embed-port", nats.DefaultPort, "the `port` for --embed")
	cmd.MarkFlagsMutuallyExclusive("url", "embed")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return cmd
}

func (f *flags) run(cmd *cobra.Command) error {
	if err := f.check(); err != nil {
		return err
	}
	f.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	if f.creds != "" {
		f.NATS = append(f.NATS, nats.UserCredentials(f.creds))
	}
	if f.ca != "" {
		f.NATS = append(f.NATS, nats.RootCAs(f.ca))
	}
	if f.cert != "" {
		f.NATS = append(f.NATS, nats.ClientCert(f.cert, f.key))
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	defer stop()
	if f.embed != "" {
		server, err := embed(f.embed, f.port)
		if err != nil {
			return err
		}
		defer server.Shutdown()
		f.URL, f.Replicas = server.ClientURL(), 1
		f.Log.Info("running a broker", "url", f.URL)
	}
	return relay.Run(ctx, f.Options)
}

func (f *flags) check() error {
	if f.Host == "" {
		name, _ := os.Hostname() // if it fails, the name is refused below
		f.Host, _, _ = strings.Cut(name, ".")
	}
	for _, flag := range [][2]string{{"host", f.Host}, {"pair", cmp.Or(f.Pair, f.Host)}, {"stream", f.Stream}} {
		if !wire.IsName(flag[1]) {
			return cli.Usagef("--%s %q: expected up to 48 letters, digits, dashes and underscores", flag[0], flag[1])
		}
	}
	named := map[string]bool{}
	for _, name := range f.span {
		name = rule.Fold(name)
		named[name] = true
		if strings.HasPrefix(name, "@") && !slices.Contains([]string{"@groups", "@all", "@none"}, name) {
			return cli.Usagef("--span %q: expected a program's name, @groups, @all or @none", name)
		}
	}
	f.Spans = func(program string, group bool) bool {
		return named["@all"] || group && named["@groups"] || named[rule.Fold(program)]
	}
	if f.maxBytes != "" {
		var ok bool
		f.MaxBytes, ok = parseSize(f.maxBytes)
		if !ok {
			return cli.Usagef("--max-bytes %q: expected a size from 1MiB to 1024TiB, in bytes, KiB, MiB, GiB or TiB", f.maxBytes)
		}
	}
	f.URL = cmp.Or(f.URL, os.Getenv("NATS_URL"))
	switch {
	case f.URL == "" && f.embed == "":
		return cli.Usagef("--url is required, or --embed for a trial")
	case f.Standby && f.Pair == "":
		return cli.Usagef("--standby needs --pair, with the name that its primary has")
	case f.Replicas < 1 || f.Replicas > 5:
		return cli.Usagef("--replicas %d: expected 1 to 5", f.Replicas)
	case f.MaxAge < 10*time.Minute:
		return cli.Usagef("--max-age %v: expected at least 10m", f.MaxAge)
	case f.BatchEvery < 0 || f.BatchEvery > time.Second:
		return cli.Usagef("--batch-every %v: expected 0 to 1s", f.BatchEvery)
	case f.MaxSkew <= 0:
		return cli.Usagef("--max-skew %v: expected more than 0", f.MaxSkew)
	case f.port < 1 || f.port > 65535:
		return cli.Usagef("--embed-port %d: expected 1 to 65535", f.port)
	}
	return nil
}
