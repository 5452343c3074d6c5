package web

import (
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// A preview is the receipt that a command would get, and what else its confirmation must say.
type preview struct {
	receipt
	Base     string        `json:"base,omitempty"`
	WasUntil time.Time     `json:"was_until,omitzero"` // the end of the limit in force
	States   []unitState   `json:"states,omitempty"`   // enable, kill
	Waiting  []waitingPlan `json:"waiting,omitempty"`  // without the one that the command makes

	// The rest is for an enable.
	killList
	Proposes         bool      `json:"proposes,omitempty"`
	Repeats          *proposal `json:"repeats,omitempty"` // the account's own, which it cannot confirm
	NeedsRequestedBy bool      `json:"needs_requested_by,omitempty"`
	TwoPerson        bool      `json:"two_person,omitempty"`
}

// A unitState is a unit before a command. Its two states are separate, so a command may leave either as it is.
type unitState struct {
	Unit   string     `json:"unit"`
	State  rule.State `json:"state"`
	Quotes string     `json:"quotes"`
	// Pending are the cancels that an engine has yet to carry out, whatever the states say.
	Pending []status.Cancel `json:"pending_cancels,omitempty"`
}

// A waitingPlan is a plan for the command's count that will still take effect after it.
type waitingPlan struct {
	rule.Limit
	Effective time.Time `json:"effective"`
}

func (s *Server) previewCommand(r *request) (any, error) {
	_, req, understood, err := s.command(r)
	if err != nil {
		return nil, err
	}
	resp, err := s.call(req)
	if err != nil {
		return nil, s.commandError(r, err)
	}
	out := &preview{receipt: understood, Base: resp.Base, Proposes: resp.Proposed, Repeats: newProposal(resp.Repeats)}
	out.take(r, resp)
	zone := s.source.Read().Daemon.Now.Location()
	for _, plan := range out.Outcome.Waiting {
		if plan.From != req.Command.From {
			out.Waiting = append(out.Waiting, waitingPlan{plan.Limit, time.Unix(0, plan.From).In(zone)})
		}
	}
	if end := resp.Outcome.WasUntil; end != 0 {
		out.WasUntil = time.Unix(0, end).In(zone)
	}
	switch target := resp.Outcome.Target; req.Command.Op {
	case rule.OpKill:
		if !r.member { // who could otherwise make the console read without a pause
			s.source.Expire()
		}
		out.States = r.states(s.source.Read(), func(u *live.Unit) bool {
			if req.Member != "" {
				return u.Firm == rule.Fold(req.Member)
			}
			return u.Name == target || u.Program == target
		})
	case rule.OpEnable:
		return out, s.describeEnable(r, out)
	}
	return out, nil
}

func (s *Server) describeEnable(r *request, out *preview) error {
	resp, err := s.call(control.Request{Op: control.Describe})
	if err != nil {
		return err
	}
	now, program := s.readAfresh(), out.Outcome.Program
	out.NeedsRequestedBy, out.TwoPerson = resp.Info.RequireRequestedBy, resp.Info.TwoPersonEnable
	out.States = r.states(now, func(u *live.Unit) bool { return u.Program == program })
	out.killList, err = s.killsBehind(now, program, slices.Concat(out.Outcome.Holds, out.Outcome.Kept))
	if err != nil { // The holds themselves are known, so the enable can go on.
		out.Warning = "the audit log cannot say who gave the kills: " + err.Error()
	}
	return nil
}

func (s scope) states(now *live.Reading, wanted func(*live.Unit) bool) (states []unitState) {
	for _, p := range now.Index().Programs {
		for _, u := range s.unitsOf(p) {
			if wanted(u) {
				pending := slices.DeleteFunc(s.cancels(u), func(c status.Cancel) bool { return !c.Pending })
				states = append(states, unitState{u.Name, u.State, u.Quotes, pending})
			}
		}
	}
	return states
}
