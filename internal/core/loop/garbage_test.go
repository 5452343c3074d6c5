package loop_test

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
	"github.com/mwrp/mwrp/ring"
)

func TestAGarbageSlotIsCountedAndSkipped(t *testing.T) {
	for name, garbage := range map[string]ring.Message{
		"no unit":       {D: 1},
		"unknown unit":  {C: 99, D: 1},
		"unknown other": {C: (99 << 32) | heap.A, D: 1},
		"no amount":     {C: heap.A},
		"two orders":    {C: heap.A, D: 2},
		"unknown count": {C: heap.A, D: (6 << layout.SlotCountShift) | 1},
		"unknown join":  {C: 99, D: layout.CountJoin << layout.SlotCountShift},
		"torn stamp":    {C: heap.A, D: (0xbad0 << 48) | 1},
	} {
		for victim := range uint64(3) {
			t.Run(name, func(t *testing.T) {
				r, g, _ := pair(t, 16)
				seat := r.Seats[0]
				for range 3 {
					g.Order(heap.A, 0, r.Wall, 0)
				}
				seat.Ring.Stage(seat.Head-1-victim, uint64(r.Wall), 0, garbage.C)
				seat.Ring.Commit(seat.Head-1-victim, garbage.D)
				for range 5 {
					r.Pass(100 * time.Millisecond)
					r.Run()
				}
				want(t, "skipped", r.Arena.Ledger.Seats[0].Skipped, 1)
				want(t, "count", r.Count(heap.A, rule.OrdersSimple), 4)
				want(t, "cursor", r.Table.Seats[0].Cursor, seat.Head)
			})
		}
	}
}

func TestAGarbageHeadLosesNothing(t *testing.T) {
	for _, garbage := range []uint64{0, 1 << 63, 1000, ^uint64(0), 9} {
		r, g, other := pair(t, 16)
		g.Order(heap.A, 0, r.Wall, 0)
		r.Seats[0].Head = garbage
		r.Do(rule.Command{Op: rule.OpEnable, Target: "A"})
		for range 3 {
			r.Pass(100 * time.Millisecond)
			r.Run()
		}
		for _, g := range []*gate.Gate{other, g, other} {
			for range 40 {
				want(t, "verdict", g.Order(heap.A, 0, r.Wall, 0), gate.Accepted)
			}
		}
		r.Run()
		want(t, "count", r.Count(heap.A, rule.OrdersSimple), 123)
	}
}

// Whatever one seat holds, the daemon serves the other, and a gate can open it.
func FuzzSeat(f *testing.F) {
	noise := make([]byte, 9000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, at := range []uint16{0, 128, 256, 384, 4096, 4096 + 16*32} {
		f.Add(at, noise)
		f.Add(at, bytes.Repeat([]byte{0xff}, 9000))
		f.Add(at, bytes.Repeat([]byte{1, 0, 0, 0, 0, 0, 0, 0}, 1000))
		f.Add(at, bytes.Repeat([]byte{1, 0, 0, 0, 0, 0, 1, 0}, 1000))
	}
	f.Fuzz(func(t *testing.T, at uint16, data []byte) {
		r, g, other := pair(t, 16)
		g.Order(heap.A, 0, r.Wall, 0)
		copy(r.SeatBytes[0][int(at)%len(r.SeatBytes[0]):], data)
		for seq := range uint64(40) {
			r.Pass(10 * time.Millisecond)
			other.Fill(heap.A, 0, 1, r.Wall, seq)
			r.Run()
			want(t, "the other engine's last event", r.Table.Seats[1].Seq, seq)
		}
		r.Do(rule.Command{Op: rule.OpEnable, Target: "A"})
		g.Order(heap.A, 0, r.Wall, 0)
		g = r.Up().Gate(0)
		g.Cross(heap.A, heap.B, 0, r.Wall, 0)
		g.Fill(heap.B, 0, 1, r.Wall, 0)
		g.NextDelete()
		r.Run()
	})
}
