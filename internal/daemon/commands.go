package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/metrics"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/store"
)

// syncTime bounds a command's wait for the disk.
const syncTime = 5 * time.Second

// The commandHandler answers the control socket.
type commandHandler struct {
	*daemon
	oneCommand sync.Mutex // one command at a time, but a kill waits for none
	proposals  proposals
	relayed    relayed
}

var operatorOps = []rule.Op{
	rule.OpEnable, rule.OpKill, rule.OpSetLimit, rule.OpPlanLimit, rule.OpWithdraw, rule.OpPause, rule.OpResume, rule.OpReset, rule.OpSettings,
}

func (d *commandHandler) handle(req *control.Request, by record.Actor) (resp control.Response, err error) {
	if fault := catchFault(func() { resp, err = d.answer(req, by) }); fault != nil {
		return resp, fault
	}
	return resp, err
}

func (d *commandHandler) answer(req *control.Request, by record.Actor) (resp control.Response, err error) {
	switch req.Op {
	case control.Describe:
		return control.Response{Info: d.info()}, nil
	case control.Sync:
		return d.sync()
	case control.ApplyRemote, control.SetRole, control.Promote:
		return d.answerRelay(req, by)
	case control.Do, control.Preview:
		if req.Retire != "" {
			return d.retireEngine(req, by)
		}
		return d.command(req, by)
	}
	return resp, fmt.Errorf("unknown request %q", req.Op)
}

func (d *commandHandler) command(req *control.Request, by record.Actor) (resp control.Response, err error) {
	c := req.Command
	c.Settings = req.Settings
	if !slices.Contains(operatorOps, c.Op) && (c.Op != rule.OpTick || !d.InTest) {
		return resp, fmt.Errorf("unknown command %q", c.Op)
	}
	// The hot thread would spend its time on these, and the record hold them.
	if len(c.Target) > control.MaxText || len(c.Only) > control.MaxText {
		return resp, fmt.Errorf("the command is too long: a name has at most %d bytes", rule.MaxName)
	}
	r := record.Record{Command: &c, By: &by}
	if req.Op == control.Preview {
		resp.Outcome, err = d.preview(r)
		return resp, err
	}
	by.Reason, by.RequestedBy, by.Account = strings.TrimSpace(req.Reason), strings.TrimSpace(req.RequestedBy), req.Account
	if err := d.checkActor(c.Op, &by); err != nil {
		return resp, err
	}
	if c.Op == rule.OpKill {
		return d.kill(r)
	}
	d.oneCommand.Lock()
	defer d.oneCommand.Unlock()
	if err := d.checkRole(c.Op); err != nil {
		return resp, err
	}
	return d.doRecorded(r, req.Base)
}

func (d *commandHandler) checkActor(op rule.Op, by *record.Actor) error {
	for _, text := range []string{by.Reason, by.RequestedBy, by.Account} {
		if n := utf8.RuneCountInString(text); len(text) > control.MaxText {
			return fmt.Errorf("%.30q… is too long, at %d characters: expected at most %d bytes", text, n, control.MaxText)
		}
	}
	switch {
	case by.Reason == "":
		return errors.New("a command needs a reason")
	case by.Account != "" && !d.isConsole(by):
		return fmt.Errorf("user %s may not act for a console account: set console_user under [access] in exchange.toml", by.User)
	case op == rule.OpEnable && by.RequestedBy == "" && d.Config.Access.RequireRequestedBy:
		return errors.New("the exchange requires an enable to name who at the member asked for it: add --requested-by")
	}
	return nil
}

