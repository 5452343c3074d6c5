package web

import (
	"errors"
	"net/http"
	"slices"
	"sync"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// This file is the one command of a member's account: the kill of its own units.

// checkOwnKill refuses any other command. The daemon does too, but one that is older than the console would not.
func (s scope) checkOwnKill(now *live.Reading, f *CommandForm) error {
	switch {
	case f.Op != rule.OpKill:
		return refuse(http.StatusForbidden, "a member's account can only kill: Market Operations does everything else")
	case max(len(f.Reason), len(f.RequestedBy)) > control.MaxText:
		return invalid("the text is too long: expected at most %d bytes", control.MaxText)
	case now.Err != nil:
		return errNotKilled
	case f.Member != "" && !s.is(f.Member):
		return refuse(http.StatusForbidden, "a member's account can kill only its own units")
	case f.Member != "" && !slices.ContainsFunc(now.Index().Units, s.sees):
		return refuse(http.StatusNotFound, "no unit belongs to %.80q", f.Member)
	case f.Member != "":
		return nil
	}
	// Another member's name gets the answer of one that nobody has.
	if p := s.find(now, f.Target); p == nil || rule.Fold(p.Name) == rule.Fold(f.Target) && len(s.unitsOf(p)) < len(p.Units) {
		return refuse(http.StatusNotFound, "%.80q is not a unit of yours, nor a group of only your units", f.Target)
	}
	return nil
}

// doOwnKill is do, but it records no kill that would change nothing, or a member could fill the audit log.
// A member's kills take turns, so that only one of many that arrive together finds something to change.
func (s *Server) doOwnKill(r *request, preview control.Request) (*control.Response, error) {
	if err := checkReason(&preview); err != nil {
		return nil, err
	}
	turn, _ := s.killing.LoadOrStore(r.firm, new(sync.Mutex))
	turn.(*sync.Mutex).Lock()
	defer turn.(*sync.Mutex).Unlock()
	would, err := s.call(preview)
	if err != nil || len(would.Outcome.Units)+len(would.Outcome.Holds) == 0 {
		return would, err
	}
	return s.do(r, preview)
}

// keepOwn leaves in a receipt only what is known to be harmless to show a member. The program's
// latest trigger may be the kill of another member's unit, and the daemon's warning may name a path.
func (out *receipt) keepOwn() {
	was := out.Outcome
	out.Outcome = rule.Outcome{Target: was.Target, Program: was.Program, Members: was.Members, Units: was.Units, Holds: was.Holds}
	if out.Warning != "" {
		out.Warning = "it has taken effect on this host, but may not last or reach the others: tell Market Operations"
	}
}

var errNotKilled = refuse(http.StatusServiceUnavailable, "the kill is NOT confirmed, and your units may still trade: try again, or call Market Operations")

// commandError returns what the account is told of a command's failure. The daemon's words are not for a member.
func (s *Server) commandError(r *request, err error) error {
	if !r.member || errors.As(err, new(*refusal)) {
		return err
	}
	s.opt.Log.Error("a member's kill has failed", "account", r.account.Name, "error", err)
	return errNotKilled
}
