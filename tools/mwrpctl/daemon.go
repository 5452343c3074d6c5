package main

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/rule"
	"github.com/mwrp/mwrp/internal/status"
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
func parseTime(flag, text string, st *status.Status, s *rule.Settings) (time.Time, error) {
	zone, err := time.LoadLocation(s.Policy.TimeZone)
	if err != nil {
		return time.Time{}, err
	}
	now := st.Daemon.Now
	if now.IsZero() {
		now = time.Now()
	}
	t, err := cli.ParseTime(text, now.In(zone))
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