// doRecorded carries out a command that must be refused if it cannot be recorded.
func (d *commandHandler) doRecorded(r record.Record, base string) (resp control.Response, err error) {
	if s := r.Command.Settings; s != nil {
		_, _ = zone.Load(s.Policy.TimeZone) // so that the hot thread finds it loaded, or refuses it
	}
	outcome, err := d.preview(r)
	if err != nil {
		return resp, err
	}
	if r.Command.Op == rule.OpSettings {
		if err := d.checkBase(base); err != nil {
			return resp, err
		}
		r.Settings, err = d.store.SaveSettings(r.Command.Settings)
	}
	if err == nil {
		err = d.store.Reserve((16 << 10) + 2*rule.MaxName*(len(outcome.Units)+len(outcome.Members)))
	}
	if err != nil {
		return resp, fmt.Errorf("%s is refused, because it cannot be recorded: %w", r.Command.Op, err)
	}
	if r.Command.Op == rule.OpEnable && d.Config.Access.TwoPersonEnable && len(outcome.Units) > 0 {
		return d.twoPersonEnable(r, outcome)
	}
	return d.do(r)
}

// checkBase refuses settings whose difference was shown against others than those in
// force. The answer lasts, because the caller holds oneCommand, and a plan that takes effect
// meanwhile was part of that difference. They are read on the hot thread, which writes all around them.
func (d *commandHandler) checkBase(base string) error {
	if base == "" {
		return nil
	}
	var inForce rule.Settings
	if err := d.hot.do(func() { inForce = d.loop.View().Settings() }); err != nil {
		return err
	}
	if base != store.Digest(&inForce) {
		return errors.New("the settings have changed since the difference was shown: look at it again")
	}
	return nil
}

func (d *commandHandler) preview(r record.Record) (outcome rule.Outcome, err error) {
	if stopped := d.hot.do(func() { outcome, err = d.loop.Preview(r) }); stopped != nil {
		return outcome, stopped
	}
	// The rule would act at once, as it must for a plan that comes late from another host. From an operator here it is a slip.
	if err == nil && r.Command.Op == rule.OpPlanLimit && !outcome.Planned && outcome.Skipped == "" {
		return rule.Outcome{}, errors.New("the time of a planned limit must be in the future: leave it out to set the limit now")
	}
	return outcome, err
}

func (d *commandHandler) do(r record.Record) (control.Response, error) {
	var result loop.Result
	var err error
	stopped := d.hot.do(func() {
		result, err = d.loop.Do(r)
		d.relayed.sawCommand(r.Command.Op, result.Seq)
	})
	if stopped != nil || err != nil {
		return control.Response{}, errors.Join(stopped, err)
	}
	resp := control.Response{Outcome: result.Outcome, Trigger: result.Trigger, Seq: result.Seq}
	if result.Lost {
		resp.Warning = "it has taken effect, but its record is lost, so a reboot before the next checkpoint could undo it: " + loop.ErrQueueFull.Error()
		return resp, nil
	}
	return d.acknowledge(resp), nil
}

// acknowledge returns resp once its record is on disk, or with a warning that it is not.
func (d *commandHandler) acknowledge(resp control.Response) control.Response {
	if err := d.await(resp.Seq, 0); err != nil {
		resp.Warning = "it has taken effect, but its record is not on disk yet, so a reboot could undo it: " + err.Error()
	}
	return resp
}

func (d *commandHandler) sync() (resp control.Response, err error) {
	var position uint64
	resp.Seq, position, err = d.drain()
	if err == nil {
		err = d.await(resp.Seq, position)
	}
	return resp, err
}

func (d *commandHandler) await(seq, position uint64) error {
	ctx, cancel := context.WithTimeout(context.Background(), fault.Wait(syncTime))
	defer cancel()
	return d.store.Sync(ctx, seq, position)
}

// version is worked out once, because that parses the whole of the build's description.
var version = sync.OnceValue(cli.Version)

func (d *commandHandler) info() *control.Info {
	// Unlike ReadMemStats, this does not stop the hot thread.
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:objects"}, {Name: "/gc/heap/tiny/allocs:objects"}, {Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(samples)
	access := d.Config.Access
	return &control.Info{
		Version: version(), PID: os.Getpid(), RequireRequestedBy: access.RequireRequestedBy, TwoPersonEnable: access.TwoPersonEnable,
		Allocations: samples[0].Value.Uint64() + samples[1].Value.Uint64(), AllocatedBytes: samples[2].Value.Uint64(), Proposals: d.proposals.list(),
	}
}
