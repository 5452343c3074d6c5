// Package engine is what a matching engine links to be protected by mwrpd.
//
// Open a [Gate], look each business unit up once, and then make one call for each
// order, cross, modification and execution. Poll [Gate.NextDelete] and [Gate.NextNotice] between messages.
// None of those calls allocates, takes a lock or enters the kernel, unless a member is close
// to a limit, the ring is full or another engine has just attached. Apart from [Open] and
// [Gate.Lookup], no call waits longer than [Options.MaxWait].
//
// Every counted call takes the engine's own timestamp, in Unix nanoseconds, and
// a sequence number that rises with each call, with gaps or without. Triggers quote both.
// The periods are exact to that timestamp. The daemon corrects one that disagrees with
// its own clock, unless it runs with --clock events.
//
// A quantity is contracts, every leg summed. A value is a whole number in the exchange's
// money unit, which is whatever its engines and its limits agree on.
//
// The package compiles in no module but x/sys and mmap-go. Its own module is also that of
// the programs, so Go raises your versions of their libraries, such as cobra, to at least theirs.
package engine

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/regions"
)

// Options are an engine's choices. The zero value suits a lone engine.
type Options struct {
	// Name tells this engine from the others on the daemon. A restarted or backup
	// engine uses the same one. It has up to 63 letters, digits, dots, dashes
	// and underscores, and is "engine" if empty.
	Name string
	// MaxWait bounds how long one call waits for the daemon. If it is 0 the
	// exchange's max_wait applies. Unless the exchange sets that, it is 1 ms for
	// a daemon that is pinned to a core, and 250 ms for one that is not.
	MaxWait time.Duration
	// Yield gives up the core during a wait, for a host on which the engine and
	// the daemon may share one. An engine that has only one core always does.
	Yield bool
	// NewSequence says that the engine's sequence numbers start afresh, so that
	// none is taken for a [Duplicate]. An engine that starts again from 1 without
	// it has its first orders refused, its first fills ignored, and a member's kill refused.
	NewSequence bool
}

// Forever is a MaxWait with no bound, for tests and replays.
const Forever time.Duration = math.MaxInt64

// Errors that [Open] and [Gate.Check] wrap.
var (
	// ErrNoDaemon means that the daemon is not running. An open gate goes on by
	// itself when it is back.
	ErrNoDaemon = regions.ErrNoDaemon
	// ErrReplaced means that the gate will never be served again, because the run directory
	// was lost or the capacity has changed. Close it, open another and look the units up
	// again. Then send again what came after the new [Gate.LastSeq].
	ErrReplaced = regions.ErrReplaced
)

// ErrPending says that the daemon has yet to answer [Gate.TryLookup], or to read a [Gate.Kill]. It is never wrapped.
var ErrPending = gate.ErrPending

// A Gate is one engine's connection to the daemon. Only one goroutine may use it at a time, or counts
// are lost. The race detector reports that. An engine with several threads opens a gate for each, under its own name.
type Gate struct {
	gate gate.Gate
	host *regions.Host
}

// Open attaches to the daemon that serves runDir. Blocks, counts and unacknowledged
// delete requests from an earlier engine of the same name stay in force, and such
// an engine can come back while the daemon is down, unless the daemon had freed its seat. It does that
// once the engine has been gone for a second while another runs. Any other engine then gets [ErrNoDaemon].
//
// Open fails if a running engine has the name, if all 16 seats are taken, or if the
// daemon is older than this package. It may wait as long as [Gate.Lookup] may.
func Open(runDir string, opt Options) (*Gate, error) {
	g := new(Gate)
	var err error
	g.host, err = regions.Attach(&g.gate, runDir, gate.Options(opt))
	if err != nil {
		return nil, err
	}
	return g, nil
}

// Close gives the engine's seat up. What was sent is still counted. No other
// method may be called afterwards.
func (g *Gate) Close() error {
	if raceDetector {
		g.use()
	}
	host := g.host
	*g = (Gate{})
	if host == nil {
		return nil
	}
	return host.Close()
}

// Lookup returns the named business unit, whatever the case of its letters. The daemon gives
// a unit that it does not know the default limits, unless the exchange refuses such units.
// It refuses a group's name, and a new name while it has no room for another unit or a failing disk cannot record one.
//
// Lookup may allocate, and wait two seconds, or MaxWait if that is longer. So call it when
// a session logs on and keep the result. An engine that cannot wait calls [Gate.TryLookup].
func (g *Gate) Lookup(name string) (Unit, error) {
	if raceDetector {
		g.use()
	}
	n, err := g.gate.Lookup(name)
	return Unit(n), lookupError(name, err)
}

