// Fixexchange is the example matching engine behind FIX 4.4 sessions, protected by mwrpd.
// It is written to be copied. Start with venue.go, and then session.go.
package main

import (
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/quickfix/config"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
)

var (
	runDir  = flag.String("run-dir", "/run/mwrp", "the daemon's run `directory`")
	name    = flag.String("name", "fix", "this engine's `name` at the daemon")
	port    = flag.Int("port", 9878, "the `port` on 127.0.0.1; 0 for any that is free")
	logPath = flag.String("log", "fix.log", "append every FIX message to this `file`")
)

func main() {
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "Usage: fixexchange [flags] MEMBER...\n\nEach MEMBER is a SenderCompID that may log on, and the name of its unit.")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() == 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(members []string) (err error) {
	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	exchange, err := match.Open(func() (*engine.Gate, error) { return engine.Open(*runDir, engine.Options{Name: *name}) })
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, exchange.Close()) }()
	file, err := os.OpenFile(*logPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(*port)))
	if err != nil {
		return err
	}

	v := newVenue(exchange, *name)
	acceptor, err := accept(v, members, listener, &fixLog{file: file})
	if err != nil {
		return err
	}
	fmt.Println("listening on", listener.Addr())

	// The engine outlasts the sessions, because one may be waiting for it.
	sessionsEnded := make(chan struct{})
	context.AfterFunc(interrupted, func() {
		stop() // a second signal does not wait for the members to log out
		acceptor.Stop()
		close(sessionsEnded)
	})
	v.run(sessionsEnded)
	return nil
}

// accept starts a FIX session for each member.
func accept(v *venue, members []string, listener net.Listener, logs quickfix.LogFactory) (*quickfix.Acceptor, error) {
	settings := quickfix.NewSettings()
	for _, member := range members {
		session := quickfix.NewSessionSettings()
		session.Set(config.BeginString, quickfix.BeginStringFIX44)
		session.Set(config.SenderCompID, "EXCHANGE")
		session.Set(config.TargetCompID, member)
		session.Set(config.SocketAcceptPort, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
		if _, err := settings.AddSession(session); err != nil {
			return nil, err
		}
	}
	acceptor, err := quickfix.NewAcceptor(sessions{v}, stores{}, settings, logs)
	if err != nil {
		return nil, err
	}
	// Left to itself, the acceptor would listen on every address.
	acceptor.SetNewListenerCallback(func(string, *tls.Config) (net.Listener, error) { return guardedListener{listener}, nil })
	return acceptor, acceptor.Start()
}
