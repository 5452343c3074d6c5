package daemon

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// proposalLife is how long an enable waits for its second operator.
const proposalLife = 15 * time.Minute

// proposals are the first halves of two-person enables, one for each target at most. A restart forgets them,
// which opens nothing.
type proposals struct {
	mu      sync.Mutex
	pending []proposal
}

// A proposal stands while its enable would still do what its operator saw. A new trigger, a kill, or
// another enable of one of its units makes it void.
type proposal struct {
	control.Proposal
	shown string // the digest of its outcome
	made  time.Time
	seq   uint64 // its record
}

// meetProposal says, in the preview of the enable r, how r stands to its target's proposal.
// It returns the number of that proposal's record, or 0 if there is none.
func (d *commandHandler) meetProposal(r record.Record, would *control.Response) (seq uint64) {
	if r.Command.Op != rule.OpEnable || !d.Config.Access.TwoPersonEnable || len(would.Outcome.Units) == 0 {
		return 0
	}
	standing := d.standingProposals()
	i := slices.IndexFunc(standing, func(q proposal) bool { return q.Command.Target == would.Outcome.Target })
	if i < 0 {
		would.Proposed = true
		return 0
	}
	switch first, c := &standing[i], r.Command; {
	case first.Command.Only != c.Only || first.Command.KeepCounts != c.KeepCounts || first.shown != digestOf(c.Op, &would.Outcome, 0):
		would.Proposed, would.Replaces = true, &first.Proposal
	case rule.Fold(person(&first.By)) == rule.Fold(person(r.By)): // an account and a Unix user of one name are taken for one person
		would.Repeats = &first.Proposal
	default:
		would.Confirms = &first.Proposal
	}
	return standing[i].seq
}

// confirm carries out the enable r, which another operator has proposed.
func (d *commandHandler) confirm(r record.Record, would *control.Response) (control.Response, error) {
	r.Command.Target, r.Command.Trigger = would.Outcome.Target, would.Outcome.Trigger
	r.By.ProposedBy = person(&would.Confirms.By)
	resp, err := d.do(r)
	if err == nil {
		resp.Confirms = would.Confirms
		d.proposals.put(would.Outcome.Target, nil)
	}
	return resp, err
}

// propose records the enable r, and leaves it for a second operator.
func (d *commandHandler) propose(r record.Record, would *control.Response) (control.Response, error) {
	c, resp := r.Command, control.Response{Outcome: would.Outcome, Proposed: true, Replaces: would.Replaces}
	c.Target, c.Trigger = would.Outcome.Target, would.Outcome.Trigger
	r.Kind, r.Outcome = record.KindProposal, &would.Outcome
	var err error
	stopped := d.hot.do(func() {
		err = d.loop.CheckRoom(r)
		if err == nil {
			resp.Seq = d.loop.Record(r)
		}
	})
	if stopped != nil || err != nil {
		return control.Response{}, cmp.Or(stopped, err)
	}
	d.proposals.put(c.Target, &proposal{control.Proposal{Command: *c, By: *r.By}, digestOf(c.Op, &would.Outcome, 0), time.Now(), resp.Seq})
	return d.acknowledge(resp), nil
}

// standingProposals drops the proposals that are old or void, and returns the rest.
func (d *commandHandler) standingProposals() []proposal {
	d.proposals.mu.Lock()
	defer d.proposals.mu.Unlock()
	d.proposals.pending = slices.DeleteFunc(d.proposals.pending, func(q proposal) bool {
		outcome, err := d.preview(record.Record{Command: &q.Command})
		return err != nil || time.Since(q.made) >= proposalLife || digestOf(q.Command.Op, &outcome, 0) != q.shown
	})
	return slices.Clone(d.proposals.pending)
}

func person(by *record.Actor) string { return cmp.Or(by.Account, by.User) }

// put replaces the target's proposal, with nothing if q is nil.
func (p *proposals) put(target string, q *proposal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pending = slices.DeleteFunc(p.pending, func(old proposal) bool { return old.Command.Target == target })
	if q != nil {
		p.pending = append(p.pending, *q)
	}
}
