package loop_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// The records must lead a recovery to the accounts that the daemon has, also once it has to forget some.
func TestTheOldestAccountIsForgottenOnRecord(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(1000, 60)).Up()
	var replayed store.Checkpoint
	var forgotten []string
	visit := func(name string) (last uint64) {
		g := new(gate.Gate)
		want(t, "error", g.Attach(r.Of(0), 0, r, gate.Options{Name: name}), nil)
		last = g.LastSeq()
		g.Order(heap.A, 0, r.Wall, last+7)
		r.Loop.Detach(0)
		for _, rec := range r.Arena.Records.Get(replayed.Seq, 100, time.UTC) {
			replayed.Seq = rec.Seq
			if rec.Engine == nil { // the day's first tick
				continue
			}
			replayed.NoteEngine(rec.Engine)
			if rec.Engine.Change == record.Forgotten {
				forgotten = append(forgotten, rec.Engine.Name)
			}
		}
		r.Arena.Records.Release(replayed.Seq)
		return last
	}
	for i := range record.MaxAway + 3 {
		visit(fmt.Sprint("e", i))
	}
	want(t, "the forgotten", fmt.Sprint(forgotten), "[e0 e1]")
	want(t, "the last number of one that is kept", visit("e2"), 7)
	want(t, "and of one that is not", visit("e0"), 0)

	s := r.Loop.NewSnapshot()
	r.Loop.Freeze(s)
	r.Loop.Thaw()
	want(t, "accounts with no seat", len(s.Away), record.MaxAway)
	want(t, "the accounts on record", fmt.Sprint(replayed.Seats, replayed.Away), fmt.Sprint(s.Seats, s.Away))
}

// A client of the first release does not look at what a seat holds before it takes it.
func TestASeatThatHoldsFillsIsNeitherTakenNorRetired(t *testing.T) {
	r := heap.NewRig(t, 8, heap.Settings(1000, 60)).Up()
	g, daemon := r.Gate(0), r.Loop
	r.Loop = nil
	for seq := range uint64(20) {
		g.Fill(heap.A, 0, 1, r.Wall, seq+1)
	}
	r.Loop = daemon
	r.Loop.Detach(0)
	want(t, "a newcomer's error", new(gate.Gate).Attach(r.Of(0), 0, r, gate.Options{Name: "other"}), gate.ErrNameTaken)
	_, err := r.Loop.Retire("engine0", nil)
	want(t, "the error", fmt.Sprint(err), "engine engine0 holds fills that are not yet counted: start it once more, so that it sends them")
	want(t, "its last number", r.Gate(0).LastSeq(), 20)
}
