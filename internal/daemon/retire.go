package daemon

import (
	"cmp"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// retireEngine forgets an engine that has gone for good, or says what it would forget.
func (d *commandHandler) retireEngine(req *control.Request, by record.Actor) (resp control.Response, err error) {
	d.oneCommand.Lock()
	defer d.oneCommand.Unlock()
	if req.Op == control.Do {
		by = actorOf(req, by)
		if err := d.checkActor("", &by); err != nil {
			return resp, err
		}
		if err := d.store.Reserve(16 << 10); err != nil {
			return resp, fmt.Errorf("retire is refused, because it cannot be recorded: %w", err)
		}
	}
	var engine record.Engine
	stopped := d.hot.do(func() { engine, err = d.loop.Account(req.Retire) })
	if stopped != nil || engine.Name == "" {
		return resp, cmp.Or(stopped, err)
	}
	retire := func() {
		stopped = d.hot.do(func() {
			seat := engine.Seat
			engine, err = d.loop.Account(req.Retire)
			switch {
			case err == nil && engine.Seat != seat: // and so the lock that is held is not its seat's
				err = fmt.Errorf("engine %s has just changed its seat: try again", engine.Name)
			case err == nil && req.Op == control.Do:
				resp.Seq, err = d.loop.Retire(req.Retire, &by)
			}
		})
	}
	if engine.Seat < 0 {
		retire()
	} else if file := d.files[engine.Seat]; !d.ifSeatFree(engine.Seat, retire) {
		return resp, fmt.Errorf("engine %s is running, as process %d: stop it first", engine.Name, file.Holder())
	}
	if err := cmp.Or(stopped, err); err != nil {
		return resp, err
	}
	resp.Retired = &engine.EngineState
	return d.acknowledge(resp), nil
}
