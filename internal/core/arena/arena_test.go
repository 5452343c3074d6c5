package arena

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

var small = Sizes{Capacity: rule.Capacity{Units: 2, RingSlots: 8, PoolBytes: rule.MinPoolBytes}, EventSlots: 2048, RecordBytes: 1024}

func newArena(t *testing.T) (*layout.Table, *Arena) {
	table, a, _ := newRegions(t)
	return table, a
}

func newRegions(t *testing.T) (*layout.Table, *Arena, []byte) {
	shape, size := small.Shape(1)
	table, err := layout.FormatTable(make([]byte, size), shape)
	if err != nil {
		t.Fatal(err)
	}
	MarkTable(table)
	mem := make([]byte, small.Bytes())
	a, err := Format(table, mem, small)
	if err != nil {
		t.Fatal(err)
	}
	a.Journal = 1
	return table, a, mem
}

// Whatever moves here needs a new Version. Package loop has the golden arena.
func TestOffsetsArePinned(t *testing.T) {
	got := ""
	for _, v := range []any{rule.Capacity{}, Sizes{}, Ledger{}, SeatState{}, Progress{}, Trailer{}, Roster{}, record.Reach{}, Tenancy{}, Account{}, Alarm{}, Latency{}, Spread{}, Memory{}, Unstated{}, Cancel{}, rule.Event{}, rule.Trigger{}, rule.Effect{}} {
		typ := reflect.TypeOf(v)
		got += fmt.Sprintln(typ.Name(), typ.Size())
		for f := range typ.Fields() {
			if f.Name != "_" {
				got += fmt.Sprintf("\t%d %s %v\n", f.Offset, f.Name, f.Type)
			}
		}
	}
	path := fmt.Sprintf("testdata/offsets-v%d.txt", Version)
	if want, _ := os.ReadFile(path); got != string(want) {
		t.Errorf("the layout differs from %s; it is now:\n%s", path, got)
	}
}

func TestOpenRefusesDamagedSizes(t *testing.T) {
	table, a, mem := newRegions(t)
	for _, field := range []*int{&a.Sizes.Units, &a.Sizes.PoolBytes, &a.Sizes.EventSlots, &a.Sizes.RecordBytes} {
		for _, garbage := range []int{0, *field * 2, math.MinInt, math.MaxInt} {
			*field = garbage
			if _, err := Open(mem, &table.Shape); err == nil {
				t.Errorf("%+v was accepted", a.Sizes)
			}
			a.Sizes = small
		}
	}
}

func TestATableTellsItsVersionFromDamage(t *testing.T) {
	table, _ := newArena(t)
	end := table.State[len(table.State)-16:]
	if err := CheckTable(table); err != nil || string(end) != "MWRPAREN\x02\x00\x00\x00\x00\x00\x00\x00" {
		t.Fatalf("the table ends in %q: %v", end, err)
	}
	for version, want := range map[byte]error{1: ErrFirstRelease, 3: ErrVersion} {
		end[8] = version
		if err := CheckTable(table); !errors.Is(err, want) || errors.Is(err, ErrFirstRelease) != (version == 1) {
			t.Errorf("version %d: %v", version, err)
		}
	}
	end[0]++
	if err := CheckTable(table); !errors.Is(err, errDamaged) {
		t.Errorf("overwritten: %v", err)
	}
}

// The listing of version 1 is what the first release's own types gave.
func TestTheFirstReleasesTrailerLiesAsItDid(t *testing.T) {
	listing, err := os.ReadFile("testdata/offsets-v1.txt")
	if err != nil {
		t.Fatal(err)
	}
	typ := reflect.TypeFor[firstTrailer]()
	_, fields, found := strings.Cut(strings.ToLower(string(listing)), fmt.Sprintln("trailer", typ.Size()))
	for f := range typ.Fields() {
		if !found || f.Name != "_" && !strings.Contains(fields, fmt.Sprintf("\t%d %s ", f.Offset, strings.ToLower(f.Name))) {
			t.Errorf("%s is at %d, in a trailer of %d bytes", f.Name, f.Offset, typ.Size())
		}
	}
}

