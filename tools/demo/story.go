package main

import (
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/demo/traffic"
)

const (
	runaway = "BD3"
	limits  = "target,count,limit,seconds,action\n" + runaway + ",orders-simple,2000,5,delete-and-block\n"
	// The wait is long and the regions are small, for a laptop or a container with one busy core.
	config = `count_orders_from = "00:00"
max_wait = "2s"
[capacity]
units = 64
pool = "2MiB"
ring_slots = 8192
`
)

type story struct {
	stage
	out io.Writer

	ranAway, calmed traffic.Notice
	before          traffic.Notice // the last totals before the runaway
}

func (s *story) say(format string, args ...any) { cli.Printf(s.out, format, args...) }

func (s *story) tell() error {
	for _, scene := range []func() error{s.start, s.trade, s.runAway, s.others, s.enable} {
		if err := scene(); err != nil {
			return err
		}
	}
	return nil
}

// A status is what the story needs of mwrpctl status.
type status struct {
	Units    map[string]struct{ State string }
	Programs map[string]struct {
		Counts []struct {
			Count, Action string
			Limit         uint64
			Seconds       float64
		}
	}
}

func (s *story) status() (st status, err error) {
	err = s.mwrpctl(&st, "status", "--json")
	return st, err
}

func (s *story) start() error {
	if err := s.startDaemon(config, limits); err != nil {
		return err
	}
	if err := s.startEngine("--rate", "500", "--report", "500ms", "--runaway", runaway, "--runaway-at", "1500ms", "--runaway-rate", "20000"); err != nil {
		return err
	}
	started, err := s.await(traffic.Started, "", time.Time{})
	if err != nil {
		return err
	}
	s.say("mwrpd (process %d) protects a matching engine (process %d) with %s.", s.daemon.Process.Pid, s.engine.Process.Pid, cli.Plural(len(started.Units), "unit"))
	st, err := s.status()
	for _, c := range st.Programs[runaway].Counts {
		if c.Count == "orders-simple" {
			s.say("%s has chosen a limit of %s in %v seconds, and the action %s.", runaway, cli.Plural(c.Limit, "order"), c.Seconds, c.Action)
		}
	}
	return err
}

func (s *story) trade() (err error) {
	s.ranAway, err = s.await(traffic.RanAway, runaway, time.Time{})
	if err != nil {
		return err
	}
	for _, n := range s.heard {
		if n.Event == traffic.Report {
			s.before = n
		}
	}
	all := s.before.Sum("")
	s.say("")
	s.say("Normal trading")
	s.say("  %s accepted and %s rejected; %s traded.", cli.Plural(all.Accepted, "order"), cli.Number(all.Rejected), cli.Plural(all.Contracts/2, "contract"))
	return nil
}

func (s *story) runAway() error {
	s.say("")
	s.say("%s runs away, at %s a second", runaway, cli.Plural(int64(s.ranAway.Rate), "order"))
	refused, err := s.await(traffic.Rejecting, runaway, time.Time{})
	if err != nil {
		return err
	}
	var recorded struct {
		Triggers []struct {
			Event, Value, Limit uint64
			Target              string
		}
	}
	if err := s.mwrpctl(&recorded, "triggers", "--json"); err != nil {
		return err
	}
	if len(recorded.Triggers) != 1 {
		return fmt.Errorf("%s is rejected (%s) with %d triggers on record: expected one", runaway, refused.Reason, len(recorded.Triggers))
	}
	trigger := recorded.Triggers[0]
	s.say("  The engine's event %s takes %s's count to %s, above its limit of %s.", cli.Number(trigger.Event), trigger.Target, cli.Number(trigger.Value), cli.Number(trigger.Limit))
	if refused.LastAccepted != trigger.Event {
		return fmt.Errorf("the last order accepted from %s is event %d, not the one that triggered", runaway, refused.LastAccepted)
	}
	s.say("  The last order that the engine accepts from %s is event %s: none gets in after the breach.", runaway, cli.Number(refused.LastAccepted))

	deleted, err := s.await(traffic.Deleted, runaway, time.Time{})
	if err != nil {
		return err
	}
	s.say("  The engine cancels %s's %s, which leaves %s.", runaway, cli.Plural(deleted.Cancelled, "resting order"), cli.Number(deleted.Resting.Day+deleted.Resting.GTC))
	s.calmed, err = s.await(traffic.Calmed, runaway, time.Time{})
	if err != nil {
		return err
	}
	st, err := s.status()
	if err == nil {
		s.say("  It rejects %s more. mwrpctl status shows %s as %s.", cli.Number(s.calmed.Units[runaway].Rejected), runaway, st.Units[runaway].State)
	}
	return err
}

func (s *story) others() error {
	before, after := s.before.Sum(runaway), s.calmed.Sum(runaway)
	s.say("")
	s.say("The other %s meanwhile", cli.Plural(len(s.calmed.Units)-1, "unit"))
	s.say("  %s and %s accepted, and %s rejected.", cli.Plural(after.Accepted-before.Accepted, "order"),
		cli.Plural(after.QuotesAccepted-before.QuotesAccepted, "quote"), cli.Number(after.Rejected+after.QuotesRejected))
	return nil
}

func (s *story) enable() error {
	const reason = "the member has fixed its router"
	s.say("")
	s.say("Market Operations: mwrpctl enable %s --reason %s", runaway, cli.ShellQuote(reason))
	if err := s.mwrpctl(nil, "enable", runaway, "--reason", reason); err != nil {
		return err
	}
	again, err := s.await(traffic.Accepting, runaway, time.Time{})
	if err == nil {
		_, err = s.await(traffic.Report, "", again.Time.Add(time.Second))
	}
	if err != nil {
		return err
	}
	last, err := s.stopEngine()
	if err != nil {
		return err
	}
	st, err := s.status()
	if err == nil {
		now, then := last.Units[runaway], s.calmed.Units[runaway]
		s.say("  %s is %s and trades again: %s accepted, and %s executed.", runaway, st.Units[runaway].State,
			cli.Plural(now.Accepted-then.Accepted, "order"), cli.Plural(now.Contracts-then.Contracts, "contract"))
	}
	return err
}
