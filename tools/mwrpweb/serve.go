package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/console/web"
	"github.com/mwrp/mwrp/internal/console/webhook"
)

// grace is how long a command that is under way has to finish at a stop.
const grace = 6 * time.Second

type service struct {
	web.Options
	listen, cert, key string
	webhooks, cursors string
}

func (s *service) run(cmd *cobra.Command) (err error) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	s.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	listener, url, err := s.open()
	if err != nil {
		return err
	}
	defer listener.Close()
	// Bad accounts lock everyone out, but must not take the metrics down too.
	if all, err := accounts.List(s.Accounts); err != nil {
		s.Log.Error("nobody can sign in, because the accounts cannot be read", "error", err)
	} else if len(all) == 0 {
		s.Log.Warn("nobody can sign in yet: run mwrpweb account add NAME --role operator", "accounts", s.Accounts)
	}
	stopWebhooks, err := s.startWebhooks(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stopWebhooks()) }()
	console := web.New(s.Options)
	defer console.Close()
	server := &http.Server{
		Handler: console, ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn), MaxHeaderBytes: 16 << 10,
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: time.Minute, WriteTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	s.Log.Info("serving", "url", url, "run_dir", s.RunDir)
	_, _ = systemd.SdNotify(false, systemd.SdNotifyReady) // there may be no systemd
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	stop()
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		return server.Close()
	}
	return nil
}

// startWebhooks sends them, if there are any, until stop is called.
func (s *service) startWebhooks(ctx context.Context) (stop func() error, err error) {
	switch {
	case s.webhooks == "" && s.cursors != "":
		return nil, cli.Usagef("--webhook-cursors needs --webhooks")
	case s.webhooks == "":
		return func() error { return nil }, nil
	case s.cursors == "" && s.Accounts == "":
		return nil, cli.Usagef("this user has no home directory: give --webhook-cursors")
	}
	receivers, err := webhook.Load(s.webhooks)
	if err != nil {
		return nil, err
	}
	cursors := cmp.Or(s.cursors, filepath.Join(filepath.Dir(s.Accounts), "webhook-cursors.json"))
	sender, err := webhook.New(webhook.Options{Receivers: receivers, Cursors: cursors, StateDir: webhook.StateDirOf(s.RunDir), Log: s.Log})
	if err != nil {
		return nil, err
	}
	s.Alarms, s.Collectors = sender.Alarms, append(s.Collectors, sender)
	s.Log.Info("sending webhooks", "members", len(receivers), "cursors", cursors)
	ctx, cancel := context.WithCancel(ctx)
	ended := make(chan error, 1)
	go func() { ended <- sender.Run(ctx) }()
	return func() error { cancel(); return <-ended }, nil
}

// open checks the flags against each other before it listens.
func (s *service) open() (listener net.Listener, url string, err error) {
	host, _, err := net.SplitHostPort(s.listen)
	if err != nil {
		return nil, "", cli.Usagef("--listen %q is not valid: expected HOST:PORT, such as 127.0.0.1:7140", s.listen)
	}
	s.Exposed = !web.Loopback(host)
	if s.Exposed && s.cert == "" {
		return nil, "", cli.Usagef("--listen %s is off loopback, where tokens would travel in the clear: give --tls-cert and --tls-key", s.listen)
	}
	var pair tls.Certificate
	if s.cert != "" {
		pair, err = tls.LoadX509KeyPair(s.cert, s.key)
		if err != nil {
			return nil, "", fmt.Errorf("cannot use --tls-cert %s with --tls-key %s: %w", s.cert, s.key, err)
		}
		s.Certificate = pair.Leaf
	}
	listener, err = net.Listen("tcp", s.listen)
	if err != nil {
		return nil, "", err
	}
	if s.cert == "" {
		return listener, "http://" + listener.Addr().String(), nil
	}
	config := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	return tls.NewListener(listener, config), "https://" + listener.Addr().String(), nil
}
