package match

import (
	"cmp"
	"container/list"
	"slices"

	"github.com/mwrp/mwrp/engine"
)

// Life says how long an order stays on the book.
type Life uint8

// The lives. One side of a quote rests and trades as an order does.
const (
	Day Life = iota
	GoodTillCancelled
	quoted
)

// An Order is a limit order.
type Order struct {
	Unit       *Unit
	Instrument *Instrument
	Side       engine.Side
	Price      int64
	Size       uint32 // what is left of it; 0 once it is filled, cancelled or rejected
	Life       Life

	place *list.Element // in its level's queue, while it rests
}

// An Instrument is an options series or a complex strategy, with its order book.
// Each is a class of its own.
type Instrument struct {
	Book engine.Book
	Legs uint32 // the contracts in one lot, every leg summed

	sides [2][]*level // by engine.Side, the best price last
}

// A level is the orders at one price, the oldest first.
type level struct {
	price int64
	queue list.List
}

// multiplier is the shares in one contract. Prices are in cents a share, so values are in cents.
const multiplier = 100

// contracts returns the contracts in so many lots.
func (in *Instrument) contracts(size uint32) uint64 { return uint64(size) * uint64(in.Legs) }

// value returns what so many lots are worth. A strategy's price is for one lot, and may be a credit.
func value(size uint32, price int64) uint64 {
	return uint64(size) * uint64(max(price, -price)) * multiplier
}

// Best returns the best price on one side, or engine.NoPrice.
func (in *Instrument) Best(side engine.Side) int64 {
	if o := in.first(side); o != nil {
		return o.Price
	}
	return engine.NoPrice
}

// first returns the order with price-time priority on one side, or nil.
func (in *Instrument) first(side engine.Side) *Order {
	levels := in.sides[side]
	if len(levels) == 0 {
		return nil
	}
	return levels[len(levels)-1].queue.Front().Value.(*Order)
}

// find returns where the level of o's price is, or would be.
func (in *Instrument) find(o *Order) (int, bool) {
	return slices.BinarySearchFunc(in.sides[o.Side], o.Price, func(l *level, price int64) int {
		return better(o.Side, l.price, price)
	})
}

func (in *Instrument) add(o *Order) {
	i, found := in.find(o)
	if !found {
		in.sides[o.Side] = slices.Insert(in.sides[o.Side], i, &level{price: o.Price})
	}
	o.place = in.sides[o.Side][i].queue.PushBack(o)
}

func (in *Instrument) remove(o *Order) {
	i, _ := in.find(o)
	queue := &in.sides[o.Side][i].queue
	queue.Remove(o.place)
	if queue.Len() == 0 {
		in.sides[o.Side] = slices.Delete(in.sides[o.Side], i, i+1)
	}
	o.place = nil
}

// better is above 0 if a is a more aggressive price than b on this side, and 0 if they are equal.
func better(side engine.Side, a, b int64) int {
	if side == engine.Buy {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(b, a)
}

func opposite(side engine.Side) engine.Side {
	if side == engine.Buy {
		return engine.Sell
	}
	return engine.Buy
}
