package web

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// A CommandForm is a command as an operator typed it.
type CommandForm struct {
	Op     rule.Op `json:"op"`
	Target string  `json:"target"`
	Member string  `json:"member"` // kill, in place of Target

	Trigger    uint64 `json:"trigger"` // enable
	Only       string `json:"only"`
	KeepCounts bool   `json:"keep_counts"`
	KeepHolds  bool   `json:"keep_holds"`

	Action  string `json:"action"` // kill, set-limit
	Count   string `json:"count"`  // set-limit, withdraw
	Limit   string `json:"limit"`
	Seconds string `json:"seconds"`
	Warn    string `json:"warn"`
	Until   string `json:"until"`
	From    string `json:"from"` // it plans a set-limit, and names the plan of a withdraw

	// Base and Units, if given, are from the preview that the operator confirmed.
	Base        string   `json:"base"`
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
	// Confirms and Replaces are the standing proposal, which an enable either carries out or takes the place of.
	Confirms *proposal `json:"confirms,omitempty"`
	Replaces *proposal `json:"replaces,omitempty"`
}

// command reads the request's form, and refuses what its account may not give.
func (s *Server) command(r *request) (f CommandForm, req control.Request, out receipt, err error) {
	if r.member && !r.account.MayKill {
		return f, req, out, refuse(http.StatusForbidden, "this account may only read: Market Operations can grant it the kill of its own units")
	}
	if err := r.decode(&f, maxCommand); err != nil {
		return f, req, out, err
	}
	if r.member {
		if err := r.checkOwnKill(s.source.Read(), &f); err != nil {
			return f, req, out, err
		}
	}
	req = control.Request{Op: control.Preview, Member: strings.TrimSpace(f.Member), Account: r.account.Name, ForMember: r.account.Member}
	req.Command, err = s.readCommand(&f, &out)
	return f, req, out, err
}

// readCommand returns the command of a form, and notes in out how it was understood.
func (s *Server) readCommand(f *CommandForm, out *receipt) (c rule.Command, err error) {
	c.Op, c.Target = f.Op, f.Target
	switch {
	case f.From != "" && (f.Op == rule.OpEnable || f.Op == rule.OpKill):
		return c, invalid("only a limit can be planned: %s takes no from", f.Op)
	case f.Member != "" && (f.Op != rule.OpKill || f.Target != ""):
		return c, invalid("only a kill can name a member, and it then takes no target")
	}
	switch f.Op {
	case rule.OpEnable:
		c.Trigger, c.Only, c.KeepCounts, c.KeepHolds = f.Trigger, f.Only, f.KeepCounts, f.KeepHolds
		if f.Trigger == 0 {
			err = invalid("an enable must quote the trigger that it answers")
		}
	case rule.OpKill:
		c.Limit.Action, err = tables.ParseAction(cmp.Or(f.Action, "block"))
		if a := c.Limit.Action; err != nil || a == rule.Notify || a == rule.Reject {
			err = invalid("cannot kill with action %.40q: expected block, delete-day-and-block, delete-and-block or remove-quotes", f.Action)
		}
	case rule.OpSetLimit:
		err = s.readLimit(f, &c, out)
	case rule.OpWithdraw:
		c.Count, err = tables.ParseCount(f.Count)
		if err != nil {
			return c, invalid("%v", err)
		}
		out.From, c.From, err = s.readTime(cli.ParsePlanTime, f.From)
	default:
		err = invalid("op %.40q is not valid: expected enable, kill, set-limit or withdraw", f.Op)
	}
	return c, err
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

// readAfresh returns a reading that no colleague's finished command is missing from.
func (s *Server) readAfresh() *live.Reading {
	s.source.Expire()
	return s.source.Read()
}

func checkReason(req *control.Request) error {
	if strings.TrimSpace(req.Reason) == "" {
		return invalid("a reason is required: it goes into the audit log")
	}
	return nil
}

// do sends a command in the name of the request's account.
func (s *Server) do(r *request, req control.Request) (*control.Response, error) {
	if err := checkReason(&req); err != nil {
		return nil, err
	}
	req.Op, req.Account = control.Do, r.account.Name
	defer s.source.Expire()
	return s.call(req)
}

func (s *Server) doCommand(r *request) (any, error) {
	f, req, out, err := s.command(r)
	if err == nil && f.Units != nil {
		err = s.checkConfirmed(req, f.Units)
	}
	if err != nil {
		return nil, s.commandError(r, err)
	}
	req.Base, req.Reason, req.RequestedBy = f.Base, f.Reason, f.RequestedBy
	give := s.do
	if r.member {
		give = s.doOwnKill
	}
	resp, err := give(r, req)
	if err != nil {
		return nil, s.commandError(r, err)
	}
	out.take(r, resp)
	out.Proposed, out.Trigger, out.Seq = resp.Proposed, resp.Trigger, resp.Seq
	return out, nil
}

// take fills in what a preview and a command both tell, as far as the account may know it.
func (out *receipt) take(r *request, resp *control.Response) {
	out.Outcome, out.Warning = resp.Outcome, resp.Warning
	out.Confirms, out.Replaces = newProposal(resp.Confirms), newProposal(resp.Replaces)
	if r.member {
		out.keepOwn()
	}
}

// checkConfirmed refuses a command that would by now reach a unit that its confirmation did not name.
func (s *Server) checkConfirmed(preview control.Request, confirmed []string) error {
	resp, err := s.call(preview)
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
