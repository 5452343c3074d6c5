package regions

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// golden returns a region of testdata/v1. A daemon made them, with a limit of 100 orders a day
// for BD1, and was killed after the C++ example had run. Its private state was then cut out.
func golden(t testing.TB, name string) []byte {
	packed, err := os.ReadFile(filepath.Join("testdata/v1", name+".gz"))
	must(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	mem, err := io.ReadAll(r)
	must(t, err)
	return mem
}

func TestOpensVersion1(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	must(t, os.Mkdir(dir, 0o700))
	must(t, os.WriteFile(TablePath(dir), golden(t, "table"), 0o600))
	must(t, os.WriteFile(SeatPath(dir, 0), golden(t, "seat-00"), 0o600))
	region, table, err := OpenTable(dir, false)
	must(t, err)
	defer region.Close()
	region, seat, err := OpenSeat(dir, 0, table, false)
	must(t, err)
	defer region.Close()

	flag, status := table.Flags[1], &table.Seats[0]
	p := layout.ProgramOf(flag)
	last, published := seat.Ring.Load(seat.Head - 1)
	for _, c := range []struct {
		what      string
		got, want any
	}{
		{"unit", table.Names[1].String(), "BD1"}, {"state", flag & layout.FlagState, 3}, {"books", layout.BooksOf(flag), 3},
		{"orders", *table.Total(p, layout.CountOrders), 101}, {"contracts", *table.Total(p, layout.CountContracts), 10},
		{"users", table.Programs[p].Users, 1}, {"requests", table.Requests[1], layout.Deletes{1}}, {"max_wait", table.MaxWait, 1_000_000},
		{"status", status.Name.String(), "example"}, {"cursor", status.Cursor, 103}, {"seq", status.Seq, 102},
		{"engine", seat.Name.String(), "example"}, {"acked", seat.Acked, 1}, {"sent", seat.Sums[p].Counts[layout.CountOrders].Sent, 101},
		{"rejected", seat.Tallies[1].Rejected[layout.ReasonLimit], 1}, {"last slot", fmt.Sprint(published, last.B, last.C, last.D), "true 102 1 1"},
	} {
		if fmt.Sprint(c.got) != fmt.Sprint(c.want) {
			t.Errorf("%s is %v, want %v", c.what, c.got, c.want)
		}
	}
}

// The side files came later than that table, so they have one of their own, with room for 12 units. At noon UTC, an hour before
// orders counted, two engines had each sent a fill for A and one for B. The first had then sent a fill above B's limit, and so recalled
// the leases on that. A had a limit on notional and a cap of 50, and for 14:00 a cap of 20 and a limit of 30 trades.
// A third unit had been killed twice, for its orders and its quotes, and the second engine had carried out only the later request.
func TestOpensVersion1OfTheSideFiles(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(AnnexPath(dir), golden(t, "annex"), 0o600))
	must(t, os.WriteFile(LeasesPath(dir), golden(t, "leases"), 0o600))
	table := &layout.Table{Header: &layout.Header{Shape: layout.NewShape(layout.SideTable(golden(t, "annex")), 12, 64)}}
	region, annex, err := OpenAnnex(dir, table, false)
	must(t, err)
	defer region.Close()
	region, leases, err := OpenLeases(dir, table)
	must(t, err)
	defer region.Close()

	const a, b, killed = 1, 2, 3
	two := time.Date(2016, 7, 25, 14, 0, 0, 0, time.UTC).UnixNano()
	noon := two - int64(2*time.Hour) + 2 // each engine had waited a nanosecond to attach
	further, caps := &annex.Programs[a], &annex.Caps[a]
	for _, c := range []struct {
		what      string
		got, want any
	}{
		{"epoch", annex.Epoch, layout.CallWord(12, b)}, {"recalls", leases.Recalls, layout.CallWord(1, b)}, {"modify", annex.Modify, 1},
		{"start", time.Unix(0, annex.CountFrom).UTC(), "2016-07-25 13:00:00 +0000 UTC"}, {"start on the host", time.Duration(annex.CountFromClock), "2h0m0s"},
		{"A's recall", leases.Programs[a], layout.Recall{}}, {"B's recall", leases.Programs[b], layout.Recall{Begun: 1, Done: 1}},
		{"until", leases.Until[0][:3], []int{0, 1, 1}}, {"lease on contracts", leases.Credits[1][layout.CountContracts][a], 5858},
		{"lease on notional", leases.FurtherCredits[1][1][a], 57988281250}, {"value", leases.Values[1][0] - layout.ValueSet, 5_000_000_000},
		{"totals", further.Totals, []int{2, 10_000_000_000}}, {"ceiling of notional", further.Ceilings[1], 1_000_000_000_000},
		{"clearance", annex.Clearances[a], layout.CapStep{Until: two - layout.PlanLead, Quantity: 50, Value: layout.NotStated}},
		{"plan", further.From, two - layout.PlanLead}, {"planned ceiling of trades", further.PlannedCeilings[layout.SumTrades], 32},
		{"caps", caps.Copies[caps.Version%2][:2], []layout.CapStep{{Until: two, Quantity: 50, Value: layout.NotStated}, {Until: math.MaxInt64, Quantity: 20, Value: layout.NotStated}}},
		{"next notice", annex.NextNotice, 4}, {"first notice", *annex.Notice(1), layout.Notice{Number: 1, Unit: killed, Kind: layout.NoticeDeleted, Count: 9, Action: 3, Trigger: 1, Time: noon}},
		{"B's standing", annex.Standings[b][layout.OfOrders], layout.Notice{Number: 3, Unit: b, Kind: layout.NoticeBlocked, Count: 4, Action: 1, Trigger: 3, Time: noon, Value: 100_010, Limit: 100_000, Period: 1e9}},
		{"carried out", leases.CarriedOut[1][killed], layout.Deletes{0, 0, 2}},
	} {
		if fmt.Sprint(c.got) != fmt.Sprint(c.want) {
			t.Errorf("%s is %v, want %v", c.what, c.got, c.want)
		}
	}
}