// TryLookup is Lookup with no wait. For a name that only the daemon can settle it returns [ErrPending]:
// call it again between messages, until it gives another answer. Several names may be pending at once.
// They stay so while the daemon is down, so give up on a session after a time of your own choosing.
func (g *Gate) TryLookup(name string) (Unit, error) {
	if raceDetector {
		g.use()
	}
	n, err := g.gate.TryLookup(name)
	return Unit(n), lookupError(name, err)
}

func lookupError(name string, err error) error {
	if err == nil || errors.Is(err, ErrPending) {
		return err
	}
	return fmt.Errorf("unit %.140q: %w", name, err)
}

// Name returns a unit's name, as it was first spelled.
func (g *Gate) Name(u Unit) string { return g.gate.Name(uint32(u)) }

// Order asks whether u may enter a new order. An order that is accepted has been
// counted. It states no size, so no cap applies to it: see [Gate.OrderSized].
// Cancels need no call.
//
// Call it after the engine's own checks. The order that crosses a limit is accepted, and
// Order does not wait for the daemon to judge it. So the delete request comes a moment
// later, and the unit's resting orders can trade until then.
//
// A call that states no size or value raises the alarm unstated if its program has a cap or a limit that needs one.
func (g *Gate) Order(u Unit, book Book, time int64, seq uint64) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.Order(uint32(u), rule.Book(book), time, seq))
}

// Cross is Order for a cross or a two-sided auction: both sides are accepted and
// counted, or neither. They may be the same unit.
func (g *Gate) Cross(agency, contra Unit, book Book, time int64, seq uint64) Verdict {
	if raceDetector {
		g.use()
	}
	if contra == 0 {
		return Invalid
	}
	return Verdict(g.gate.Cross(uint32(agency), uint32(contra), rule.Book(book), time, seq))
}

// OrderSized is Order for an order that is also held against the caps of u's program.
// quantity is its contracts, every leg summed, and value is in the exchange's money unit.
// Either may be [NotStated]. An order above a cap is answered at once, and is not counted.
func (g *Gate) OrderSized(u Unit, book Book, quantity, value uint64, time int64, seq uint64) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.OrderSized(uint32(u), rule.Book(book), quantity, value, time, seq))
}

// CrossSized is Cross for a cross that is also held against the caps of both sides.
func (g *Gate) CrossSized(agency, contra Unit, book Book, quantity, value uint64, time int64, seq uint64) Verdict {
	if raceDetector {
		g.use()
	}
	if contra == 0 {
		return Invalid
	}
	return Verdict(g.gate.CrossSized(uint32(agency), uint32(contra), rule.Book(book), quantity, value, time, seq))
}

// Modify asks whether u may change a resting order, to this quantity and value. A figure
// that is [NotStated] meets no cap. For a change that only lowers the quantity, call
// [Gate.Reduce] instead. Modifications are not counted, and so take no sequence number.
// Nothing can tell that an engine never calls Modify, and a blocked unit could then
// trade on by raising its resting orders.
//
// Modify never waits. If the exchange lets only open units modify, and u's program
// may have breached a limit that the daemon has yet to judge, the verdict is [Unavailable].
// With a running daemon that lasts microseconds, and happens only close to a limit.
// An engine that would rather wait can call [Gate.Sync] and ask again.
func (g *Gate) Modify(u Unit, quantity, value uint64, time int64) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.Modify(uint32(u), false, rule.Size{Quantity: quantity, Value: value}, time))
}

// Reduce is Modify for a change that does nothing but lower an order's quantity. No cap applies to it.
func (g *Gate) Reduce(u Unit, time int64) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.Modify(uint32(u), true, rule.Size{}, time))
}

// Fill counts contracts that one of u's orders has executed, every leg summed, in that order's own book.
// Call it for each match, as that happens: what a sweep has traded before it is
// reported, no limit can stop. Executions of quotes need no call. Each call is
// one trade, and adds no value: see [Gate.FillValued].
//
// If the fill may be a breach, Fill waits for the daemon to judge it. It reports whether a
// delete request is waiting, in which case carry that out before the next match, and
// cancel the rest of the order that is being matched too if the request covers it.
//
// A fill is never refused or dropped. While the ring is full, fills are added up in shared
// memory and sent later. A unit's then all bear the time of its oldest, so they can leave
// a period early, and are judged by the limits of that time.
//
// A fill of more than 10^9 contracts is split, and each part is a trade. One of no contracts, or in
// the book [Stock], counts nothing. One for a unit or a book that does not exist raises the alarm garbage.
func (g *Gate) Fill(u Unit, book Book, contracts uint32, time int64, seq uint64) (deleteWaiting bool) {
	if raceDetector {
		g.use()
	}
	return g.gate.Fill(uint32(u), rule.Book(book), contracts, time, seq)
}

