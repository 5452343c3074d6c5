package daemon

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// proposalLife is how long an enable waits for its second operator.
const proposalLife = 15 * time.Minute

// proposals are the first halves of two-person enables. A restart forgets them,
// which opens nothing.
type proposals struct {
	mu      sync.Mutex
	pending []proposal
}

type proposal struct {
	control.Proposal
	units []string
	made  time.Time
	seq   uint64 // its record
}

// twoPersonEnable carries out r if another operator has proposed the same enable
// of the same units since their last trigger, and their member's last kill. Otherwise r is the proposal.
func (d *commandHandler) twoPersonEnable(r record.Record, outcome rule.Outcome) (control.Response, error) {
	c := r.Command
	c.Target, c.Trigger = outcome.Target, outcome.Trigger
	first, found := d.proposals.find(c.Target)
	// A member's kill of a unit that is shut already is no trigger, but the first operator cannot have known of it.
	if err := d.hot.do(func() { found = found && !d.loop.KilledSince(first.seq, first.units...) }); err != nil {
		return control.Response{}, err
	}
	if found && first.Command.Trigger == c.Trigger && first.Command.Only == c.Only && first.Command.KeepCounts == c.KeepCounts && slices.Equal(first.units, outcome.Units) {
		// An account and a Unix user of one name are taken for one person.
		if rule.Fold(person(&first.By)) == rule.Fold(person(r.By)) {
			return control.Response{}, fmt.Errorf("%s has already proposed this enable: a different operator must confirm it", person(r.By))
		}
		r.By.ProposedBy = person(&first.By)
		resp, err := d.do(r)
		if err == nil {
			d.proposals.put(c.Target, nil)
		}
		return resp, err
	}
	resp := control.Response{Outcome: outcome, Proposed: true}
	r.Kind, r.Outcome = record.KindProposal, &outcome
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
	d.proposals.put(c.Target, &proposal{control.Proposal{Command: *c, By: *r.By}, outcome.Units, time.Now(), resp.Seq})
	return d.acknowledge(resp), nil
}

func person(by *record.Actor) string { return cmp.Or(by.Account, by.User) }

// isConsole reports whether the peer's word on an account is taken.
func (d *commandHandler) isConsole(by *record.Actor) bool {
	console := d.Config.Access.ConsoleUser
	return int(by.UID) == os.Geteuid() || console == by.User || console == strconv.FormatUint(uint64(by.UID), 10)
}

func (p *proposals) find(target string) (proposal, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, q := range p.pending {
		if q.Command.Target == target && time.Since(q.made) < proposalLife {
			return q, true
		}
	}
	return proposal{}, false
}

// put replaces the target's proposal, with nothing if q is nil.
func (p *proposals) put(target string, q *proposal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pending = slices.DeleteFunc(p.pending, func(old proposal) bool {
		return old.Command.Target == target || time.Since(old.made) >= proposalLife
	})
	if q != nil {
		p.pending = append(p.pending, *q)
	}
}

func (p *proposals) list() (live []control.Proposal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, q := range p.pending {
		if time.Since(q.made) < proposalLife {
			live = append(live, q.Proposal)
		}
	}
	return live
}
