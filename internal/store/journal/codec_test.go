package journal

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestUsualEventsAreWrittenAsAnyOthers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	number := func() uint32 {
		return []uint32{0, 1, 1, 2, 63, 64, 127, 128, 8191, 8192, 16_383, 16_384, rng.Uint32N(20_000), math.MaxUint32}[rng.IntN(14)]
	}
	rarely := func() uint32 { return number() * (rng.Uint32N(20) / 19) }
	var want []byte
	events, before := make([]rule.Event, 40_000), &rule.Event{}
	for i := range events {
		events[i] = rule.Event{
			Time: before.Time + int64(number()) - int64(rarely()) + (int64(rarely()) << 40), Seq: before.Seq + 1 + uint64(rarely()), Unit: number(), Contra: rarely(),
			Amount: number(), Count: rule.Count(rng.Uint32N(8) + rarely()), Marks: before.Marks + uint8(rarely()), Seat: before.Seat + uint16(rarely()),
		}
		if i >= len(events)/2 { // as from several engines, whose sequence numbers differ by any number of bits
			events[i].Seat, events[i].Marks = uint16(rng.IntN(16)), uint8(rng.IntN(2)<<3)
			events[i].Seq = before.Seq + uint64(int64(rng.Uint64())>>rng.IntN(64))
		}
		want, before = appendAny(want, before, &events[i]), &events[i]
	}
	got, decoded := encode(events), make([]rule.Event, len(events))
	if !bytes.Equal(got, want) {
		t.Error("the quick ways give different bytes")
	}
	if !decodeEvents(decoded, got) || !slices.Equal(decoded, events) {
		t.Error("the events do not come back as they were")
	}
}

func BenchmarkAppendEvents(b *testing.B) {
	b.Run("plain", func(b *testing.B) { benchmarkAppend(b, 0, 1) })
	b.Run("valued", func(b *testing.B) { benchmarkAppend(b, 12_500, 1) })
	b.Run("four engines", func(b *testing.B) { benchmarkAppend(b, 0, 4) })
}

func benchmarkAppend(b *testing.B, price uint64, engines int) {
	rng, events := rand.New(rand.NewPCG(1, 2)), make([]rule.Event, MaxEvents)
	seqs := [...]uint64{0, 5e6, 9e9, 70}
	for i := range events {
		seat := rng.IntN(engines)
		seqs[seat]++
		events[i] = rule.Event{Time: int64(i) * 1000, Seq: seqs[seat], Seat: uint16(seat), Unit: 1 + rng.Uint32N(1000), Amount: 1 + rng.Uint32N(5)/4*rng.Uint32N(100)}
		events[i].Value = uint64(events[i].Amount-1) * price
	}
	var buf []byte
	for b.Loop() {
		buf, _ = appendEvents(buf[:0], events)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(events)), "ns/event")
	b.ReportMetric(float64(len(buf))/float64(len(events)), "bytes/event")
}
