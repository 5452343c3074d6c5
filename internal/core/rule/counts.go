package rule

import "slices"

// Count names one of a program's rolling sums. Its number is stored, so a new count takes the next one.
type Count uint8

// The counts. An Event names what happened by one of the first six. Manual is the count of a
// trigger that a kill records. The two caps sum nothing, but they are rows of the limits table like the rest.
const (
	OrdersSimple Count = iota
	OrdersComplex
	OrdersStock
	ContractsSimple
	ContractsComplex
	Curtailments
	OrdersTotal
	ContractsTotal
	Manual
	Trades
	Notional
	QuantityCap
	NotionalCap
)

// A Counter is a place for a count in a program. Counts that no market has together can share one.
type Counter uint8

// NumCounts is the number of counts, Manual included.
const NumCounts = len(counts)

// NumCounters is the number of a program's counters: one more than the highest in the table below.
const NumCounters = 10

// NumSums is the number of counters that events add to. They come before those of the caps.
const NumSums = 8

// counts is all that the rule knows of each kind of count. Parsing, the defaults, the path
// of an event, the dump and all that shows a program's counts follow from it. A count on a new
// counter changes the size of the state, and so needs a new version of the arena.
var counts = [...]kindOfCount{
	OrdersSimple:     {"orders-simple", 0, byBook, []Count{OrdersSimple}, itsAmount, 20_000, Block},
	OrdersComplex:    {"orders-complex", 1, byBook, []Count{OrdersComplex}, itsAmount, 20_000, Block},
	OrdersStock:      {"orders-stock", 2, byBook, []Count{OrdersStock}, itsAmount, 20_000, Block},
	ContractsSimple:  {"contracts-simple", 3, byBook, []Count{ContractsSimple}, itsAmount, 100_000, Block},
	ContractsComplex: {"contracts-complex", 4, byBook, []Count{ContractsComplex}, itsAmount, 200_000, Block},
	Curtailments:     {"curtailments", 5, everywhere, []Count{Curtailments}, itsAmount, noDefault, RemoveQuotes},
	OrdersTotal:      {"orders-total", 0, inTotal, []Count{OrdersSimple, OrdersComplex, OrdersStock}, itsAmount, 20_000, Block},
	ContractsTotal:   {"contracts-total", 3, inTotal, fills, itsAmount, 100_000, Block},
	Manual:           {name: "manual"},
	Trades:           {"trades", 6, everywhere, fills, one, noDefault, Block},
	Notional:         {"notional", 7, everywhere, fills, itsValue, noDefault, Block},
	QuantityCap:      {"max-quantity", 8, everywhere, nil, nil, noDefault, Reject},
	NotionalCap:      {"max-notional", 9, everywhere, nil, nil, noDefault, Reject},
}

type kindOfCount struct {
	name      string
	counter   Counter
	markets   []Market
	addedBy   []Count // the events that add to it
	adds      func(Event) uint64
	perSecond uint64 // its default limit; nothing is counted without a limit
	action    Action // of a limit that names none
}

const noDefault = 0

var (
	byBook     = []Market{ISE, Gemini}
	inTotal    = []Market{Mercury}
	everywhere = []Market{ISE, Gemini, Mercury}

	fills = []Count{ContractsSimple, ContractsComplex}
)

func itsAmount(e Event) uint64 { return uint64(e.Amount) }
func itsValue(e Event) uint64  { return e.Value }
func one(Event) uint64         { return 1 }

// NumEventKinds is the number of counts that an Event can name. Each adds its amount to exactly
// one of the first NumEventKinds counters. The sums after those are the further counts,
// which an event adds to as well, but only in a program that has a limit on one of them.
const NumEventKinds = 6

// A marketCounts is the table, turned round for one market.
type marketCounts struct {
	name    [NumCounters]Count       // Manual if the market has no count there
	addedBy [NumEventKinds][]Counter // in rising order, which is the order in which they are judged
}

var countsOn = func() (on [NumMarkets]marketCounts) {
	for m := range on {
		for k := range Counter(NumCounters) {
			c := slices.IndexFunc(counts[:], func(row kindOfCount) bool { return row.counter == k && slices.Contains(row.markets, Market(m)) })
			if c < 0 {
				c = int(Manual)
			}
			on[m].name[k] = Count(c)
			for _, event := range counts[c].addedBy {
				on[m].addedBy[event] = append(on[m].addedBy[event], k)
			}
		}
	}
	return on
}()

var countNames, limitNames = func() (all, withLimits []string) {
	for _, row := range counts {
		all = append(all, row.name)
	}
	withLimits = slices.Clone(all)
	withLimits[Manual] = ""
	return all, withLimits
}()

// ParseCount reads the name of a count that can have a limit.
func ParseCount(s string) (Count, error) { return parse[Count]("count", limitNames, s) }

// CountNames returns the names that ParseCount reads.
func CountNames() []string {
	return slices.Delete(slices.Clone(countNames), int(Manual), int(Manual)+1)
}

// CountOn returns the count that counter k holds for a program on market m, or false if it holds none.
func (k Counter) CountOn(m Market) (Count, bool) {
	c := countsOn[m%NumMarkets].name[k]
	return c, c != Manual
}

// CounterOn returns the counter that holds count c for a program on market m, or false if the market
// has no such count. The circular has one form for all markets, so on Mercury the two counts of the
// simple book stand for the totals that have their counters.
func (c Count) CounterOn(m Market) (Counter, bool) {
	if int(c) >= len(counts) || c == Manual {
		return 0, false
	}
	k := counts[c].counter
	name, ok := k.CountOn(m)
	return k, ok && (name == c || m == Mercury)
}

// NameOn returns the name that market m gives to c.
func (c Count) NameOn(m Market) Count {
	if k, ok := c.CounterOn(m); ok {
		c, _ = k.CountOn(m)
	}
	return c
}

// DefaultAction is the action of a limit on c that names none.
func (c Count) DefaultAction() Action {
	if int(c) >= len(counts) || c == Manual {
		return Block
	}
	return counts[c].action
}

// IsCap reports whether c bounds a single order. Its limit has no period, no warning, and the action Reject.
func (c Count) IsCap() bool { return c.DefaultAction() == Reject }

// Adds returns what one side of e adds to c, if e is of a kind that adds to it.
func (c Count) Adds(e *Event) uint64 { return counts[c].adds(*e) }

// defaultLimit returns the limit that c has until the exchange sets another.
func (c Count) defaultLimit() Limit {
	if counts[c].perSecond == noDefault {
		return Limit{}
	}
	return Limit{Limit: counts[c].perSecond, Period: Second, Action: counts[c].action}
}

func (c Count) String() string { return spell(countNames, c) }

// MarshalText spells the count.
func (c Count) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (c *Count) UnmarshalText(b []byte) (err error) {
	*c, err = parse[Count]("count", countNames, string(b))
	return err
}
