package daemon

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// relayed is what the command handler keeps for the relay, on a host that is one of several.
type relayed struct {
	confirmed bool // the relay has named the role since the daemon started; under oneCommand
	role      roleCache
	// unsaved is the role of a host that has been fenced while its disk takes nothing.
	unsaved atomic.Pointer[record.Role]

	applying sync.Mutex
	// The last message that was brought, should a restarted relay bring it again. One that
	// came early may come once more in its turn, for the units that it then missed.
	message uint64
	given   time.Time // numbers start again with each stream
	early   bool

	lastOperatorSeq uint64 // the record of an operator's last enable or kill; the hot thread's
}

// sawCommand is told, on the hot thread, of each command of an operator here.
func (r *relayed) sawCommand(op rule.Op, seq uint64) {
	if op == rule.OpEnable || op == rule.OpKill {
		r.lastOperatorSeq = max(r.lastOperatorSeq, seq)
	}
}

func (d *commandHandler) answerRelay(req *control.Request, by record.Actor) (resp control.Response, err error) {
	switch {
	case req.Op == control.Promote:
		by = actorOf(req, by)
		if err := d.checkActor("", &by); err != nil {
			return resp, err
		}
		return control.CallRelay(d.dir.Path, control.Request{Op: control.Promote, Relay: &control.Relay{By: by}})
	case int(by.UID) != os.Geteuid():
		return resp, fmt.Errorf("user %s may not act as the relay: run mwrprelay as the daemon's user", by.User)
	case req.Relay == nil:
		return resp, fmt.Errorf("the %s request is empty", req.Op)
	case req.Op == control.SetRole:
		return d.setRole(req.Relay)
	case req.Relay.Check:
		return d.checkDisk()
	}
	return d.applyRemote(req.Relay, req.Settings)
}

// checkDisk says at once what a sync would take seconds to find. Only a daemon that is stopping returns an error.
func (d *commandHandler) checkDisk() (resp control.Response, err error) {
	if err := d.store.Reserve(0); err != nil {
		resp.Warning = err.Error()
	}
	err = d.hot.do(func() { resp.Seq, resp.Reach = d.arena.Ledger.Records, d.arena.Roster.Reach })
	return resp, err
}

// applyRemote carries out another host's commands. An error means that it may be tried again.
//
// Blocks never wait for the disk, so that a failing one does not hold up those that follow.
// The stream still has them, and the relay saves its place only after a sync.
func (d *commandHandler) applyRemote(req *control.Relay, settings *rule.Settings) (resp control.Response, err error) {
	if req.By.Host == "" || req.By.Message == 0 {
		return resp, errors.New("the request names no host or no message")
	}
	if !slices.ContainsFunc(req.Commands, func(c rule.Command) bool { return c.Op != rule.OpKill && c.Op != rule.OpImpose }) {
		return d.applyOnce(req, nil)
	}
	d.oneCommand.Lock()
	defer d.oneCommand.Unlock()
	stored := record.Record{Command: &rule.Command{Settings: settings}}
	err = d.store.Reserve(len(req.Commands) << 14)
	if err == nil && settings != nil {
		err = d.saveSettings(&stored, "")
	}
	if err != nil {
		return resp, fmt.Errorf("it cannot be recorded: %w", err)
	}
	resp, err = d.applyOnce(req, &stored)
	if err != nil {
		return resp, err
	}
	return d.acknowledge(resp), nil
}

// applyOnce gives a message's commands to the hot thread, unless they were the last that it had.
// A settings command among them takes its settings, and their names on disk, from stored.
func (d *commandHandler) applyOnce(req *control.Relay, stored *record.Record) (resp control.Response, err error) {
	r := &d.relayed
	r.applying.Lock()
	defer r.applying.Unlock()
	if req.By.Message == r.message && req.By.Given.Equal(r.given) && req.By.Early == r.early {
		return resp, nil
	}
	if stopped := d.hot.do(func() { resp, err = d.doRemote(req, stored) }); stopped != nil || err != nil {
		return resp, errors.Join(stopped, err)
	}
	r.message, r.given, r.early = req.By.Message, req.By.Given, req.By.Early
	return resp, nil
}

// doRemote runs on the hot thread.
func (d *commandHandler) doRemote(req *control.Relay, stored *record.Record) (resp control.Response, err error) {
	if req.After != 0 && (d.relayed.lastOperatorSeq > req.After || d.loop.MemberKilledSince(req.After)) {
		return resp, errors.New("an operator or a member here has acted meanwhile")
	}
	// An enable that a newer trigger has overtaken must be refused before the reset that goes with it.
	if i := slices.IndexFunc(req.Commands, func(c rule.Command) bool { return c.Op == rule.OpEnable }); i > 0 {
		if _, err := d.loop.Preview(record.Record{Command: &req.Commands[i]}); err != nil {
			return resp, err
		}
	}
	for _, c := range req.Commands {
		r := record.Record{Command: &c, By: &req.By}
		if c.Op == rule.OpSettings {
			c.Settings, r.Settings, r.Before = stored.Command.Settings, stored.Settings, stored.Before
		}
		var result loop.Result
		if c.Op != rule.OpImpose && !slices.Contains(operatorOps, c.Op) {
			err = fmt.Errorf("unknown command %q", c.Op)
		} else {
			result, err = d.loop.Do(r)
		}
		// The relay had previewed an enable, so if that fails there is a newer trigger.
		if errors.Is(err, loop.ErrQueueFull) || errors.Is(err, rule.ErrOvertaken) || err != nil && c.Op == rule.OpEnable {
			return resp, err
		} else if err != nil {
			resp.Outcome.Skipped = err.Error()
			break
		}
		resp.Seq = result.Seq
	}
	return resp, nil
}
