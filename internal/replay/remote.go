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
	daemon  *launch.Daemon
	engines []*client
	turn    int
	warn    func(string)
}

// A client is one engine, with its handle for each of the venue's unit numbers.
type client struct {
	*engine.Gate
	units []engine.Unit
}

// newRemote gives the daemon its settings over the socket, because the tables
// may have come from a pipe, and attaches the engines.
func newRemote(daemon *launch.Daemon, engines int, settings *rule.Settings, warn func(string)) (*remote, error) {
	r := &remote{daemon: daemon, warn: warn}
	if _, err := r.Do(&rule.Command{Op: rule.OpSettings, Settings: settings}); err != nil {
		return nil, err
	}
	for i := range engines {
		gate, err := engine.Open(daemon.RunDir, engine.Options{Name: fmt.Sprint("replay-", i+1), MaxWait: engine.Forever, Yield: runtime.NumCPU() < 3})
		if err != nil {
			r.close()
			return nil, err
		}
		r.engines = append(r.engines, &client{gate, []engine.Unit{0}})
	}
	return r, nil
}

func (r *remote) close() {
	for _, c := range r.engines {
		_ = c.Close()
	}
}

func (r *remote) Unit(name string) (uint32, error) {
	for _, c := range r.engines {
		unit, err := c.Lookup(name)
		if err != nil {
			return 0, err
		}
		c.units = append(c.units, unit)
	}
	return uint32(len(r.engines[0].units) - 1), nil
}

func (r *remote) Do(c *rule.Command) (rule.Outcome, error) {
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
	if _, counted := row.AddsTo(); !counted && row.Kind != input.Quote {
		return row.Repeat, nil // an engine makes no call for it
	}
	for i := int64(0); i < row.Repeat && i-accepted < maxRefusals; i++ {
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
		case engine.Limit, engine.Kill, engine.Price:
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
		result.Units[u.Name] = &Unit{State: u.State, Quotes: u.Quotes}
		if u.Shadow != nil {
			result.Units[u.Name].ShadowState = u.Shadow.State
		}
	}
	return result, nil
}
