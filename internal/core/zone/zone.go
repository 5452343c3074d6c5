// Package zone loads time zones from data that is built into the program.
//
// The zone decides when orders begin to count and when counts return to zero, so a
// daemon, its standby and a replay must agree on it. time.LoadLocation prefers
// $ZONEINFO and the host's files, even if time/tzdata is linked, and so cannot promise that.
//
// The data adds over 400 KB to a program, so nothing that an engine links imports this package.
package zone

import (
	"fmt"
	"maps"
	"sync/atomic"
	"time"

	"github.com/KarpelesLab/gotz"
)

// Version returns the IANA release of the data. The library does not export it, so
// a test holds this to the release that the library's data was built from.
func Version() string { return "2026a" }

// loaded is replaced and never changed, so that the hot thread can read it with no lock.
var loaded atomic.Pointer[map[string]*time.Location]

func init() { loaded.Store(&map[string]*time.Location{"": time.UTC, "UTC": time.UTC}) }

// Load returns the zone with an IANA name, and UTC for "". It refuses "Local", which is
// the host's choice. It reads no file and no environment, and is safe for concurrent use.
// A name that has been loaded before costs no lock and no allocation.
func Load(name string) (*time.Location, error) {
	for {
		known := loaded.Load()
		if loc, ok := (*known)[name]; ok {
			return loc, nil
		}
		loc, err := parse(name)
		if err != nil {
			return nil, err
		}
		more := maps.Clone(*known)
		more[name] = loc
		// If another goroutine has replaced the map, the next turn starts from that one.
		loaded.CompareAndSwap(known, &more)
	}
}

func parse(name string) (*time.Location, error) {
	z, err := gotz.Load(name)
	if err != nil {
		return nil, fmt.Errorf("unknown time zone %q: expected a name in IANA's release %s, such as America/New_York", name, Version())
	}
	// Location would ask the host about a zone with no data, but gotz.Load returns none except UTC.
	return z.Location()
}

// OfNoon names a zone in which t is between noon and one o'clock. A daemon that runs there for a demo or a test
// counts orders, and meets no midnight. The signs of these names are the reverse of the offsets.
func OfNoon(t time.Time) string { return fmt.Sprintf("Etc/GMT%+d", t.UTC().Hour()-12) }