// Whatever header NewTable and NewSeat accept, their views lie inside the regions.
func FuzzViews(f *testing.F) {
	tableMem, seatMem := golden(f, "table"), golden(f, "seat-00")
	const header = 256
	f.Add(bytes.Clone(tableMem[:header]), uint32(len(tableMem)), uint32(len(seatMem)))
	f.Add(bytes.Clone(tableMem[:header]), uint32((1<<16)+100), uint32(0))
	f.Add([]byte{}, uint32(0), uint32(0))
	sound := bytes.Clone(tableMem[:header])
	f.Fuzz(func(t *testing.T, start []byte, tableSize, seatSize uint32) {
		copy(tableMem, sound)
		copy(tableMem[:header], start)
		mem := tableMem[:min(int(tableSize), len(tableMem))]
		table, err := layout.NewTable(mem)
		if err != nil {
			return
		}
		n := table.Capacity
		inside(t, mem, &table.Flags[n], &table.Programs[n], &table.Requests[n], &table.Names[n], table.Total(uint32(n), layout.Counts-1))
		mem = seatMem[:min(int(seatSize), len(seatMem))]
		if seat, err := layout.NewSeat(mem, &table.Shape); err == nil {
			inside(t, mem, seat.SeatHeader, &seat.Sums[n], &seat.Tallies[n])
		}
	})
}

func inside(t *testing.T, mem []byte, pointers ...any) {
	for _, p := range pointers {
		v := reflect.ValueOf(p)
		if at := v.Pointer() - reflect.ValueOf(mem).Pointer(); at+v.Type().Elem().Size() > uintptr(len(mem)) {
			t.Errorf("a %T lies at %d, in a region of %d bytes", p, at, len(mem))
		}
	}
}

var must = testenv.Must
