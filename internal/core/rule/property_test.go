package rule_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// These are the properties that the daemon relies on. They hold under every
// command, late events and shadow mode, which the model does not know.

// published is what engines may know: each unit's gate, and the highest ceiling
// of each counter since its program was last listed as changed.
type published struct {
	gates    map[uint32]rule.UnitState
	ceilings map[rule.Place]uint64
	// What holds instead from a program's time in tightens on, if that is not 0.
	planned  map[rule.Place]uint64
	tightens map[uint32]int64
}

// ceilingAt returns the ceiling that an engine would keep to at a time.
func (pub *published) ceilingAt(i rule.Place, t int64) uint64 {
	if from := pub.tightens[i.Program]; from != 0 && t >= from {
		return pub.planned[i]
	}
	return pub.ceilings[i]
}

func (pub *published) update(r *rig) {
	listed := r.Changes().Programs
	for u := uint32(1); u <= r.Units(); u++ {
		gate := r.UnitState(u)
		changed := slices.Contains(listed, gate.Program)
		if gate != pub.gates[u] && !changed {
			r.t.Fatalf("unit %d went from %+v to %+v, and its program is not listed", u, pub.gates[u], gate)
		}
		pub.gates[u] = gate
		pub.tightens[gate.Program] = r.Tightens(gate.Program)
		for k := range rule.Counter(rule.NumSums) {
			i := rule.Place{Program: gate.Program, Counter: k}
			if (int64(r.Ceiling(i)-pub.ceilings[i]) < 0 || int64(r.PlannedCeiling(i)-pub.planned[i]) < 0) && !changed {
				r.t.Fatalf("ceiling %v fell from %d to %d, and its program is not listed", i, pub.ceilings[i], r.Ceiling(i))
			}
			pub.ceilings[i], pub.planned[i] = r.Ceiling(i), r.PlannedCeiling(i)
		}
	}
	r.ClearChanges()
}

// Since a ceiling never falls unless its program is listed, an engine that
// misses an entry of Changes.Counters holds one that is too low, never too high.
func TestNoBreachAtOrBelowAPublishedCeiling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, _, now := drawRig(t)
		pub := published{map[uint32]rule.UnitState{}, map[rule.Place]uint64{}, map[rule.Place]uint64{}, map[uint32]int64{}}
		pub.update(r)
		for range 40 {
			o := drawRound(t, &now, &r.View)
			if o.command != nil {
				_, _ = o.play(r)
				r.idle(10)
				r.Commit()
				pub.update(r)
			}
			for _, e := range o.events {
				for _, rec := range r.apply(e) {
					counter, _ := rec.Count.CounterOn(r.Unit(rec.Unit).Market)
					i := rule.Place{Program: rec.Program, Counter: counter}
					if rec.ID != 0 && !rec.Shadow && rec.Limit.Action != rule.Notify && int64(r.Total(i)-pub.ceilingAt(i, rec.Time)) <= 0 {
						t.Fatalf("%+v came at total %d, within ceiling %d", rec, r.Total(i), pub.ceilingAt(i, rec.Time))
					}
				}
				pub.update(r)
			}
		}
	})
}

func TestRestoredOrRestartedMachineBehavesTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, settings, now := drawRig(t)
		twin := configured(t, small, settings)
		for range 30 {
			switch pick(t, "twin", "", "restore", "restart", "sweep") {
			case "restore":
				dump := twin.Dump(nil)
				twin = newRig(t, rule.Capacity{Units: small.Units, PoolBytes: rule.MinPoolBytes * 2})
				must(t, twin.Restore(dump))
			case "restart":
				twin.restart()
			case "sweep":
				twin.idle(rule.MaxBatch)
				twin.Commit()
			}
			o := drawRound(t, &now, &r.View)
			play := func(r *rig) string {
				out, err := o.play(r)
				return fmt.Sprintf("%+v %v\n%+v\n%s", out, err, r.commit(), describe(&r.View))
			}
			sameLines(t, "the twin", play(twin), play(r))
		}
	})
}

func TestOnlyEnableOpensAndRefusalsChangeNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, _, now := drawRig(t)
		for range 40 {
			o, before := drawRound(t, &now, &r.View), r.SortedDump()
			var gates []rule.UnitState
			for u := range r.Units() {
				gates = append(gates, r.UnitState(u+1))
			}
			_, err := o.play(r)
			r.Commit()
			if err != nil && !bytes.Equal(before, r.SortedDump()) {
				t.Fatalf("%+v was refused (%v) and changed the state", o.command, err)
			}
			for u, was := range gates {
				is := r.UnitState(uint32(u + 1))
				opened := is.State < was.State || was.QuotesRemoved && !is.QuotesRemoved
				if opened && (o.command == nil || o.command.Op != rule.OpEnable) {
					t.Fatalf("unit %d went from %+v to %+v", u+1, was, is)
				}
			}
		}
	})
}

func TestApplyingTheSettingsInForceChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, _, now := drawRig(t)
		for range 20 {
			_, _ = drawRound(t, &now, &r.View).play(r)
			r.Commit()
			r.mustDo(rule.Command{Op: rule.OpTick, Time: r.Clock()}) // for a plan that a step of the wall clock has passed
			before, s := describe(&r.View), r.Settings()
			r.mustDo(rule.Command{Op: rule.OpSettings, Settings: &s})
			sameLines(t, "after the same settings", describe(&r.View), before)
		}
	})
}

func TestSnapshotIsTheStateAtFreeze(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, _, now := drawRig(t)
		rounds := func() {
			for range rapid.IntRange(0, 15).Draw(t, "rounds") {
				_, _ = drawRound(t, &now, &r.View).play(r)
				r.idle(10)
				r.Commit()
			}
		}
		rounds()
		want, snapshot := r.SortedDump(), r.log.NewSnapshot(small.StateBytes())
		r.log.Freeze(snapshot)
		torn := make([]byte, r.Extent())
		for at, piece := 0, len(torn)/3+1; at < len(torn); at += piece {
			rounds()
			copy(torn[at:min(at+piece, len(torn))], r.mem[at:])
		}
		r.log.Thaw()
		if !snapshot.Repair(torn) {
			t.Fatal("the snapshot overflowed")
		}
		if !bytes.Equal(rule.NewView(torn, small).SortedDump(), want) {
			t.Fatal("the repaired copy differs from the state at Freeze")
		}
	})
}

func TestKillBeforeCommitLosesOnlyThatRound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, _, now := drawRig(t)
		for range 30 {
			o, before := drawRound(t, &now, &r.View), r.SortedDump()
			play := func() []byte {
				_, _ = o.play(r)
				r.idle(rule.MaxBatch)
				return r.SortedDump()
			}
			after := play()
			if !bytes.Equal(r.restart().SortedDump(), before) {
				t.Fatalf("rolling back %+v did not give the last commit", o.command)
			}
			if !bytes.Equal(play(), after) {
				t.Fatalf("playing %+v again gave another state", o.command)
			}
			r.Commit()
		}
	})
}