func TestAReaderOfEventsGetsTheirOwnPositionsOrAGap(t *testing.T) {
	for _, c := range []struct {
		lag int
		gap bool
	}{{1, false}, {15, false}, {16, true}, {100, true}} {
		_, a := newArena(t)
		batch, buf := make([]rule.Event, 100), make([]rule.Event, 333)
		from, gap := uint64(0), false
		for range 5 {
			for range c.lag {
				for i := range batch {
					batch[i].Seq = a.Position + uint64(i)
				}
				a.Events.Put(a.Position, batch)
				a.Position += uint64(len(batch))
			}
			for from < a.Position {
				start, n := a.Events.Get(from, buf)
				for i, e := range buf[:n] {
					if e.Seq != start+uint64(i) {
						t.Fatalf("event %d came as %d", e.Seq, start+uint64(i))
					}
				}
				from, gap = start+uint64(n), gap || start != from
			}
		}
		if gap != c.gap {
			t.Errorf("%d batches behind: gap is %t", c.lag, gap)
		}
	}
}

func triggerEntry(id uint64) []byte {
	r := rule.Trigger{ID: id, Value: 7, Limit: rule.Limit{Limit: 6, Action: rule.Block}}
	return AppendTrigger(nil, &r, [5][]byte{[]byte("G"), []byte("A"), []byte("Acme"), nil, []byte("engine")})
}

func TestRecordsGoRoundTheQueue(t *testing.T) {
	_, a := newArena(t)
	q, seq, read := &a.Records, uint64(0), uint64(0)
	for range 50 {
		for entry := triggerEntry(seq + 1); q.Free(a.RecordHead) >= uint64(len(entry)); entry = triggerEntry(seq + 1) {
			seq++
			q.Put(a.RecordHead, seq, entry)
			a.RecordHead += uint64(len(entry))
		}
		if !q.Intact(a.RecordHead, seq) || q.Intact(a.RecordHead, seq+1) || q.Intact(a.RecordHead+1, seq) {
			t.Fatal("Sound does not tell the true end from others")
		}
		for _, r := range q.Get(read, 3, time.UTC) {
			read++
			if r.Seq != read || r.Kind != record.KindTrigger || r.Trigger.ID != read || r.Trigger.Member != "Acme" || r.Trigger.Engine != "engine" {
				t.Fatalf("record %d is %+v: %+v", read, r, r.Trigger)
			}
		}
		q.Release(read - 1)
	}
	if read != 150 {
		t.Fatalf("read %d records, want 150", read)
	}
}

// Any body comes out as one record with its number, and any bytes as a queue
// give no more records than they have room for.
func FuzzRecords(f *testing.F) {
	f.Add(triggerEntry(1))
	f.Add(triggerEntry(0)[:entryHeader+triggerSize+3])
	f.Add(Entry(&record.Record{Kind: record.KindCommand, Command: &rule.Command{Op: rule.OpEnable, Target: "A"}}))
	f.Add(append(make([]byte, entryHeader-1), "jnull"...))
	f.Fuzz(func(t *testing.T, data []byte) {
		q := RecordQueue{&Trailer{RecordHead: uint64(len(data))}, make([]byte, 1024)}
		copy(q.bytes, data)
		if n := len(q.Get(0, 1000, time.UTC)); n*entryHeader > len(data) {
			t.Fatalf("%d records came from %d bytes", n, len(data))
		}
		if len(data) < entryHeader || len(data) > len(q.bytes) {
			return
		}
		q.Put(0, 5, bytes.Clone(data))
		if got := q.Get(4, 10, time.UTC); len(got) != 1 || got[0].Seq != 5 || got[0].Kind == "" {
			t.Fatalf("got %+v, want record 5", got)
		}
	})
}
