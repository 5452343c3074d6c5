// Package engine is what a matching engine links to be protected by mwrpd.
//
// Open a [Gate], look each business unit up once, and then make one call for each
// order, cross, modification and execution. Poll [Gate.NextDelete] and [Gate.NextNotice] between messages.
// None of those calls allocates, takes a lock or enters the kernel, unless a member is close
// to a limit, the ring is full or another engine has just attached, and no wait is
// longer than [Options.MaxWait].
//
// Every counted call takes the engine's own timestamp, in Unix nanoseconds, and
// a sequence number that rises with each call. Triggers quote both.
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
	// engine uses the same one. It is "engine" if empty.
	Name string
	// MaxWait bounds how long one call waits for the daemon. If it is 0 the
	// exchange's max_wait applies.
	MaxWait time.Duration
	// Yield gives up the core during a wait, for a host on which the engine and
	// the daemon may share one.
	Yield bool
	// NewSequence says that the engine's sequence numbers start afresh, so that
	// none is taken for a [Duplicate].
	NewSequence bool
}

// Forever is a MaxWait with no bound, for tests and replays.
const Forever time.Duration = math.MaxInt64

// Errors that [Open] and [Gate.Check] wrap.
var (
	// ErrNoDaemon means that the daemon is not running. An open gate goes on by
	// itself when it is back.
	ErrNoDaemon = regions.ErrNoDaemon
	// ErrReplaced means that the gate will never be served again. Close it and open another.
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
// delete requests from an earlier engine of the same name stay in force.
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

// Lookup returns the named business unit. The daemon gives a unit that it does
// not know the default limits, unless the exchange refuses such units. Lookup may allocate, and wait up to two seconds,
// so call it when a session logs on and keep the result. An engine that cannot wait calls [Gate.TryLookup].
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
//
// Modify never waits. If the exchange lets only open units modify, and u's program
// may have breached a limit that the daemon has yet to judge, the verdict is [Unavailable].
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

// Fill counts contracts that one of u's orders has executed, every leg summed.
// Call it for each match, as that happens: what a sweep has traded before it is
// reported, no limit can stop. Executions of quotes need no call. It reports whether a delete request is
// waiting, in which case carry that out before the next match. Each call is
// one trade, and adds no value: see [Gate.FillValued].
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
// [NoPrice]. Call it before Order, so that an order that fails is not counted.
func (g *Gate) CheckPrice(u Unit, side Side, price, opposite int64) Verdict {
	if raceDetector {
		g.use()
	}
	return Verdict(g.gate.CheckPrice(uint32(u), side == Buy, price, opposite))
}

// NextDelete returns the next request to cancel a unit's resting orders or quotes.
// When there is none it costs two loads. A request that is not acknowledged is
// delivered again after a restart.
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
func (g *Gate) AcknowledgeOnly(d Delete) {
	if raceDetector {
		g.use()
	}
	g.gate.AcknowledgeOnly(d.number)
}

// LastSeq returns the sequence number of the last event that was counted for this
// engine's name, by this process or an earlier one, or 0.
func (g *Gate) LastSeq() uint64 { return g.gate.LastSeq() }

// Sync waits until the daemon has judged everything that was sent, and reports
// whether it did so within MaxWait. An engine does not need it to be safe.
func (g *Gate) Sync() bool {
	if raceDetector {
		g.use()
	}
	return g.gate.Sync()
}

// Check returns nil if a daemon is serving this gate. It makes system calls, so
// call it now and then, or after an [Unavailable] verdict.
func (g *Gate) Check() error { return g.host.Check() }
