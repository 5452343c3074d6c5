package web

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// A CommandForm is a command as an operator typed it.
type CommandForm struct {
	Op     rule.Op `json:"op"`
	Target string  `json:"target"`

	Trigger    uint64 `json:"trigger"` // enable
	Only       string `json:"only"`
	KeepCounts bool   `json:"keep_counts"`

	Action  string `json:"action"` // kill, set-limit
	Count   string `json:"count"`  // set-limit, withdraw
	Limit   string `json:"limit"`
	Seconds string `json:"seconds"`
	Warn    string `json:"warn"`
	Until   string `json:"until"`
	From    string `json:"from"` // it plans a set-limit, and names the plan of a withdraw

	// Units, if given, are those that the operator confirmed.
	Units       []string `json:"units"`
	Reason      string   `json:"reason"`
	RequestedBy string   `json:"requested_by"`
}

// A receipt says what a command did, or would do.
type receipt struct {
	Outcome  rule.Outcome `json:"outcome"`
	Limit    rule.Limit   `json:"limit,omitzero"` // set-limit, as it was understood
	From     time.Time    `json:"from,omitzero"`
	Until    time.Time    `json:"until,omitzero"`
	Proposed bool         `json:"proposed"`
	Trigger  uint64       `json:"trigger,omitempty"`
	Seq      uint64       `json:"seq,omitempty"`
	Warning  string       `json:"warning,omitempty"`
	// A preview of an enable says what the exchange will ask for.
	NeedsRequestedBy bool `json:"needs_requested_by,omitempty"`
	TwoPerson        bool `json:"two_person,omitempty"`
}

// command reads the request's form.
func (s *Server) command(r *request) (f CommandForm, c rule.Command, out receipt, err error) {
	if err := r.decode(&f, maxCommand); err != nil {
		return f, c, out, err
	}
	c.Op, c.Target = f.Op, f.Target
	if f.From != "" && (f.Op == rule.OpEnable || f.Op == rule.OpKill) {
		return f, c, out, invalid("only a limit can be planned: %s takes no from", f.Op)
	}
	switch f.Op {
	case rule.OpEnable:
		c.Trigger, c.Only, c.KeepCounts = f.Trigger, f.Only, f.KeepCounts
		if f.Trigger == 0 {
			err = invalid("an enable must quote the trigger that it answers")
		}
	case rule.OpKill:
		c.Limit.Action, err = tables.ParseAction(cmp.Or(f.Action, "block"))
		if err != nil {
			err = invalid("%v", err)
		}
	case rule.OpSetLimit:
		err = s.readLimit(&f, &c, &out)
	case rule.OpWithdraw:
		c.Count, err = tables.ParseCount(f.Count)
		if err != nil {
			return f, c, out, invalid("%v", err)
		}
		out.From, c.From, err = s.readTime(cli.ParsePlanTime, f.From)
	default:
		err = invalid("op %.40q is not valid: expected enable, kill, set-limit or withdraw", f.Op)
	}
	return f, c, out, err
}

// readLimit reads a set-limit, which becomes a plan-limit if it has a time to begin.
func (s *Server) readLimit(f *CommandForm, c *rule.Command, out *receipt) error {
	inForce, err := s.source.Settings()
	if err != nil {
		return err
	}
	c.Count, c.Limit, err = tables.ParseLimit(inForce.Policy, f.Count, f.Limit, f.Seconds, f.Action, f.Warn)
	if err != nil {
		return invalid("%v", err)
	}
	var badFrom, badUntil error
	out.Limit = c.Limit
	out.From, c.From, badFrom = s.readTime(cli.ParsePlanTime, f.From)
	out.Until, c.Until, badUntil = s.readTime(cli.ParseTime, f.Until)
	if c.From != 0 {
		c.Op = rule.OpPlanLimit
	}
	return cmp.Or(badFrom, badUntil)
}

