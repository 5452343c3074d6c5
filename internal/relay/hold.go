package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file is what the feeder does while a message cannot be applied, as an enable cannot on a
// full disk. That message and all behind it wait, so that none is skipped. Blocks do not wait: they
// are imposed early, and their records say so. Two rules then make the end the same as in order:
//
//   - an enable never opens a unit that a later message blocks (planEnable);
//   - in its turn, an early block is given again only where it is lacking (planBlocksAgain).

const (
	// overtakeAfter leaves time for a message that failed only by a race to go through in order.
	overtakeAfter = 100 * time.Millisecond
	overtakeEvery = 2 * retry
)

// A heldMessage is the error of a message that must be tried again.
type heldMessage struct {
	number uint64
	data   []byte
	cause  error
}

func (h *heldMessage) Error() string { return fmt.Sprintf("message %d: %v", h.number, h.cause) }

// hold returns when a message has been applied, or ctx has ended.
func (f *feeder) hold(ctx context.Context, held *heldMessage) {
	o := overtaker{feeder: f, read: held.number - 1}
	start := time.Now()
	for next, wait := start, retry; held.cause != nil; {
		f.acknowledge()
		f.lag.Store(max(f.streamEnd.Load(), o.read, held.number) - held.number + 1)
		problem := error(held)
		if time.Since(start) > overtakeAfter {
			if err := o.overtake(ctx); err != nil {
				problem = fmt.Errorf("%w; nor can the blocks behind it be imposed: %w", held, err)
			}
		}
		f.alarms.raiseAfterGrace(alarmFeed, problem)
		if !pause(ctx, min(wait, overtakeEvery)) {
			return
		}
		if time.Now().After(next) {
			held.cause = f.deal(ctx, held.number, held.data)
			next, wait = time.Now().Add(wait), min(2*wait, heartbeatEvery)
		}
	}
}

// An overtaker imposes the blocks that are waiting behind a held message.
type overtaker struct {
	*feeder
	read uint64 // the last message that it has looked at
	// settings are the last among the waiting messages, if there are any. The blocks
	// behind them name the units and groups that they make, and not those in force here.
	settings *rule.Settings
}

// overtake goes on to the end of the stream.
func (o *overtaker) overtake(ctx context.Context) error {
	for {
		raw, err := o.broker.nextRule(ctx, o.read)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		var m wire.Message
		err = m.Decode(raw.Data)
		if err == nil && len(m.Changes) > 0 {
			err = o.look(ctx, raw.Sequence, &m)
		}
		if err != nil && !errors.Is(err, wire.ErrDamaged) { // which is reported in its turn
			return fmt.Errorf("message %d: %w", raw.Sequence, err)
		}
		o.read = raw.Sequence
	}
}

// look imposes a message's blocks, unless the daemon has had them.
func (o *overtaker) look(ctx context.Context, number uint64, m *wire.Message) (err error) {
	if n := &m.Changes[0]; n.Command.Op == rule.OpSettings {
		o.settings, err = wire.UnpackSettings(n.Settings)
		return err
	} else if !isBlock(n.Command.Op) {
		return nil
	}
	if err := o.readRecords(); err != nil || number <= max(o.saved.Command, o.saved.Early) {
		return err
	}
	if m.ID == o.id {
		if again, err := o.needsOwn(number, m); err != nil || !again {
			return err
		}
	}
	if o.blocks.end() < number {
		if err := o.blocks.read(ctx, o.relay); err != nil {
			return err
		}
	}
	req := remoteRequest(number, m)
	req.Relay.By.Early = true
	for i := range m.Changes {
		commands, err := o.plan(number, m, &m.Changes[i])
		if err != nil {
			return err
		}
		req.Relay.Commands = append(req.Relay.Commands, commands...)
	}
	if err := o.give(req, m); err != nil || len(req.Relay.Commands) == 0 {
		return err
	}
	o.saved.Early = number // even if the daemon had no room for its record
	return nil
}

// plan returns the commands that impose block n now. What it leaves out is given in its turn.
func (o *overtaker) plan(number uint64, m *wire.Message, n *wire.Change) (commands []rule.Command, err error) {
	target, ofProgram := n.Command.Target, rule.SameName(n.Command.Target, n.Program)
	var here []string // the units that the command would reach as it is
	group := membersOf(o.settings, target)
	if group == nil {
		if known, err := o.add(target); err != nil || !known && !ofProgram {
			return nil, err
		}
	}
	if ofProgram {
		here, err = o.unitsOf(target)
	} else {
		here = []string{target}
	}
	if err != nil {
		return nil, err
	}
	meant := here
	if group != nil {
		meant = group
	} else if o.settings != nil {
		meant = []string{target}
	}
	units := o.unlifted(number, m, n, meant)
	if len(units) > 0 && slices.Equal(folded(units), folded(here)) {
		return []rule.Command{n.Command}, nil
	}
	inShadow := shadowOf(o.waitingSettings)
	for _, unit := range units {
		if known, err := o.add(unit); err != nil {
			return nil, err
		} else if known && !inShadow(&n.Command, unit) {
			commands = append(commands, blockUnit(unit, n.Command.Limit.Action))
		}
	}
	return commands, nil
}

func (o *overtaker) waitingSettings() rule.Settings {
	if o.settings != nil {
		return *o.settings
	}
	return o.view.Settings()
}

// add makes a unit known here, if it is new, and reports whether the name is a unit's.
func (o *overtaker) add(name string) (known bool, err error) {
	_, err = o.gate.Lookup(name)
	if errors.Is(err, gate.ErrNoAnswer) {
		return false, err
	}
	return err == nil, nil
}

// unitsOf lists a program's units here. It lists none for a name that only the waiting settings make a program's.
func (o *overtaker) unitsOf(program string) ([]string, error) {
	would, _, err := o.ask(rule.Command{Op: rule.OpReset, Target: program})
	return would.Units, err
}

// membersOf lists a group's units in settings, which may be nil.
func membersOf(s *rule.Settings, group string) (units []string) {
	if s == nil {
		return nil
	}
	for _, u := range s.Units {
		if rule.SameName(u.Group, group) {
			units = append(units, u.Unit)
		}
	}
	return units
}

// folded returns names in a form in which two sets can be compared.
func folded(names []string) []string {
	set := make([]string, len(names))
	for i, name := range names {
		set[i] = rule.Fold(name)
	}
	slices.Sort(set)
	return set
}
