package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/metrics"
	"slices"
	"strconv"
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
	if max(len(c.Target), len(c.Only), len(req.Member), len(req.ForMember)) > control.MaxText {
		return resp, fmt.Errorf("the command is too long: a name has at most %d bytes", rule.MaxName)
	}
	by = actorOf(req, by)
	by.Member = strings.TrimSpace(req.ForMember)
	r := record.Record{Command: &c, By: &by}
	if err := d.checkRequest(req, &by); err != nil {
		return resp, err
	} else if c.Op == rule.OpKill {
		return d.kill(req, r)
	} else if req.Op == control.Preview {
		return d.foresee(r)
	}
	d.oneCommand.Lock()
	defer d.oneCommand.Unlock()
	if err := d.checkRole(c.Op); err != nil {
		return resp, err
	}
	return d.doRecorded(r, req.Base)
}

// actorOf adds what a request says of its sender to what the kernel does. None of that is believed before checkActor.
func actorOf(req *control.Request, peer record.Actor) record.Actor {
	peer.Reason, peer.RequestedBy, peer.Account = strings.TrimSpace(req.Reason), strings.TrimSpace(req.RequestedBy), req.Account
	return peer
}

// checkRequest says why whoever gives a command may not. A preview needs no reason.
func (d *commandHandler) checkRequest(req *control.Request, by *record.Actor) error {
	switch op := req.Command.Op; {
	case req.ForMember != "" && (by.Account == "" || by.Member == ""):
		return errors.New("only a console account can act for a member")
	case req.ForMember != "" && op != rule.OpKill:
		return errors.New("a member's account can only kill: Market Operations does everything else")
	case req.Member != "" && op != rule.OpKill:
		return fmt.Errorf("only a kill can name a whole member: %s takes a unit or a group", op)
	case req.Op == control.Preview:
		return nil
	}
	return d.checkActor(req.Command.Op, by)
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

// isConsole reports whether the peer's word on an account is taken.
func (d *commandHandler) isConsole(by *record.Actor) bool {
	console := d.Config.Access.ConsoleUser
	return int(by.UID) == os.Geteuid() || console == by.User || console == strconv.FormatUint(uint64(by.UID), 10)
}

// doRecorded carries out a command that must be refused if it cannot be recorded.
func (d *commandHandler) doRecorded(r record.Record, base string) (resp control.Response, err error) {
	if s := r.Command.Settings; s != nil {
		_, _ = zone.Load(s.Policy.TimeZone) // so that the hot thread finds it loaded, or refuses it
	}
	would, err := d.foresee(r)
	if err != nil {
		return resp, err
	}
	switch {
	case would.Repeats != nil:
		return resp, fmt.Errorf("%s has already proposed this enable: a different operator must confirm it", person(r.By))
	case r.Command.Op == rule.OpSettings:
		err = d.saveSettings(&r, base)
	case base != "" && base != would.Base:
		return resp, errOutcomeChanged
	}
	if out := &would.Outcome; err == nil {
		err = d.store.Reserve((16 << 10) + 2*rule.MaxName*(len(out.Units)+len(out.Members)+len(out.Holds)+len(out.Kept)))
	}
	switch {
	case errors.Is(err, errSettingsChanged):
		return resp, err
	case err != nil:
		return resp, fmt.Errorf("%s is refused, because it cannot be recorded: %w", r.Command.Op, err)
	case would.Proposed:
		return d.propose(r, &would)
	case would.Confirms != nil:
		return d.confirm(r, &would)
	}
	return d.do(r)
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
	return d.acknowledgeResult(control.Response{Outcome: result.Outcome, Trigger: result.Trigger, Seq: result.Seq}, &result), nil
}

// acknowledgeResult is acknowledge, for a command whose record may have found the queue full.
func (d *commandHandler) acknowledgeResult(resp control.Response, result *loop.Result) control.Response {
	if result.Lost {
		resp.Warning = "it has taken effect, but its record is lost, so a reboot before the next checkpoint could undo it: " + loop.ErrQueueFull.Error()
		return resp
	}
	return d.acknowledge(resp)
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
	unrecorded := d.rejections.flush()
	resp.Seq, position, err = d.drain()
	if err == nil {
		err = d.await(resp.Seq, position)
	}
	if err == nil {
		err = unrecorded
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
	info := &control.Info{
		Version: version(), PID: os.Getpid(), RequireRequestedBy: access.RequireRequestedBy, TwoPersonEnable: access.TwoPersonEnable,
		Allocations: samples[0].Value.Uint64() + samples[1].Value.Uint64(), AllocatedBytes: samples[2].Value.Uint64(),
	}
	for _, q := range d.standingProposals() {
		info.Proposals = append(info.Proposals, q.Proposal)
	}
	return info
}