// readTime reads a moment as an operator types it. Both forms of it are zero if the text is empty.
func (s *Server) readTime(parse func(string, time.Time) (time.Time, error), text string) (t time.Time, unixNano int64, err error) {
	if strings.TrimSpace(text) == "" {
		return t, 0, nil
	}
	t, err = parse(text, cmp.Or(s.source.Read().Daemon.Now, time.Now()))
	if err != nil {
		return t, 0, invalid("%v", err)
	}
	return t, t.UnixNano(), nil
}

// call sends a request to the daemon. One that is stuck gets none: it would carry
// the command out whenever it woke, long after the operator had given up.
func (s *Server) call(req control.Request) (*control.Response, error) {
	if s.source.Read().Daemon.Health != status.Serving {
		s.source.Expire()
		if s.source.Read().Daemon.Health == status.Stuck {
			return nil, errors.New("the daemon is stuck, so the command was not sent: restart mwrpd")
		}
	}
	return control.Call(s.opt.RunDir, req)
}

// do sends a command in the name of the request's account.
func (s *Server) do(r *request, req control.Request) (*control.Response, error) {
	if strings.TrimSpace(req.Reason) == "" {
		return nil, invalid("a reason is required: it goes into the audit log")
	}
	req.Op, req.Account = control.Do, r.account.Name
	defer s.source.Expire()
	return s.call(req)
}

func (s *Server) previewCommand(r *request) (any, error) {
	_, c, out, err := s.command(r)
	if err != nil {
		return nil, err
	}
	resp, err := s.call(control.Request{Op: control.Preview, Command: c})
	if err != nil {
		return nil, err
	}
	out.Outcome = resp.Outcome
	if c.Op == rule.OpEnable {
		resp, err = s.call(control.Request{Op: control.Describe})
		if err != nil {
			return nil, err
		}
		out.NeedsRequestedBy, out.TwoPerson = resp.Info.RequireRequestedBy, resp.Info.TwoPersonEnable
	}
	return out, nil
}

func (s *Server) doCommand(r *request) (any, error) {
	f, c, out, err := s.command(r)
	if err == nil && f.Units != nil {
		err = s.checkConfirmed(c, f.Units)
	}
	if err != nil {
		return nil, err
	}
	resp, err := s.do(r, control.Request{Command: c, Reason: f.Reason, RequestedBy: f.RequestedBy})
	if err != nil {
		return nil, err
	}
	out.Outcome, out.Proposed, out.Trigger, out.Seq, out.Warning = resp.Outcome, resp.Proposed, resp.Trigger, resp.Seq, resp.Warning
	return out, nil
}

// checkConfirmed refuses a command that would by now reach a unit that its confirmation did not name.
func (s *Server) checkConfirmed(c rule.Command, confirmed []string) error {
	resp, err := s.call(control.Request{Op: control.Preview, Command: c})
	if err != nil {
		return err
	}
	slices.Sort(confirmed)
	for _, unit := range resp.Outcome.Units {
		if _, named := slices.BinarySearch(confirmed, unit); !named {
			return refuse(http.StatusConflict, "this would now affect %s too, which was not confirmed: look again", unit)
		}
	}
	return nil
}

type proposal struct {
	Target     string `json:"target"`
	Trigger    uint64 `json:"trigger"`
	Only       string `json:"only,omitempty"`
	KeepCounts bool   `json:"keep_counts"`
	By         *actor `json:"by"`
}

// proposals asks a daemon that makes none only once, because a request makes it allocate.
func (s *Server) proposals(*request) (any, error) {
	rows, daemon := []proposal{}, s.source.Read().Daemon
	if known := s.onePerson.Load(); daemon.Health == status.Serving && (known == nil || !known.Equal(daemon.Started)) {
		resp, err := s.call(control.Request{Op: control.Describe})
		if err != nil {
			return nil, err
		}
		if !resp.Info.TwoPersonEnable {
			s.onePerson.Store(&daemon.Started)
		}
		for _, p := range resp.Info.Proposals {
			rows = append(rows, proposal{p.Command.Target, p.Command.Trigger, p.Command.Only, p.Command.KeepCounts, newActor(&p.By)})
		}
	}
	return map[string]any{"rows": rows}, nil
}
