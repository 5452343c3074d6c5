package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// rejections is what a venue's log says of them.
type rejections struct {
	units      map[string]record.Rejected
	records    []*record.Rejections
	incomplete bool
	tallies    string // of the last start
}

func (v *venue) rejections() (all rejections) {
	v.Helper()
	log, err := store.Dir(v.state).OpenLog()
	v.must(err)
	defer log.Close()
	all.units = map[string]record.Rejected{}
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindStart, record.KindRejections}}}
	v.must(log.Each(q, func(r *record.Record) error {
		if r.Kind == record.KindStart {
			all.tallies = r.Daemon.Tallies
			return nil
		}
		all.records, all.incomplete = append(all.records, r.Rejections), all.incomplete || r.Rejections.Incomplete
		for _, u := range r.Rejections.Units {
			sum := all.units[u.Unit]
			sum.Add(u.Rejected)
			all.units[u.Unit] = sum
		}
		return nil
	}, func(h audit.Hole) error { v.Fatal(h); return nil }))
	return all
}

// hasRejected expects so many of A's orders on record, and this word in the last start's.
func (v *venue) hasRejected(n uint64, tallies string) rejections {
	v.Helper()
	all := v.rejections()
	if got := all.units["A"]; got != (record.Rejected{Limit: n}) || all.tallies != tallies {
		v.Fatalf("A has %+v on record with the tallies %q, and should have %d by a limit with them %q", got, all.tallies, n, tallies)
	}
	return all
}

func TestEachRejectionIsRecordedOnce(t *testing.T) {
	v := newVenue(t).start().trade()
	v.hasRejected(1, record.TalliesNew)

	v.send("A", 20, engine.Limit)
	v.daemon.Kill()
	v.send("A", 300, engine.Limit)
	v.start().sync()
	v.hasRejected(321, record.TalliesKept)

	v.send("A", 4000, engine.Limit)
	v.stop()
	v.hasRejected(4321, record.TalliesKept)

	// The last tallies of the old regions are read before they go.
	v.send("A", 50000, engine.Limit)
	v.configure("[capacity]\nunits = 128\npool = \"1MiB\"\n")
	v.start().mustBeReplaced()
	v.open(venuePatience).send("A", 600000, engine.Limit)

	other := v.join(engine.Options{Name: "other"})
	v.gate, other = other, v.gate
	defer other.Close()
	v.ctl("kill B --reason drill", 0, "")
	v.send("B", 7, engine.Kill)
	v.send("A", 1, engine.Limit)
	v.sync()
	all := v.hasRejected(654322, record.TalliesKept)
	if all.units["B"] != (record.Rejected{Kill: 7}) || all.incomplete || len(all.records) > 20 {
		t.Errorf("B has %+v, in %d records of which one is incomplete: %t", all.units["B"], len(all.records), all.incomplete)
	}

	// After a reboot the log keeps them, and says that any later ones are lost.
	v.daemon.Kill()
	v.closeGate()
	v.must(os.RemoveAll(v.run))
	v.start().ctl("verify", 0, "")
	v.hasRejected(654322, record.TalliesNew)
	v.ctl("backup "+v.path("backup"), 0, "")
	v.ctl("verify --state-dir "+v.path("backup"), 0, "")
}

func TestRejectionsGoToTheMemberThatTheUnitThenHad(t *testing.T) {
	v := newVenue(t).start().trade()
	v.daemon.Kill()
	v.send("A", 398, engine.Limit)
	v.write("units.csv", strings.Replace(venueUnits, "A,Acme", "A,Birch", 1))
	v.start().send("A", 7, engine.Limit)
	v.sync()
	byMember := map[string]uint64{}
	for _, r := range v.rejections().records {
		byMember[r.Units[0].Member] += r.Units[0].Limit
	}
	if byMember["Acme"] != 399 || byMember["Birch"] != 7 {
		t.Errorf("the members have %v", byMember)
	}
}

func TestRejectionsInAWipedSeat(t *testing.T) {
	v := newVenue(t).start().trade()
	v.closeGate()
	v.must(os.Truncate(regions.SeatPath(v.run, 0), 0))
	v.awaitAlarm("garbage", true)
	v.open(venuePatience).send("A", 1, engine.Limit)
	v.sync()
	if !v.hasRejected(2, record.TalliesNew).incomplete {
		t.Error("no record says that some may be lost")
	}
}

func TestRejectionsAreNotRecordedAgainWithoutTheirAccount(t *testing.T) {
	v := newVenue(t).start().trade()
	v.daemon.Kill()
	v.must(os.WriteFile(filepath.Join(v.run, "rejections"), []byte("garbage"), 0o600))
	v.start().send("A", 10, engine.Limit)
	v.sync()
	v.hasRejected(11, record.TalliesNew)
}

func TestRejectionsKeepToTheEventsDates(t *testing.T) {
	v := newVenue(t)
	v.clock = "events"
	v.start().trade()
	at, seq := v.next()
	at += int64(24 * time.Hour)
	if v.gate.Order(v.unit("BIG"), engine.Simple, at, seq) != engine.Accepted || v.gate.Order(v.unit("A"), engine.Simple, at, seq+1) != engine.Limit {
		t.Fatal("the block did not outlast the night")
	}
	v.sync()
	for i, r := range v.hasRejected(2, record.TalliesNew).records {
		if r.From.Day() != 25+i || r.To.Day() != 25+i || len(r.Units) != 1 {
			t.Errorf("record %d is %+v", i, r)
		}
	}
}
