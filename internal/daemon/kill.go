package daemon

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// This file is the Kill Switch at the control socket: for a unit, a group or a whole firm, by an operator or by
// a member's account. A kill waits for no other command, and is refused neither for the disk nor for the host's role.

func (d *commandHandler) kill(req *control.Request, r record.Record) (resp control.Response, err error) {
	var results []loop.Result
	stopped := d.hot.do(func() { results, err = d.doKills(req, r) })
	if stopped != nil || err != nil {
		return resp, errors.Join(stopped, err)
	}
	sum := results[0]
	if req.Member != "" {
		sum, resp.Kills = sumOfKills(results)
	}
	resp.Outcome, resp.Trigger, resp.Seq = sum.Outcome, sum.Trigger, sum.Seq
	if req.Op == control.Preview {
		return resp, nil
	}
	resp = d.acknowledgeResult(resp, &sum)
	if role, _ := d.role(); role.Name == record.Standby || role.Name == record.Fenced {
		if resp.Warning != "" {
			resp.Warning += "; and "
		}
		resp.Warning += fmt.Sprintf("this host's role is %s, so the kill has not reached the others: give it on a primary too", role.Name)
	}
	return resp, nil
}

// doKills runs on the hot thread, so that no unit can change hands between the choice of targets and their kill.
func (d *commandHandler) doKills(req *control.Request, r record.Record) (results []loop.Result, err error) {
	targets, err := d.killTargets(req)
	if err != nil {
		return nil, err
	}
	if req.Op == control.Preview {
		return d.loop.PreviewKills(r, targets)
	}
	results, err = d.loop.Kill(r, targets)
	if err == nil {
		d.relayed.sawCommand(rule.OpKill, results[len(results)-1].Seq)
	}
	return results, err
}

func (d *commandHandler) killTargets(req *control.Request) ([]string, error) {
	target, own := req.Command.Target, req.ForMember
	switch {
	case req.Member != "" && target != "":
		return nil, errors.New("a kill names a unit, a group or a member, and not two of them")
	case own != "" && req.Member == "" && !d.loop.BelongsTo(target, own):
		// The answer is the same for another member's name as for one that nobody has.
		return nil, fmt.Errorf("%.80q is not a unit of yours, nor a group of only your units", target)
	case own != "" && req.Member != "" && rule.Fold(req.Member) != rule.Fold(own):
		return nil, errors.New("a member can kill only its own units")
	case req.Member == "":
		return []string{target}, nil
	}
	targets, err := d.loop.View().TargetsOf(req.Member)
	if err != nil && own != "" { // whose text may suggest another member's name
		err = fmt.Errorf("no unit belongs to %.80q", own)
	}
	return targets, err
}

// sumOfKills returns the results of one member's kills as one, and in their parts.
func sumOfKills(results []loop.Result) (sum loop.Result, parts []control.Kill) {
	for _, r := range results {
		parts = append(parts, control.Kill{Outcome: r.Outcome, Trigger: r.Trigger})
		sum.Outcome.Units = append(sum.Outcome.Units, r.Outcome.Units...)
		sum.Outcome.Holds = append(sum.Outcome.Holds, r.Outcome.Holds...)
		sum.Trigger, sum.Seq, sum.Lost = max(sum.Trigger, r.Trigger), r.Seq, sum.Lost || r.Lost
	}
	sum.Outcome.Members = slices.Clone(results[0].Outcome.Members[:1])
	sum.Outcome.Target = sum.Outcome.Members[0]
	return sum, parts
}
