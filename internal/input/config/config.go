// Package config reads exchange.toml: what the exchange decides for all members.
// The file may be UTF-8, UTF-16 or Windows-1252, with any line ends.
package config

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Config is the content of exchange.toml, with defaults filled in.
type Config struct {
	Policy rule.Policy

	// MaxWait bounds how long an engine waits for the daemon. If it is 0 the daemon chooses.
	MaxWait time.Duration
	// FailOpen accepts, instead of rejecting, an order that the daemon did not clear in time.
	FailOpen bool

	// PriceAmount and PriceBasisPoints set limit order price protection, which
	// applies only if PriceProtection is set. The amount is in the engine's price unit.
	PriceProtection  bool
	PriceAmount      int64
	PriceBasisPoints uint32

	Capacity rule.Capacity
	Journal  Journal
	Access   Access
	FIX      FIX
}

// FIX says how a FIX log is read. A value is price × PriceScale × quantity × multiplier.
type FIX struct {
	Multiplier int64 // the contract multiplier where a message has no tag 231
	PriceScale int64 // how many of the exchange's money units a price of 1 is
	OnBehalfOf bool  // a unit is tag 115 or 128, where a message has one, and not the session's CompID
}

// Journal says how the record of events is kept.
type Journal struct {
	Enabled            bool
	SegmentBytes       int64
	MaxBytes           int64
	MaxAge             time.Duration
	SyncInterval       time.Duration
	CheckpointInterval time.Duration
}

// Access says who may do what.
type Access struct {
	EngineGroup        string // Unix group of the engines; empty: the daemon's own user only
	OperatorGroup      string // Unix group of the operators; empty: the daemon's own user only
	ConsoleUser        string // the Unix user whose word on an account is taken; empty: the daemon's own
	RequireRequestedBy bool   // an enable must name who at the member asked for it
	TwoPersonEnable    bool
}

// MinPoolBytes is the smallest pool that leaves room for every count of so many units.
func MinPoolBytes(units int) int { return max(1<<20, units*4096) }

// Default returns the configuration of an empty exchange.toml.
func Default() Config {
	return Config{
		Policy:   rule.DefaultPolicy(),
		Capacity: rule.Capacity{Units: 16_384, PoolBytes: 64 << 20, RingSlots: 1 << 16},
		Journal: Journal{
			Enabled:            true,
			SegmentBytes:       64 << 20,
			MaxBytes:           16 << 30,
			MaxAge:             7 * 24 * time.Hour,
			SyncInterval:       50 * time.Millisecond,
			CheckpointInterval: time.Minute,
		},
		FIX: FIX{Multiplier: 100, PriceScale: 1},
	}
}
