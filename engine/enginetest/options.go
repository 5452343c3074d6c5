package enginetest

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// Options describe the exchange that a test starts with. With the zero value, any unit
// that an engine looks up trades alone on ISE, under the rule's default limits.
type Options struct {
	// Units is the units table. Without one, each target of Limits and Caps is a lone unit on ISE.
	Units []Unit
	// Limits and Caps are the rows of the limits table. One with a From is planned.
	Limits []Limit
	Caps   []Cap

	// Config is the text of an exchange.toml. Unless it says otherwise, orders count at any hour,
	// there is room for 256 units, and a ring has 4,096 slots. Its [journal] and [access] tables
	// have no effect.
	//
	// Leave its max_wait and the engine's MaxWait unset. A gate then waits up to a minute for a daemon that
	// is running, so a busy host causes no [engine.Unavailable], and a millisecond for one that is stopped.
	Config string

	// Time is where the test's clock starts. If it is zero, that is 10:00 on
	// Monday 25 July 2016 in the exchange's zone, so that every run is the same.
	Time time.Time
	// HostClock runs the daemon on the host's clock, for an engine that stamps its events with
	// [time.Now]. The test cannot move that clock, so give its limits long periods, such as
	// [engine.PeriodDay]. Unless Config names a time_zone, the exchange is put where it is about noon,
	// so that the day does not end.
	HostClock bool
}

// A Unit is a row of the units table. Only its Name is required.
type Unit struct {
	Name   string
	Member string
	Market string // "ISE", "GEMINI" or "MERCURY"; ISE if empty
	Group  string // that it counts with
	Owner  string // the clearing firm that owns Group, which may then span members
}

// The capacity of a test's daemon comes to a few megabytes.
const (
	smallUnits = 256
	smallRing  = 4096
)

// statedKeys are the keys of exchange.toml whose defaults differ in a test. Each is nil unless the text has it.
type statedKeys struct {
	TimeZone        any `toml:"time_zone"`
	CountOrdersFrom any `toml:"count_orders_from"`
	Capacity        struct {
		Units, Pool any
		RingSlots   any `toml:"ring_slots"`
	}
}

// config reads o.Config as mwrpd would, from a file that it writes in dir, and then fills in a test's defaults.
func (o *Options) config(dir string) (config.Config, error) {
	path := filepath.Join(dir, "exchange.toml")
	if err := os.WriteFile(path, []byte(o.Config), 0o600); err != nil {
		return config.Config{}, err
	}
	c, err := config.Load(path)
	if err != nil {
		return c, err
	}
	var stated statedKeys
	if err := toml.Unmarshal([]byte(sheet.Decode([]byte(o.Config))), &stated); err != nil {
		return c, err
	}
	if stated.TimeZone == nil && o.HostClock {
		c.Policy.TimeZone = zone.OfNoon(time.Now())
	}
	if stated.CountOrdersFrom == nil {
		c.Policy.CountOrdersFrom = 0
	}
	if stated.Capacity.Units == nil {
		c.Capacity.Units = smallUnits
	}
	if stated.Capacity.Pool == nil {
		c.Capacity.PoolBytes = config.MinPoolBytes(c.Capacity.Units)
	}
	if stated.Capacity.RingSlots == nil {
		c.Capacity.RingSlots = smallRing
	}
	c.Journal.Enabled, c.Access = false, config.Access{}
	return c, nil
}

// unitRows returns the units table.
func (o *Options) unitRows() (rows []rule.UnitRow, err error) {
	for _, u := range o.Units {
		market, err := rule.ParseMarket(cmp.Or(u.Market, rule.ISE.String()))
		if err != nil {
			return nil, fmt.Errorf("unit %q: %w", u.Name, err)
		}
		rows = append(rows, rule.UnitRow{Unit: u.Name, Member: u.Member, Market: market, Group: u.Group, Owner: u.Owner})
	}
	if len(rows) > 0 {
		return rows, nil
	}
	list := func(target string) {
		if !slices.ContainsFunc(rows, func(row rule.UnitRow) bool { return rule.SameName(row.Unit, target) }) {
			rows = append(rows, rule.UnitRow{Unit: target})
		}
	}
	for _, l := range o.Limits {
		list(l.Target)
	}
	for _, c := range o.Caps {
		list(c.Target)
	}
	return rows, nil
}
