package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A bookRig is a daemon with no threads and no recorder, so its records stay in their queue. The test plays the engines.
type bookRig struct {
	*daemon
	t testing.TB
}

func newBookRig(t testing.TB, units int) *bookRig {
	opt := Options{CPU: -1, InTest: true, Log: slog.New(slog.DiscardHandler), Config: config.Default()}
	dir := testenv.RunDir(t)
	opt.RunDir, opt.StateDir = filepath.Join(dir, "run"), filepath.Join(dir, "state")
	opt.Config.Capacity = rule.Capacity{Units: units, RingSlots: 64, PoolBytes: 1 << 20}
	opt.Config.Policy.TimeZone = zone.OfNoon(time.Now())
	r := &bookRig{&daemon{}, t}
	var err error
	r.dir, err = claim(&opt)
	r.must(err)
	r.Options = opt
	r.store, err = store.Open(opt.StateDir, opt.Config.Journal, -1)
	r.must(err)
	_, err = r.attach()
	r.must(err)
	t.Cleanup(func() {
		r.must(errors.Join(r.closeRegions(), r.store.Close()))
		r.dir.Close()
	})
	s := &rule.Settings{Policy: opt.Config.Policy}
	for i := range units {
		s.Units = append(s.Units, rule.UnitRow{Unit: fmt.Sprint("U", i+1), Member: "Acme"})
	}
	_, err = r.loop.Do(record.Record{Command: &rule.Command{Op: rule.OpSettings, Settings: s}})
	r.must(err)
	r.openRejections()
	r.must(r.publishRegions())
	return r
}