// CrossFill is Fill for both sides of a trade in one book, under one sequence number.
func (g *Gate) CrossFill(agency, contra Unit, book Book, contracts uint32, time int64, seq uint64) (deleteWaiting bool) {
	if raceDetector {
		g.use()
	}
	return g.gate.CrossFill(uint32(agency), uint32(contra), rule.Book(book), contracts, time, seq)
}

// FillValued is Fill for an execution whose value, in the exchange's money unit, counts too.
// The two are counted together or not at all. A value above [MaxValue] counts as that,
// and [NotStated] as 0.
func (g *Gate) FillValued(u Unit, book Book, contracts uint32, value uint64, time int64, seq uint64) (deleteWaiting bool) {
	if raceDetector {
		g.use()
	}
	return g.gate.FillValued(uint32(u), rule.Book(book), contracts, value, time, seq)
}

// CrossFillValued is FillValued for both sides of a trade in one book. The value counts for each.
func (g *Gate) CrossFillValued(agency, contra Unit, book Book, contracts uint32, value uint64, time int64, seq uint64) (deleteWaiting bool) {
	if raceDetector {
		g.use()
	}
	return g.gate.CrossFillValued(uint32(agency), uint32(contra), rule.Book(book), contracts, value, time, seq)
}

// Quote asks whether u may enter a market maker's quote. Quotes are not counted.
func (g *Gate) Quote(u Unit) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.Quote(uint32(u)))
}

// Curtail counts one pulling of u's quotes in one class, for the Market Wide Speed
// Bump. It reports whether a delete request is waiting.
func (g *Gate) Curtail(u Unit, time int64, seq uint64) (deleteWaiting bool) {
	if raceDetector {
		g.use()
	}
	return g.gate.Curtail(uint32(u), time, seq)
}

// CheckPrice applies limit order price protection, if the exchange has turned it
// on. opposite is the best offer for a buy and the best bid for a sell, or
// [NoPrice]. Call it for a limit order before that order's own call, so that one that fails is not counted.
func (g *Gate) CheckPrice(u Unit, side Side, price, opposite int64) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.CheckPrice(uint32(u), side == Buy, price, opposite))
}

// NextDelete returns the next request to cancel a unit's resting orders or quotes.
// When there is none it costs two loads, so poll before each message, and when idle too.
//
// Every engine gets its own request for each unit of the program, also for a unit that it has
// never looked up, and must acknowledge each. An enable does not withdraw a request. One that
// is not acknowledged raises the alarm cancel-pending after 5 s, and is delivered again after a restart.
func (g *Gate) NextDelete() (Delete, bool) {
	if raceDetector {
		g.use()
	}
	d, ok := g.gate.NextDelete()
	return Delete{Unit: Unit(d.Unit), Kind: DeleteKind(d.Kind), number: d.Number}, ok
}

// Acknowledge says that d, and every request before it, has been carried out.
// Until then the unit cannot trade, even if it has been enabled. An engine that
// can finish a later request before an earlier one must call [Gate.AcknowledgeOnly] instead.
func (g *Gate) Acknowledge(d Delete) {
	if raceDetector {
		g.use()
	}
	g.gate.Acknowledge(d.number)
}

// AcknowledgeOnly says that d has been carried out, and says nothing of other units' requests.
// They may be acknowledged in any order, and those that are not come again after a restart.
//
// It frees d's unit at once, and a restarted engine is not asked again. But the daemon records only how far
// all requests are done. So until the earlier ones are, d comes again after a reboot, new regions or a change
// of seat. Carry it out then too, though that may cancel orders which the unit has entered since.
func (g *Gate) AcknowledgeOnly(d Delete) {
	if raceDetector {
		g.use()
	}
	g.gate.AcknowledgeOnly(d.number)
}

// LastSeq returns the sequence number of the last event that was counted for this
// engine's name, by this process or an earlier one, or 0. After [Open], events that are
// numbered up to it are taken for a resend and not counted again, until the first higher number.
func (g *Gate) LastSeq() uint64 { return g.gate.LastSeq() }

// Sync waits until the daemon has judged everything that was sent, and reports
// whether it did so within MaxWait. It is for tests, and for an engine that is
// about to exit. An engine does not need it to be safe.
func (g *Gate) Sync() bool {
	if raceDetector {
		g.use()
	}
	return g.gate.Sync()
}

// Check returns nil if a daemon is serving this gate. Otherwise it returns [ErrNoDaemon] or
// [ErrReplaced], or says that the daemon is older than this package. It makes system calls,
// so call it a few times a second, or after an [Unavailable] verdict.
func (g *Gate) Check() error { return g.host.Check() }
