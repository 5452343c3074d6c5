// Mwrpweb serves the operations console, its API, /healthz and /metrics.
package main

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/console/accounts"
)

func main() { cli.Main(rootCommand()) }

func rootCommand() *cobra.Command {
	var s service
	root := &cobra.Command{
		Use:   "mwrpweb",
		Short: "Serve the operations console and the metrics of an mwrpd",
		Long: `Mwrpweb shows who is blocked and why, and lets Market Operations enable, kill and
set limits. It maps the daemon's regions read-only and sends commands through its
control socket. It runs whether or not a daemon does.

Without an account it shows only /healthz and /metrics: make one with "account add".
Off loopback it requires TLS, and a token for /metrics. With --webhooks it also
pushes each member's warnings, triggers, enables and changes of limits to that member.

A webhook's address must be https, unless it is on loopback, and redirects are not
followed. HTTPS_PROXY and SSL_CERT_FILE are obeyed. A member that is taken out of
the file keeps its place in the log, and is sent all that it missed if it is put back.`,
		Example: `  mwrpweb account add ada --role operator
  mwrpweb --run-dir /run/mwrp
  mwrpweb --listen 0.0.0.0:7140 --tls-cert console.pem --tls-key console.key`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd) },
	}
	flags := root.Flags()
	flags.StringVar(&s.RunDir, "run-dir", cmp.Or(os.Getenv("MWRP_RUN_DIR"), "/run/mwrp"), "the daemon's run `directory`; or set $MWRP_RUN_DIR")
	flags.StringVar(&s.listen, "listen", "127.0.0.1:7140", "the `address` to listen on")
	flags.StringVar(&s.cert, "tls-cert", "", "the certificate chain's PEM `file`")
	flags.StringVar(&s.key, "tls-key", "", "the private key's PEM `file`")
	flags.StringSliceVar(&s.Hosts, "host", nil, "a host `name` to accept, besides loopback's and the certificate's")
	flags.StringVar(&s.webhooks, "webhooks", "", "the TOML `file` of members' webhook addresses and secrets")
	flags.StringVar(&s.cursors, "webhook-cursors", "", "the `file` that keeps what each member has been sent (default webhook-cursors.json beside the accounts)")
	root.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	_ = root.MarkFlagDirname("run-dir")
	root.PersistentFlags().StringVar(&s.Accounts, "accounts", "", "the accounts `file` (default $MWRP_ACCOUNTS, or ~/.config/mwrp/accounts.json)")
	root.PersistentPreRun = func(*cobra.Command, []string) { s.Accounts = cmp.Or(s.Accounts, accounts.DefaultPath()) }
	root.AddCommand(accountCommand(&s.Accounts))
	return root
}
