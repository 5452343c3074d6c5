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
			for step := range 6000 {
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
					seen[strings.TrimSpace(answer)], seen[c.verb+":"+firstWord(answer)] = true, true
				}
				for p := range twinUnits {
					seen["leased-value"] = seen["leased-value"] || one.leases.FurtherCredits[0][1][p] != 0
					seen["carried-out"] = seen["carried-out"] || slices.Max(one.leases.CarriedOut[0][p][:]) > one.seats[0].Acked
					seen["deferred-kill"] = seen["deferred-kill"] || one.leases.DeferredKills[0][p] != [2]uint16{}
					seen["deferred-value"] = seen["deferred-value"] || one.seats[0].Tallies[p].Fills.Value != 0
				}
			}
			for outcome := range strings.FieldsSeq(twinReach) {
				if !seen[outcome] {
					t.Errorf("no call led to %q, so the test has lost its reach", outcome)
				}
			}
			if one.leases.Recalls == 0 {
				t.Error("no lease was recalled, so the test has lost its reach")
			}
		})
	}
}

func firstWord(answer string) string {
	word, _, _ := strings.Cut(answer, " ")
	return strings.TrimSuffix(word, ":")
}

// twinReach is what each run must come upon: answers, answers to one kind of call, and four states of the memory.
const twinReach = `accepted limit kill unavailable price delete-pending duplicate invalid unlisted all day quotes
	order-sized:cap cross-sized:cap modify:cap modify:unavailable reduce:accepted reduce:limit leased-value deferred-value
	kill:pending kill:error why:blocked why:unlisted notice:missed notice:warning notice:released carried-out deferred-kill`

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
	if book == 3 {
		book += contracts % 4 // none of these exists
	}
	figure := func() int64 { return rarely(-1, rarely(w.Int64N(2*layout.MaxValue), w.Int64N(12))) } // -1 is not stated
	calls := []call{
		{verb: "order", args: []int64{unit(), book}}, {verb: "order", args: []int64{unit(), book}},
		{verb: "cross", args: []int64{unit(), unit(), book}}, {verb: "fill", args: []int64{unit(), book, contracts}},
		{verb: "cross-fill", args: []int64{unit(), unit(), book, contracts}}, {verb: "curtail", args: []int64{unit()}},
		{verb: "quote", args: []int64{unit()}}, {verb: "price", args: []int64{unit(), w.Int64N(2), w.Int64N(40) - 20, w.Int64N(40) - 20}},
		{verb: "order-sized", args: []int64{unit(), book, figure(), figure()}},
		{verb: "cross-sized", args: []int64{unit(), unit(), book, figure(), figure()}},
		{verb: "modify", args: []int64{unit(), figure(), figure()}}, {verb: "reduce", args: []int64{unit()}},
		{verb: "fill-valued", args: []int64{unit(), book, contracts, figure()}},
		{verb: "cross-fill-valued", args: []int64{unit(), unit(), book, contracts, figure()}},
		{verb: "next"}, {verb: "ack", args: []int64{w.Int64N(4) / 3}}, {verb: "last"}, {verb: "sync"},
		{verb: "next"}, {verb: "ack-only", args: []int64{w.Int64N(4)}}, {verb: "why", args: []int64{unit()}}, {verb: "caps", args: []int64{unit()}},
		{verb: "fill-valued", args: []int64{unit(), book, contracts, figure()}},
		{verb: "notice"}, {verb: "kill", args: []int64{unit(), w.Int64N(7)}},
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
	switch w.IntN(18) {
	case 0, 1, 2:
		if w.seq%1000 >= 850 {
			return // the daemon is held up, so that the ring fills
		}
		for k := range w.seats {
			w.consume(k, w.IntN(2*twinSlots))
		}
	case 3, 4:
		for j := range layout.Sums {
			total := *w.annex.Total(table, p, j)
			*w.annex.Ceiling(table, p, j) = total + w.Uint64N(60) - 1 + rarely(1<<62) + uint64(p-1)*500
			w.annex.Programs[p].PlannedCeilings[j] = total + w.Uint64N(60*uint64(p*p)) - 1
		}
	case 5, 6:
		*flag = (w.Uint64N(2) << layout.FlagEpochShift) | (uint64(p) << layout.FlagProgramShift) | rarely(layout.FlagUnit) | layout.FlagBooks*uint64(min(p-1, 1))
		*flag |= rarely(rarely(1<<20)) | rarely(layout.FlagUnlisted) | (w.Uint64() & layout.FlagExtras &^ layout.FlagUnlisted)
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
		further, amount := w.IntN(layout.Further), w.Uint64N(30)
		w.leases.FurtherCredits[1][further][p] = amount
		peer.Sums[p].Further[further] += amount
		peer.Session = layout.SessionLeases ^ rarely(layout.SessionLeases)
	case 11: // or recalls them, and may be held up before it is done
		recall := &w.leases.Programs[p]
		recall.Begun += uint32(rarely(1))
		recall.Done = recall.Begun - uint32(rarely(1))
		w.annex.Epoch += 1 << layout.CallShift
	case 12:
		w.annex.Modify = w.Uint64N(3)
		w.annex.Programs[p].From, w.annex.Programs[p].FromClock = w.soon(), int64((1<<62)^rarely(1<<62))
	case 13:
		caps := &w.annex.Caps[unit]
		caps.Version++
		for i := range layout.CapSteps {
			caps.Copies[caps.Version%2][i] = layout.CapStep{Until: w.soon(), Quantity: w.cap(), Value: w.cap()}
		}
		w.annex.Clearances[unit] = caps.Copies[caps.Version%2][0]
	case 14, 15:
		w.notify(unit)
	default:
		w.peerSends(unit, p)
	}
}

