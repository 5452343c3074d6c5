package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// The blockLog is the stream's blocks and enables. It has one rule: an enable lifts only
// the blocks that its host had seen. That does not depend on the order in which they
// arrive, so hosts that have applied the same messages agree on who is blocked. After
// a kill and an enable have crossed, a unit may still be deleted on one host and only blocked on another.
type blockLog struct {
	mu       sync.Mutex
	last     uint64 // the last message that was read
	programs map[string]*programLog
}

type programLog struct {
	blocks, enables []entry
}

type entry struct {
	message uint64
	pair    string
	mine    bool // it took effect here before it was published
	command rule.Command
	// For a block, offset and pair are what an enable must have seen. For an enable, offset is what it saw.
	offset wire.Offset
	kept   []string // the units that an enable left shut
}

// read brings the block log up to the end of the stream.
func (l *blockLog) read(ctx context.Context, r *relay) error {
	for {
		raw, err := r.broker.nextRule(ctx, l.end())
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return fmt.Errorf("cannot read the stream's triggers: %w", err)
		}
		var m wire.Message
		if err := m.Decode(raw.Data); errors.Is(err, wire.ErrNewer) {
			return fmt.Errorf("message %d: %w", raw.Sequence, err)
		} else if err != nil {
			m.Changes = nil // the feeder reports it
		}
		l.add(raw.Sequence, &m, m.ID == r.id)
	}
}

// end returns the last message that was read.
func (l *blockLog) end() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last
}

func (l *blockLog) add(message uint64, m *wire.Message, mine bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if message <= l.last {
		return
	}
	l.last = message
	if l.programs == nil {
		l.programs = map[string]*programLog{}
	}
	for i := range m.Changes {
		n := &m.Changes[i]
		a := l.programs[rule.Fold(n.Program)]
		if a == nil {
			a = new(programLog)
			l.programs[rule.Fold(n.Program)] = a
		}
		switch n.Command.Op {
		case rule.OpEnable:
			a.enables = append(a.enables, entry{message, m.Pair, mine, n.Command, m.Seen, n.Kept})
		case rule.OpKill, rule.OpImpose:
			a.blocks = append(a.blocks, blockOf(message, m.Pair, mine, n))
		}
	}
}

// blockOf dates a trigger by the event that crossed, if that came from the stream. Every host
// finds the same breach, and one that finds it late must not undo the enable that followed.
func blockOf(message uint64, pair string, mine bool, n *wire.Change) entry {
	if n.Cause != 0 {
		return entry{message, n.CausePair, mine, n.Command, n.Cause, nil}
	}
	return entry{message, pair, mine, n.Command, wire.OffsetOf(message, 0), nil}
}

// holds returns the strongest action in force on a unit's orders or quotes, or 0, on a
// host that has missed the messages up to one, and applied the rest up to another.
func (l *blockLog) holds(program, unit string, quotes bool, missed, applied uint64) (action rule.Action) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.programs[rule.Fold(program)]
	if a == nil {
		return 0
	}
	for _, b := range a.blocks {
		if its := b.command.Limit.Action; its > action && b.message > missed && (its == rule.RemoveQuotes) == quotes && b.touches(program, unit, applied) && !a.lifted(&b, program, unit, applied) {
			action = its
		}
	}
	return action
}

// follows reports whether a message after the given enable blocks a unit's orders or quotes again. Only a block
// that is itself lifted by now does not count, unless it has been imposed early and so will not be given again.
func (l *blockLog) follows(program, unit string, quotes bool, enable, early uint64, inShadow func(*rule.Command, string) bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.programs[rule.Fold(program)]
	if a == nil {
		return false
	}
	for _, b := range slices.Backward(a.blocks) {
		if b.message <= enable {
			break
		}
		upTo := l.last
		if b.message <= early {
			upTo = b.message
		}
		if (b.command.Limit.Action == rule.RemoveQuotes) == quotes && b.touches(program, unit, upTo) && !a.lifted(&b, program, unit, upTo) && !inShadow(&b.command, unit) {
			return true
		}
	}
	return false
}

// lifted reports whether an enable that has been applied here had seen block b of a unit.
func (l *blockLog) lifted(b *entry, program, unit string, applied uint64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.programs[rule.Fold(program)]
	return a != nil && a.lifted(b, program, unit, applied)
}

func (a *programLog) lifted(b *entry, program, unit string, applied uint64) bool {
	other := rule.OnlyQuotes
	if b.command.Limit.Action == rule.RemoveQuotes {
		other = rule.OnlyOrders
	}
	for _, e := range slices.Backward(a.enables) {
		saw := b.offset <= e.offset || b.pair == e.pair && b.offset.Message() < e.message
		if saw && e.command.Only != other && e.touches(program, unit, applied) {
			return true
		}
	}
	return false
}

// touches reports whether e has taken effect here, on this unit.
func (e *entry) touches(program, unit string, applied uint64) bool {
	target := rule.Fold(e.command.Target)
	return (e.mine || e.message <= applied) && (target == rule.Fold(program) || target == rule.Fold(unit)) && !among(e.kept, unit)
}

func among(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return rule.SameName(other, name) })
}
