//go:build mwrpsim

package outage

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// This file has what the engine and the operators do. Each step does nothing if no daemon runs.

const (
	unitsTable = "unit,market,group\nA,ISE,\nB,ISE,\nC,ISE,\nG1,ISE,G\nG2,GEMINI,G\nBULK,ISE,\n"
	limit      = 3      // orders a day, for each of the targets
	bulk       = "BULK" // never reaches its limits, and so its counts only rise
	price      = 12_345 // the value of each fill
)

var (
	targets = []string{"A", "B", "C", "G"}
	unitsOf = map[string][]string{"A": {"A"}, "B": {"B"}, "C": {"C"}, "G": {"G1", "G2"}}
	noon    = time.Date(2016, 7, 25, 16, 0, 0, 0, time.UTC) // in New York
)

// writeLimits writes a table that differs from the last one, in the limit that is never reached.
func (w *world) writeLimits() {
	table := fmt.Sprintf("target,count,limit,seconds,effective\n%s,orders-simple,%d,day,\n", bulk, 1_000_000+w.told.Len())
	table += fmt.Sprintf("%s,trades,1000000,day,\n%[1]s,notional,1000000000000,day,\n", bulk)
	for _, target := range targets {
		table += fmt.Sprintf("%s,orders-simple,%d,day,\n", target, limit)
	}
	// The fills of these two come over their limits before their orders do.
	table += fmt.Sprintf("B,notional,%d,day,\nC,trades,%d,day,\n", (limit-1)*price, limit-1)
	// Each event is a nanosecond after the last, and plans come two at a time.
	for after := time.Duration(3); after < 3000; after *= 3 {
		table += fmt.Sprintf("%s,orders-complex,%d,day,%s\n%[1]s,contracts-complex,%[2]d,day,%[3]s\n", bulk, after, noon.Add(after).Format(time.RFC3339Nano))
	}
	w.must(os.WriteFile(w.setup.Limits, []byte(table), 0o600))
}

// attach keeps the engine's gate for as long as it is served, and reports whether there is one.
func (w *world) attach() bool {
	return w.until("open a gate", func() (err error) {
		if w.gate == nil || w.gate.Check() != nil {
			w.closeGate()
			w.gate, err = engine.Open(w.setup.RunDir, engine.Options{MaxWait: 5 * time.Millisecond, Yield: true})
		}
		return err
	})
}

// leaveOldGate closes a gate whose regions a start has replaced, since no later block would reach it.
func (w *world) leaveOldGate() {
	w.probe()
	if w.gate != nil && w.gate.Check() != nil {
		w.seen["regions replaced under the engine"]++
		w.closeGate()
	}
}

func (w *world) closeGate() {
	if w.gate != nil {
		w.must(w.gate.Close())
		w.gate = nil
	}
}

// order sends an order, which is filled at once if it is accepted.
func (w *world) order(name string) engine.Verdict {
	u, err := w.gate.Lookup(name)
	if err != nil {
		return engine.Unavailable
	}
	w.seq++
	verdict := w.gate.Order(u, engine.Simple, noon.UnixNano()+int64(w.seq), w.seq)
	if verdict == engine.Accepted {
		w.seq++
		w.gate.FillValued(u, engine.Simple, 1, price, noon.UnixNano()+int64(w.seq), w.seq)
	}
	return verdict
}

var errNotYet = errors.New("the daemon has not answered")

// send sends orders until n are accepted or one is refused. Then it waits until they are counted, and looks.
func (w *world) send(name string, n int) {
	w.until("send an order", func() error {
		for ; n > 0; n-- {
			if verdict := w.order(name); verdict == engine.Unavailable {
				return errNotYet
			} else if verdict != engine.Accepted {
				break
			}
			w.accepted(name)
		}
		return nil
	})
	w.until("have the orders counted", func() error {
		if !w.gate.Sync() {
			return errNotYet
		}
		return nil
	})
	w.look()
}

func (w *world) trade(n int) {
	if w.attach() {
		w.send(bulk, n)
	}
}

// breach takes a target over its limit. With a fuse, the daemon is killed as it records that.
func (w *world) breach(target string, fuse int) {
	if w.attach() {
		w.burn(fuse, func() { w.send(unitsOf[target][0], limit+1) })
	}
}

// burn runs a step. With a fuse the daemon is killed at that moment of it, or else at its end.
func (w *world) burn(fuse int, step func()) {
	w.daemon.fuse.Store(int64(fuse))
	step()
	if fuse != never {
		w.kill()
	}
}

// reachable waits for the socket, which the daemon has to put back if it was deleted.
func (w *world) reachable() bool {
	return w.until("reach the daemon", func() error {
		_, err := control.Call(w.setup.RunDir, control.Request{Op: control.Describe})
		return err
	})
}

// command gives a kill or an enable.
func (w *world) command(op rule.Op, target string, fuse int) {
	if !w.reachable() {
		return
	}
	w.burn(fuse, func() {
		c := rule.Command{Op: op, Target: target, Time: noon.UnixNano() + int64(w.seq)}
		if op == rule.OpKill {
			c.Limit.Action = rule.Block
		}
		resp, err := control.Call(w.setup.RunDir, control.Request{Op: control.Do, Command: c, Reason: "the story says so"})
		_, refused := errors.AsType[*control.RefusedError](err)
		if op == rule.OpEnable && !refused { // with no answer it may have taken effect
			w.enabled(target)
		}
		if err != nil {
			w.note("%v", err)
			return
		}
		w.seen[string(op)]++
		if op == rule.OpKill {
			w.killed(target)
		}
		w.look()
		if resp.Warning != "" {
			w.seen["command with a warning"]++
			w.note("%s", resp.Warning)
			return
		}
		w.recordsAreOnDisk()
	})
}

// sync asks the daemon to put all that it has on disk. It either says that it has, or that it cannot.
func (w *world) sync() {
	if !w.reachable() {
		return
	}
	w.until("sync a sound disk", func() error {
		_, err := control.Call(w.setup.RunDir, control.Request{Op: control.Sync})
		switch {
		case err == nil:
			w.recordsAreOnDisk()
			w.eventsAreOnDisk()
			w.checkAuditLog()
		case failing(w.disk):
			w.seen["sync refused"]++
			w.note("%v", err)
		default:
			return err
		}
		return nil
	})
}
