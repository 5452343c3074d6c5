package main

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// inForce returns the daemon's state and settings, as it last left them.
func (a *app) inForce() (*status.Status, *rule.Settings, error) {
	r, err := status.Open(a.runDir)
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	return r.Status(), new(r.Settings()), nil
}

// parseTime reads the value of a flag as a time on the daemon's clock, in the exchange's zone.
func (a *app) parseTime(parse func(string, time.Time) (time.Time, error), flag, text string) (time.Time, error) {
	st, s, err := a.inForce()
	if err != nil {
		return time.Time{}, err
	}
	loc, err := zone.Load(s.Policy.TimeZone)
	if err != nil {
		return time.Time{}, err
	}
	now := st.Daemon.Now
	if now.IsZero() {
		now = time.Now()
	}
	t, err := parse(text, now.In(loc))
	if err != nil {
		return t, cli.Usagef("%s: %w", flag, err)
	}
	return t, nil
}

// serving reports a daemon that is dead or stuck.
func (a *app) serving(d *status.Daemon) error {
	switch d.Health {
	case status.Serving:
		return nil
	case status.Stuck:
		return fmt.Errorf("the daemon in %s (process %d) has not moved for %v: restart it", a.runDir, d.PID, d.HeartbeatAge.Round(time.Millisecond))
	}
	return fmt.Errorf("no daemon is serving %s: start one with mwrpd --run-dir %[1]s --state-dir %s", a.runDir, d.StateDir)
}

// giveUpAfter is the age of a heartbeat at which a command is no longer sent.
const giveUpAfter = 3 * status.StuckAfter

// refuseIfStuck keeps a command from a daemon that is not moving. It would lie in
// the socket, and take effect at some time after the operator was told that it failed.
func (a *app) refuseIfStuck() error {
	r, err := status.Open(a.runDir)
	if err != nil {
		return nil //nolint:nilerr // the call that follows says what is wrong
	}
	defer r.Close()
	for ; ; time.Sleep(50 * time.Millisecond) {
		d := r.Summary().Daemon
		if d.Health != status.Stuck {
			return nil
		}
		if d.HeartbeatAge >= giveUpAfter {
			return fmt.Errorf("nothing is changed, because %w", a.serving(&d))
		}
	}
}
