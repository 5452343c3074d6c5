package conformance

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/testing/testenv"
	"github.com/mwrp/mwrp/shm"
)

// TestTwins gives two clients the same random calls, on two run directories in which
// the test plays an erratic daemon and a peer. With nothing running beside them the
// clients are deterministic, so their answers and every byte of their seats and leases must agree.
// This is what fails when a change to one client is not made in the other.
func TestTwins(t *testing.T) {
	all := clients()
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed-", seed), func(t *testing.T) {
			t.Parallel()
			one, other := newTwin(t, all[0], seed), newTwin(t, all[len(all)-1], seed)
			seen := map[string]bool{}
			for step := range 3000 {
				c := one.step()
				other.step()
				got, want := other.receive(), one.receive()
				if !slices.Equal(got, want) {
					t.Fatalf("step %d, %+v: the answers are %v, and Go's %v", step, c, got, want)
				}
				for name, mem := range one.written {
					if a, b := mem[shm.HeaderSize:], other.written[name][shm.HeaderSize:]; !bytes.Equal(a, b) {
						at := 0
						for a[at] == b[at] {
							at++
						}
						t.Fatalf("step %d, %+v: the %s differ at byte %d", step, c, name, shm.HeaderSize+at)
					}
				}
				for _, answer := range got {
					seen[strings.TrimSpace(answer)] = true
				}
			}
			for _, answer := range strings.Fields("accepted limit kill unavailable price delete-pending duplicate invalid all day quotes") {
				if !seen[answer] {
					t.Errorf("no call was answered %q, so the test has lost its reach", answer)
				}
			}
			if one.leases.Recalls == 0 {
				t.Error("no lease was recalled, so the test has lost its reach")
			}
		})
	}
}

const twinUnits, twinSlots = 5, 32

type twin struct {
	*driver
	*rand.Rand
	table   *layout.Table
	seats   [2]*layout.Seat // the client's, and the peer's
	annex   *layout.Annex
	leases  *layout.Leases
	written map[string][]byte // the regions that the client writes
	opened  bool
	seq     int64
}

func newTwin(t *testing.T, client string, seed uint64) *twin {
	dir, shape := testenv.RunDir(t), layout.NewShape(1, twinUnits, twinSlots)
	create := func(path string, format shm.Format, size uint64) []byte {
		region, err := shm.Create(path, format, int(size))
		must(t, err)
		must(t, region.Publish())
		t.Cleanup(func() { _ = region.Close() })
		return region.Bytes()
	}
	w := &twin{driver: startDriver(t, client, dir), Rand: rand.New(rand.NewPCG(seed, 0))}
	var err error
	w.table, err = layout.FormatTable(create(regions.TablePath(dir), regions.TableFormat, 2*shape.TotalsAt), shape)
	must(t, err)
	w.annex, err = layout.NewAnnex(layout.FormatSide(create(regions.AnnexPath(dir), regions.AnnexFormat, uint64(shape.AnnexSize())), &shape), &shape)
	must(t, err)
	w.written = map[string][]byte{"leases": create(regions.LeasesPath(dir), regions.LeasesFormat, uint64(shape.LeasesSize()))}
	w.leases, err = layout.NewLeases(layout.FormatSide(w.written["leases"], &shape), &shape)
	must(t, err)
	for _, k := range []int{1, 0} {
		w.written["seats"] = create(regions.SeatPath(dir, k), regions.SeatFormat, shape.SeatSize)
		w.seats[k], err = layout.FormatSeat(w.written["seats"], &shape)
		must(t, err)
	}
	w.table.Units, w.table.Active, w.table.Price = twinUnits, 1, layout.Price{Amount: 2, BasisPoints: 2500}
	w.table.Seats[0].Name.Set("twin")
	w.table.Seats[0].Session, w.table.Options = 1, layout.Leasing
	return w
}

// step changes the table at random, and sends a call.
func (w *twin) step() call {
	for w.IntN(2) == 0 {
		w.meddle(uint32(1 + w.IntN(twinUnits)))
	}
	c := w.draw()
	w.send(c)
	return c
}

