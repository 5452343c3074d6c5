// Package traffic drives the example matching engine with synthetic members.
// The seed fixes what they send, for as long as the verdicts are the same.
package traffic

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/replay/pace"
)

// tick is the step of the market's own clock, which falls behind on a stalled
// host so that nobody makes up for lost time in a burst.
const (
	tick       = time.Millisecond
	driftEvery = 100 * tick
	checkEvery = 200 * tick
)

// Options describe a market.
type Options struct {
	Units   []string // one whose name begins with MM is a market maker
	Rate    float64  // messages a second, from all of them together
	Seed    uint64
	Runaway Runaway
	Report  time.Duration // between two reports; 0 for none
}

// A Runaway is a fault that makes units send as fast as Rate. A member floods
// the book with orders. A market maker quotes through the market, and is
// curtailed again and again.
type Runaway struct {
	Units []string // they take turns
	At    time.Duration
	For   time.Duration
	Every time.Duration // from one start to the next; 0 for once each, all together
	Rate  float64
}

// Check refuses a runaway that is not one of the units.
func (o *Options) Check() error {
	for _, name := range o.Runaway.Units {
		if o.index(name) < 0 {
			return fmt.Errorf("%q is not one of the units", name)
		}
	}
	return nil
}

func (o *Options) index(name string) int {
	return slices.IndexFunc(o.Units, func(unit string) bool { return rule.SameName(unit, name) })
}

// A Market is an exchange and its members.
type Market struct {
	opt      Options
	exchange *match.Exchange
	tell     func(Notice)
	random   *rand.Rand
	listings []*listing
	members  []*member
	clock    time.Duration
	down     bool
}

// A listing is an instrument, and the price that members think it is worth.
type listing struct {
	match.Instrument
	fair, mean int64 // in cents
}

// The listings, of which the first are the series.
const series, strategies, stockStrategies = 8, 2, 1

// New logs the members on. opt must pass its Check. tell gets the notices.
func New(exchange *match.Exchange, opt Options, tell func(Notice)) (*Market, error) {
	m := &Market{opt: opt, exchange: exchange, tell: tell, random: rand.New(rand.NewPCG(opt.Seed, 0))}
	m.list(series, engine.Simple, 1)
	m.list(strategies, engine.Complex, 2)
	m.list(stockStrategies, engine.Stock, 1)
	var weights float64
	for _, name := range opt.Units {
		unit, err := exchange.Logon(name)
		if err != nil {
			return nil, err
		}
		weight := math.Exp(m.random.NormFloat64() / 2) // a few members are much busier than the rest
		weights += weight
		m.members = append(m.members, &member{Unit: unit, maker: strings.HasPrefix(rule.Fold(name), "mm"), rate: weight, credit: m.random.Float64()})
	}
	for _, mb := range m.members {
		mb.rate *= opt.Rate / weights
	}
	for turn, name := range opt.Runaway.Units {
		mb := m.members[opt.index(name)]
		mb.faulty, mb.faultAt = true, opt.Runaway.At+time.Duration(turn)*opt.Runaway.Every
	}
	exchange.OnDelete = m.tellDelete
	return m, nil
}

func (m *Market) list(n int, book engine.Book, legs uint32) {
	for range n {
		price := 200 + m.random.Int64N(800)
		m.listings = append(m.listings, &listing{Instrument: match.Instrument{Book: book, Legs: legs}, fair: price, mean: price})
	}
}

// Run trades in real time until ctx is done, and ends with a report.
func (m *Market) Run(ctx context.Context) {
	pacer := pace.New(float64(time.Second / tick))
	m.report(Started)
	for ctx.Err() == nil {
		pacer.Wait()
		m.Step()
	}
	m.report(Ended)
}

// Step trades for one millisecond of the market's clock, without waiting for it to pass.
func (m *Market) Step() {
	if m.clock%checkEvery == 0 {
		m.check()
	}
	if m.clock%driftEvery == 0 {
		m.drift()
	}
	m.exchange.Poll()
	for _, mb := range m.members {
		m.act(mb)
	}
	m.clock += tick
	if m.opt.Report > 0 && m.clock%m.opt.Report < tick {
		m.report(Report)
	}
}

// drift moves prices, and how busy each member is, at random about their means.
func (m *Market) drift() {
	for _, l := range m.listings {
		l.fair = min(max(l.fair+m.random.Int64N(3)-1, l.mean-50), l.mean+50)
	}
	for _, mb := range m.members {
		mb.mood = min(max(0.98*mb.mood+0.06*m.random.NormFloat64(), -0.8), 0.8)
	}
}

func (m *Market) check() {
	reopened, err := m.exchange.Check()
	switch {
	case reopened:
		m.notify(Notice{Event: Reopened})
	case err != nil && !m.down:
		m.notify(Notice{Event: DaemonDown, Reason: err.Error()})
	case err == nil && m.down:
		m.notify(Notice{Event: DaemonUp})
	}
	m.down = err != nil
}
