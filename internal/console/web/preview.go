package web

import (
	"errors"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// A preview is the receipt that a command would get, and what else its confirmation must say.
type preview struct {
	receipt
	Base     string      `json:"base,omitempty"`
	WasUntil time.Time   `json:"was_until,omitzero"` // the end of the limit in force
	States   []unitState `json:"states,omitempty"`   // enable, kill

	// The rest is for an enable.
	HeldBy           []givenKill `json:"held_by,omitempty"`
	Proposes         bool        `json:"proposes,omitempty"`
	Repeats          *proposal   `json:"repeats,omitempty"` // the account's own, which it cannot confirm
	NeedsRequestedBy bool        `json:"needs_requested_by,omitempty"`
	TwoPerson        bool        `json:"two_person,omitempty"`
}

// A unitState is a unit before a command. Its two states are separate, so a command may leave either as it is.
type unitState struct {
	Unit   string     `json:"unit"`
	State  rule.State `json:"state"`
	Quotes string     `json:"quotes"`
}

// A givenKill is the use of the Kill Switch that some units are held by.
type givenKill struct {
	Units []string  `json:"units"`
	Time  time.Time `json:"time"`
	By    *actor    `json:"by"`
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
	if end := resp.Outcome.WasUntil; end != 0 {
		out.WasUntil = time.Unix(0, end).In(s.source.Read().Daemon.Now.Location())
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
	out.HeldBy, err = killsBehind(now, program, slices.Concat(out.Outcome.Holds, out.Outcome.Kept))
	if err != nil { // The holds themselves are known, so the enable can go on.
		out.Warning = "the audit log cannot say who gave the kills: " + err.Error()
	}
	return nil
}

func (s scope) states(now *live.Reading, wanted func(*live.Unit) bool) (states []unitState) {
	for _, p := range now.Index().Programs {
		for _, u := range s.unitsOf(p) {
			if wanted(u) {
				states = append(states, unitState{u.Name, u.State, u.Quotes})
			}
		}
	}
	return states
}

// maxCommandsBack bounds the search for the kills behind a program's holds.
const maxCommandsBack = 1000

// killsBehind finds the latest kill behind each hold. A unit is left out if the program's records do not
// have it, for the search stops at the enable before, so as never to blame a kill that has been lifted.
func killsBehind(now *live.Reading, program string, holds []rule.Hold) (kills []givenKill, err error) {
	if len(holds) == 0 {
		return nil, nil
	}
	dir, err := stateDir(now)
	if err != nil {
		return nil, err
	}
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	met, commands := 0, audit.Filter{Kinds: []record.Kind{record.KindCommand}}
	err = log.Back(index.Query{Filter: commands, Topics: []index.Topic{{Program: program}}}, func(rec *record.Record) error {
		kill := givenKill{Time: rec.Time, By: newActor(rec.By)}
		holds = slices.DeleteFunc(holds, func(h rule.Hold) bool {
			if kill.By != nil && places(rec, h) {
				kill.Units = append(kill.Units, h.Unit)
				return true
			}
			return rec.Command.Op == rule.OpEnable && bearsOn(rec.Command.Only, h) && slices.Contains(rec.Outcome.Units, h.Unit)
		})
		if kill.Units != nil {
			kills = append(kills, kill)
		}
		met++
		if len(holds) == 0 || met == maxCommandsBack {
			return store.Stop
		}
		return nil
	})
	if errors.Is(err, store.Stop) {
		err = nil
	}
	return kills, err
}

// places reports whether a command is a kill that would leave this hold.
func places(rec *record.Record, h rule.Hold) bool {
	c, out, only := rec.Command, rec.Outcome, rule.OnlyOrders
	if c.Limit.Action == rule.RemoveQuotes {
		only = rule.OnlyQuotes
	}
	return c.Op == rule.OpKill && bearsOn(only, h) && (out.Target == h.Unit || !h.Alone && out.Target == out.Program)
}

// bearsOn reports whether h holds any of what only names, as in an enable.
func bearsOn(only string, h rule.Hold) bool {
	return only != rule.OnlyQuotes && h.Action != 0 || only != rule.OnlyOrders && h.Quotes
}
