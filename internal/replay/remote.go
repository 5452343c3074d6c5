package replay

import (
	"fmt"
	"runtime"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// remote is the Venue that is a daemon and its engines.
type remote struct {
	Terms          // the mirror's
	mirror  *Local // the venue's unit numbers are its
	daemon  *launch.Daemon
	engines []*client
	turn    int
	plans   map[int64]rule.LimitRow // one for each planned time
	warn    func(string)
}

// A client is one engine, with its handle for each of the venue's unit numbers.
type client struct {
	*engine.Gate
	units []engine.Unit
}

// newRemote gives the daemon its settings over the socket, because the tables
// may have come from a pipe, and attaches the engines.
func newRemote(daemon *launch.Daemon, l Live, settings *rule.Settings, warn func(string)) (*remote, error) {
	mirror, err := newMirror(l.Units, settings)
	if err != nil {
		return nil, err
	}
	r := &remote{Terms: mirror, mirror: mirror, daemon: daemon, warn: warn, plans: map[int64]rule.LimitRow{}}
	for _, row := range settings.Limits {
		r.plans[row.From] = row
	}
	if _, err := r.command(&rule.Command{Op: rule.OpSettings, Settings: settings}); err != nil {
		return nil, err
	}
	for i := range l.Engines {
		gate, err := engine.Open(daemon.RunDir, engine.Options{Name: fmt.Sprint("replay-", i+1), MaxWait: engine.Forever, Yield: runtime.NumCPU() < 3})
		if err != nil {
			r.close()
			return nil, err
		}
		r.engines = append(r.engines, &client{gate, make([]engine.Unit, l.Units+1)})
	}
	return r, nil
}

func (r *remote) close() {
	for _, c := range r.engines {
		_ = c.Close()
	}
}

func (r *remote) Unit(name string) (uint32, error) {
	unit, err := r.mirror.Unit(name)
	if err != nil {
		return 0, err
	}
	for _, c := range r.engines {
		c.units[unit], err = c.Lookup(name)
		if err != nil {
			return 0, err
		}
	}
	return unit, nil
}

func (r *remote) Do(c *rule.Command) (rule.Outcome, error) {
	if c.Op == rule.OpTick {
		// A daemon takes no tick. A set-limit that repeats one of the plans moves its clock, and changes nothing more.
		plan := r.plans[c.Time]
		c = &rule.Command{Op: rule.OpSetLimit, Time: c.Time, Target: plan.Target, Count: plan.Count, Limit: plan.Limit}
	}
	mirrored := *c
	if _, err := r.mirror.Do(&mirrored); err != nil {
		return rule.Outcome{}, err
	}
	return r.command(c)
}

func (r *remote) command(c *rule.Command) (rule.Outcome, error) {
	resp, err := control.Call(r.daemon.RunDir, control.Request{Op: control.Do, Command: *c, Settings: c.Settings, Reason: "replay"})
	if err != nil {
		return rule.Outcome{}, err
	}
	return resp.Outcome, nil
}

// maxRefusals is how often the engines are asked about the repeats of a row
// that they reject. Nothing happens between repeats that could change the answer.
const maxRefusals = 100_000

func (r *remote) Send(row *input.Row, e rule.Event) (accepted int64, err error) {
	_, counted := row.AddsTo()
	switch {
	case row.Kind == input.Modify: // it changes nothing, so one answer is that of all its repeats
		accepted, err = r.ask(row, &e, 1)
		return accepted * row.Repeat, err
	case !counted && row.Kind != input.Quote: // an engine makes no call for it
		return row.Repeat, nil
	}
	return r.ask(row, &e, row.Repeat)
}

// ask deals n repeats of a row out to the engines.
func (r *remote) ask(row *input.Row, e *rule.Event, n int64) (accepted int64, err error) {
	for i := int64(0); i < n && i-accepted < maxRefusals; i++ {
		c := r.engines[r.turn]
		r.turn = (r.turn + 1) % len(r.engines)
		verdict := engine.DeletePending
		for verdict == engine.DeletePending {
			acknowledgeDeletes(c.Gate)
			verdict = call(c.Gate, row, c.units[e.Unit], c.units[e.Contra], e.Seq+uint64(i))
		}
		switch verdict {
		case engine.Accepted:
			accepted++
		case engine.Limit, engine.Kill, engine.Price, engine.Cap, engine.Unlisted:
		default:
			return accepted, fmt.Errorf("the engine client answered %s", verdict)
		}
		// Rings are merged as events arrive, so only this keeps the file's order.
		if len(r.engines) > 1 && !c.Sync() {
			return accepted, fmt.Errorf("the daemon did not judge event %d", e.Seq+uint64(i))
		}
	}
	return accepted, nil
}

func (r *remote) Finish() (*Result, error) {
	if _, err := control.Call(r.daemon.RunDir, control.Request{Op: control.Sync}); err != nil {
		return nil, err
	}
	result := newResult()
	err := audit.Each(store.Dir(r.daemon.StateDir).Audit(), 1, audit.Filter{}, func(rec *record.Record) error {
		if rec.Trigger != nil {
			result.add(Trigger{rec.Time, rec.Trigger})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	reader, err := status.Open(r.daemon.RunDir)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	st := reader.Status()
	if st.Daemon.Coarsened > 0 {
		r.warn(poolRanOut)
	}
	for _, u := range st.Units {
		unit, _ := r.mirror.machine.Lookup(u.Name)
		result.Units[u.Name] = &Unit{State: u.State, Quotes: u.Quotes, Refused: r.Refused(unit)}
		if u.Shadow != nil {
			result.Units[u.Name].ShadowState = u.Shadow.State
		}
	}
	return result, nil
}