func (w *twin) draw() call {
	if !w.opened {
		w.opened, w.seq = true, max(w.seq-w.Int64N(20), 0)
		return call{verb: "open", text: "twin", args: []int64{-1, w.Int64N(4) / 3}} // a wait below 0 ends at once
	}
	if w.IntN(80) == 0 {
		w.opened = false
		return call{verb: "close"}
	}
	rarely := func(odd, usual int64) int64 { return []int64{usual, odd}[w.IntN(30)/29] }
	unit := func() int64 { return rarely(w.Int64N(2)*(twinUnits+1), 1+w.Int64N(twinUnits)) }
	book, contracts := rarely(3, w.Int64N(3)), rarely(w.Int64N(1<<32), w.Int64N(6))
	calls := []call{
		{verb: "order", args: []int64{unit(), book}}, {verb: "order", args: []int64{unit(), book}},
		{verb: "cross", args: []int64{unit(), unit(), book}}, {verb: "fill", args: []int64{unit(), book, contracts}},
		{verb: "cross-fill", args: []int64{unit(), unit(), book, contracts}}, {verb: "curtail", args: []int64{unit()}},
		{verb: "quote", args: []int64{unit()}}, {verb: "price", args: []int64{unit(), w.Int64N(2), w.Int64N(40) - 20, w.Int64N(40) - 20}},
		{verb: "next"}, {verb: "ack", args: []int64{w.Int64N(4) / 3}}, {verb: "last"}, {verb: "sync"},
	}
	c := calls[w.IntN(len(calls))]
	c.times, c.seq, c.time = 1+w.Int64N(4), w.seq+1, w.seq*10
	w.seq += c.times
	return c
}

// meddle does one thing that a daemon or a peer might, though not in their order.
func (w *twin) meddle(unit uint32) {
	table, p := w.table, min(unit, 3) // the last three units are a group
	program, flag := &table.Programs[p], &table.Flags[unit]
	rarely := func(bits uint64) uint64 { return bits & w.Uint64() * uint64(w.IntN(5)/4) }
	switch w.IntN(14) {
	case 0, 1, 2:
		for k := range w.seats {
			w.consume(k, w.IntN(2*twinSlots))
		}
	case 3, 4:
		for j := range program.Ceilings {
			program.Ceilings[j] = *table.Total(p, j) + w.Uint64N(60) - 1 + rarely(1<<62) + uint64(p-1)*500
		}
	case 5, 6:
		*flag = (w.Uint64N(2) << layout.FlagEpochShift) | (uint64(p) << layout.FlagProgramShift) | rarely(layout.FlagUnit) | layout.FlagBooks*uint64(min(p-1, 1))
		*flag |= rarely(rarely(1 << 20))
		w.annex.Epoch = layout.CallWord((w.annex.Epoch>>layout.CallShift)+w.Uint64N(3), p)
	case 7:
		for range w.IntN(6) / 4 * w.IntN(8) {
			table.Deletes++
			table.Requests[1+w.IntN(twinUnits)][w.IntN(layout.DeleteKinds)], program.LastDelete = table.Deletes, table.Deletes
		}
		table.Seats[0].Arrival = rarely(table.Deletes)
	case 8:
		table.Options, table.Active = (layout.Leasing|layout.CheckPrice)^rarely(7), 1|(uint64(w.IntN(2))<<1)|rarely(rarely(4)) // the third seat has no file
		table.Heartbeat++
	case 9:
		program.Users = uint32(rarely(3))
		w.annex.CountFrom, w.annex.CountFromClock = int64(rarely(1<<20)), int64(w.Uint64N(2)<<62)
	case 10: // the peer takes a lease, as a client that may
		count, peer := w.IntN(layout.LeasedCounts), w.seats[1]
		w.leases.Until[1][p], w.leases.Credits[1][count][p] = w.leases.Programs[p].Begun+1, 5
		peer.Sums[p].Counts[count].Sent += 5
		peer.Session = layout.SessionLeases ^ rarely(layout.SessionLeases)
	case 11: // or recalls them, and may be held up before it is done
		recall := &w.leases.Programs[p]
		recall.Begun += uint32(rarely(1))
		recall.Done = recall.Begun - uint32(rarely(1))
		w.annex.Epoch += 1 << layout.CallShift
	default:
		peer, count := w.seats[1], w.Uint64N(layout.Counts)
		if peer.Head-table.Seats[1].Cursor < twinSlots {
			peer.Ring.Commit(peer.Head-1, (count<<layout.SlotCountShift)|1) // its latest send is always under way
			peer.Ring.Stage(peer.Head, 0, 0, uint64(unit))
			peer.Ring.Commit(peer.Head-twinSlots, (count<<layout.SlotCountShift)|1)
			peer.Sums[p].Counts[count].Sent++
			peer.Head++
		}
	}
}

// consume reads up to n slots of seat k.
func (w *twin) consume(k, n int) {
	status := &w.table.Seats[k]
	for range n {
		slot, ok := w.seats[k].Ring.Load(status.Cursor)
		if !ok {
			return
		}
		status.Cursor, status.Seq = status.Cursor+1, slot.B
		count := (slot.D >> layout.SlotCountShift) & 0xff
		for _, unit := range []uint32{uint32(slot.C), uint32(slot.C >> 32)} {
			*w.table.Total(min(unit, 3), int(layout.CounterOf(count, w.table.Flags[unit]))) += uint64(uint32(slot.D))
		}
	}
}
