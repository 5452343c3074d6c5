package record

import "time"

// Rejections are orders and quotes that the engines refused, and that no earlier record has.
type Rejections struct {
	// An engine keeps no time with its tallies, so all that is known is that they came between From and To.
	// The two are on one date unless the daemon could not tell on which they came.
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// Units may be of several members.
	Units []UnitRejections `json:"units,omitempty"`
	// Incomplete says that there may have been more, since a seat's tallies were damaged.
	Incomplete bool `json:"incomplete,omitempty"`
}

// UnitRejections is one unit's part of a Rejections.
type UnitRejections struct {
	Unit   string `json:"unit"`
	Member string `json:"member,omitempty"`
	Rejected
}

// Rejected counts rejections by reason. All but Quotes count orders, and a cross is one for each side.
type Rejected struct {
	Limit       uint64 `json:"limit,omitempty"`       // a limit had blocked the unit
	Kill        uint64 `json:"kill,omitempty"`        // the Kill Switch had
	Unavailable uint64 `json:"unavailable,omitempty"` // the daemon did not answer in time
	Price       uint64 `json:"price,omitempty"`       // by price protection
	// Other counts those of an open unit: the order was above a cap, the other side of its cross
	// was refused, a delete was pending, or no table lists the unit. An engine tallies these together.
	Other  uint64 `json:"other,omitempty"`
	Quotes uint64 `json:"quotes,omitempty"` // quotes, whatever the cause
}

// Orders returns the number of orders, for any reason.
func (r Rejected) Orders() uint64 { return r.Limit + r.Kill + r.Unavailable + r.Price + r.Other }

// Add adds more to r.
func (r *Rejected) Add(more Rejected) {
	r.Limit += more.Limit
	r.Kill += more.Kill
	r.Unavailable += more.Unavailable
	r.Price += more.Price
	r.Other += more.Other
	r.Quotes += more.Quotes
}

// The values of Daemon.Tallies. A start with neither is that of a daemon which records no rejections.
const (
	// TalliesKept says that every rejection since the last start is on record, or is about to be.
	TalliesKept = "kept"
	// TalliesNew says that the engines' tallies begin here, so any that were not yet on record are lost.
	TalliesNew = "new"
)