// notify publishes some notices, which may lap the client. A few are left half written.
func (w *twin) notify(unit uint32) {
	for range 1 + w.IntN(8)/7*w.IntN(20) {
		w.annex.NextNotice = max(w.annex.NextNotice, 1)
		n := layout.Notice{
			Number: w.annex.NextNotice * uint64(min(w.IntN(30), 1)), Unit: unit, Kind: 1 + w.Uint32N(layout.NoticeExceeded),
			Count: w.Uint32N(12), Action: w.Uint32N(6), Trigger: w.Uint64N(9), Time: w.soon(), Value: w.Uint64(), Limit: w.Uint64(), Period: w.Int64(),
		}
		*w.annex.Notice(w.annex.NextNotice), w.annex.Standings[unit][w.IntN(2)] = n, n
		w.annex.NextNotice++
	}
}

// soon returns a stamp that the calls have just passed, or are about to.
func (w *twin) soon() int64 { return (w.seq + w.Int64N(300) - 20) * 10 }

func (w *twin) cap() uint64 { return []uint64{layout.NotStated, 4 + w.Uint64N(10)}[w.IntN(2)] }

// peerSends has the peer publish one event and stage the next, so that its latest send is always under way.
func (w *twin) peerSends(unit, p uint32) {
	peer, count, value := w.seats[1], w.Uint64N(layout.Counts), w.Uint64N(30)
	if peer.Head-w.table.Seats[1].Cursor >= twinSlots {
		return
	}
	word := ((layout.MarkStated * w.Uint64N(2)) << layout.SlotMarksShift) | (count << layout.SlotCountShift) | 1
	peer.Ring.Commit(peer.Head-1, word)
	w.leases.Values[1][peer.Head%twinSlots] = layout.ValueSet + value - 3 // a few are damaged
	peer.Ring.Stage(peer.Head, 0, 0, uint64(unit))
	peer.Ring.Commit(peer.Head-twinSlots, word)
	peer.Sums[p].Counts[count].Sent++
	if layout.IsFill(count) {
		peer.Sums[p].Further[0]++
		peer.Sums[p].Further[1] += value
	}
	peer.Head++
}

// consume reads up to n slots of seat k.
func (w *twin) consume(k, n int) {
	status := &w.table.Seats[k]
	for range n {
		slot, ok := w.seats[k].Ring.Load(status.Cursor)
		if !ok {
			return
		}
		value, _ := layout.ValueOf(w.leases.Values[k][status.Cursor%twinSlots])
		status.Cursor, status.Seq = status.Cursor+1, slot.B
		count := (slot.D >> layout.SlotCountShift) & 0xff
		if count == layout.CountKill {
			continue
		}
		for _, unit := range []uint32{uint32(slot.C), uint32(slot.C >> 32)} {
			*w.table.Total(min(unit, 3), int(layout.CounterOf(count, w.table.Flags[unit]))) += uint64(uint32(slot.D))
			if totals := &w.annex.Programs[min(unit, 3)].Totals; layout.IsFill(count) && w.table.Flags[unit]&layout.FlagFurther != 0 {
				totals[0], totals[1] = totals[0]+1, totals[1]+value
			}
		}
	}
}