func (r *bookRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// reject has seat k's engine reject n orders of each unit up to last.
func (r *bookRig) reject(k, last int, n uint64) {
	seat := r.seats[k]
	seat.Session = 1
	for unit := 1; unit <= last; unit++ {
		seat.Tallies[unit].Rejected[layout.ReasonLimit] += n
		seat.Rejected[layout.ReasonLimit] += n
	}
}

// recorded returns the records that are in the queue, and the orders in them.
func (r *bookRig) recorded() (all []*record.Rejections, orders uint64) {
	for _, rec := range r.arena.Records.Get(0, math.MaxInt, time.UTC) {
		if rec.Kind == record.KindRejections {
			all = append(all, rec.Rejections)
			for _, u := range rec.Rejections.Units {
				orders += u.Orders()
			}
		}
	}
	return all, orders
}

func TestLookingForRejectionsAllocatesNothing(t *testing.T) {
	r := newBookRig(t, 100)
	r.reject(3, 100, 1)
	r.rejections.look()
	r.rejections.due = time.Now().Add(time.Hour)
	if n := testing.AllocsPerRun(20, r.rejections.look); n != 0 {
		t.Errorf("a look allocates %v times while nothing changes", n)
	}
	if n := testing.AllocsPerRun(20, func() { r.reject(3, 100, 1); r.rejections.look() }); n != 0 && !testenv.Race {
		t.Errorf("a look allocates %v times during a flood", n)
	}
}

func TestAFloodOfRejectionsWaitsItsTurn(t *testing.T) {
	const units = 1000
	r := newBookRig(t, units)
	before, sent := time.Now(), uint64(units)
	r.reject(0, units, 1)
	r.must(r.rejections.flush())
	if wait := r.rejections.due.Sub(before); wait < rejectionsWait+units*waitPerUnit {
		t.Errorf("the next record may come after %s", wait)
	}

	// While the disk takes nothing, they stop at half of the queue, and are not lost.
	for err := error(nil); !errors.Is(err, errRejectionsWait); sent += units {
		r.must(err)
		if sent > 100*units {
			t.Fatal("the queue never fills")
		}
		r.reject(0, units, 1)
		err = r.rejections.flush()
	}
	if q := &r.arena.Records; q.Free(r.arena.RecordHead) < q.Size()*2/5 || r.arena.Ledger.Lost != 0 {
		t.Errorf("%d of %d bytes are free, and %d records are lost", q.Free(r.arena.RecordHead), q.Size(), r.arena.Ledger.Lost)
	}
	_, first := r.recorded()
	r.arena.Records.Release(r.arena.RecordSeq)
	r.openRejections()
	r.must(r.rejections.flush())
	if _, rest := r.recorded(); first+rest != sent || rest == 0 {
		t.Errorf("%d and then %d are on record, of %d", first, rest, sent)
	}
}

func TestAKillBetweenTwoRecordsOfRejections(t *testing.T) {
	r := newBookRig(t, 100)
	r.reject(0, 100, 2)
	r.reject(9, 70, 1)
	b := r.rejections
	b.look()
	b.save()
	first := make([]int, unitsPerRecord)
	for i := range first {
		first[i] = i + 1
	}
	r.must(b.queue(first))

	if !r.openRejections() {
		t.Fatal("the account was not kept")
	}
	r.must(r.rejections.flush())
	if all, orders := r.recorded(); len(all) != 2 || orders != 270 {
		t.Errorf("%d records have %d orders, and should be 2 with 270", len(all), orders)
	}
}

func TestRejectionsOfTwoDatesAreKeptApart(t *testing.T) {
	r := newBookRig(t, 4)
	b, day := r.rejections, int64(24*time.Hour)
	r.reject(0, 1, 5)
	b.look()
	b.lookedAt, b.from, b.to = b.lookedAt-day, b.from-day, b.to-day
	r.reject(0, 1, 7) // since yesterday's last look
	b.look()
	r.reject(0, 1, 9)
	r.must(b.flush())
	all, _ := r.recorded()
	got, today := "", b.dateOf(b.lookedAt)
	for _, v := range all {
		got += fmt.Sprintf("%d from %d to %d; ", v.Units[0].Limit, rule.DateOf(v.From)-today, rule.DateOf(v.To)-today)
	}
	if want := "5 from -1 to -1; 7 from -1 to 0; 9 from 0 to 0; "; got != want {
		t.Errorf("the records have %s\nand should have %s", got, want)
	}
}

func TestOverwrittenTalliesAreNotBelieved(t *testing.T) {
	for _, garbage := range []uint64{0, 0xdeadbeefdeadbeef} {
		r := newBookRig(t, 4)
		r.reject(0, 2, 5)
		r.rejections.look()
		r.seats[0].Tallies[2].Rejected[layout.ReasonLimit] = garbage
		r.reject(0, 1, 1)
		r.rejections.look()
		r.reject(0, 2, 50)
		r.must(r.rejections.flush())
		if all, orders := r.recorded(); orders != 110 || !all[0].Incomplete {
			t.Errorf("with %#x, %d orders are on record in %+v", garbage, orders, all[0])
		}
	}
}

func TestGoldenAccountOfRejections(t *testing.T) {
	want := rejectionAccount{regions: 0x1122334455667788, seq: 41, lookedAt: 1469453403e9, incomplete: true, from: 1469453401e9, to: 1469453402e9}
	want.read[0], want.read[15] = []rejectionTally{{}, {399, 0, 0, 0, 0, 1}}, []rejectionTally{{}, {}, {0, 2, 3, 4, 5, 0}}
	want.owe(2, layout.ReasonQuote, 5)
	golden, err := os.ReadFile("testdata/rejections-v1")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := decodeAccount(golden, 2); err != nil || !reflect.DeepEqual(got, want) || !bytes.Equal(want.encode(nil), golden) {
		t.Errorf("the golden account is %+v, %v", got, err)
	}
	if _, err := decodeAccount(golden, 1); err == nil {
		t.Error("it was read for regions that lack one of its units")
	}
	for i := range golden {
		changed := bytes.Clone(golden)
		changed[i] ^= 1
		for _, b := range [][]byte{changed, golden[:i]} {
			if _, err := decodeAccount(b, 2); err == nil {
				t.Errorf("damage at byte %d was not noticed", i)
			}
		}
	}
}

func BenchmarkLookForRejections(b *testing.B) {
	const units = 10_000
	for _, busy := range []int{0, 1, layout.Seats} {
		b.Run(fmt.Sprint(busy, " seats reject"), func(b *testing.B) {
			r := newBookRig(b, units)
			r.rejections.due = time.Now().Add(time.Hour)
			for b.Loop() {
				for k := range busy {
					r.reject(k, 1, 1)
				}
				r.rejections.look()
			}
		})
	}
}
