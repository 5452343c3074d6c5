package index

import (
	"fmt"
	"os"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// flood is a set-limit and a block of Z, and then notify triggers of two units, each of its own member.
func flood(seq uint64) *record.Record {
	r := &record.Record{Seq: seq, Time: at(seq), Kind: record.KindTrigger, Position: seq}
	unit := fmt.Sprint("U", seq%2)
	r.Trigger = &record.Trigger{ID: seq, Target: unit, Program: unit, Unit: unit, Member: "M" + unit, Value: 1, Limit: rule.Limit{Period: rule.Second, Action: rule.Notify}}
	switch seq {
	case 1:
		r.Kind, r.Trigger, r.Command, r.Outcome = record.KindCommand, nil, &rule.Command{Op: rule.OpSetLimit}, &rule.Outcome{Program: "Z", Count: "orders-simple"}
	case 2:
		r.Trigger = &record.Trigger{ID: seq, Target: "Z", Program: "Z", Member: "Zed", Limit: rule.Limit{Action: rule.Block}}
	}
	return r
}

// lookUps pick a few records each, out of a flood of n.
func lookUps(n uint64) map[string]Query {
	return map[string]Query{
		"ID":        {Trigger: n / 2},
		"since":     {Filter: audit.Filter{Kinds: []record.Kind{record.KindTrigger}, Since: at(n - 5)}},
		"span":      {Filter: audit.Filter{Target: "U1", Since: at(n / 3), Until: at(n/3 + 9)}},
		"kind":      {Filter: audit.Filter{Kinds: []record.Kind{record.KindCommand}}},
		"target":    {Filter: audit.Filter{Target: "z"}},
		"member":    {Filter: audit.Filter{Member: "zed"}},
		"both":      {Filter: audit.Filter{Target: "U0", Member: "MU1"}},
		"topic":     {Topics: []Topic{{Program: "Z"}}},
		"limit":     {LimitOf: &Counted{"Z", "orders-simple"}},
		"no-notify": {NoNotify: true},
	}
}

func each(*record.Record) error { return nil }

func flooded(t testing.TB, n uint64) *site {
	s := newSite(t, Step)
	s.write(n, flood)
	check(s.builder.Update(never))
	return s
}

func TestALookUpReadsFewLinesAndPagesOfALongLog(t *testing.T) {
	const n = 30_000
	s := flooded(t, n)
	for name, q := range lookUps(n) {
		l := must(Open(s.log, s.dir))
		check(l.Each(q, each, ignore))
		check(l.Back(q, each))
		if got := must(l.Count(nil, "U0", 3)); got != n/2-1 {
			t.Errorf("counted %d", got)
		}
		pages := 0
		for _, r := range l.runs {
			pages += r.tree.reads
		}
		if l.linesRead > 12 || pages > 25*len(l.runs) || len(l.runs) > 3 {
			t.Errorf("%s: read %d lines, and %d pages of %d runs", name, l.linesRead, pages, len(l.runs))
		}
		l.Close()
	}
}

func TestALookUpMeetsOnlyTheUploadsThatMayConcernIt(t *testing.T) {
	s := newSite(t, Step) // uploads get a run without waiting for so many records
	s.builder.Reach = func(r *record.Record) (Reach, error) {
		switch r.Seq {
		case 10:
			return Reach{Units: []string{"Z", "Zed"}}, nil
		case 20:
			return Reach{Limits: []string{"Z", "Zed"}}, nil
		case 30:
			return Reach{}, os.ErrNotExist
		}
		return Reach{Limits: []string{"U1"}, Units: []string{"U1"}}, nil
	}
	s.write(300, func(seq uint64) *record.Record {
		return &record.Record{Seq: seq, Time: at(seq), Kind: record.KindCommand, Command: &rule.Command{Op: rule.OpSettings}}
	})
	check(s.builder.Update(never))
	for _, c := range []struct {
		Query
		want string
	}{
		{Query{Topics: []Topic{{Program: "z"}}}, "[10 20 30]"},
		{Query{Topics: []Topic{{Member: "ZED"}, {Target: "Z"}}}, "[10 20 30]"},
		{Query{LimitOf: &Counted{"Z", "orders-simple"}}, "[10 20 30]"},
		{Query{Uploads: true, Moved: "zed"}, "[10 30]"},
		{Query{Uploads: true, From: 299}, "[299 300]"},
	} {
		l := must(Open(s.log, s.dir))
		var met []uint64
		check(l.Each(c.Query, func(r *record.Record) error { met = append(met, r.Seq); return nil }, ignore))
		if fmt.Sprint(met) != c.want || l.linesRead != len(met) {
			t.Errorf("%+v met %v in %d lines, want %s", c.Query, met, l.linesRead, c.want)
		}
		l.Close()
	}
}

// BenchmarkLookUp opens the log and makes each of the look-ups once.
func BenchmarkLookUp(b *testing.B) {
	for _, n := range []uint64{1000, 1_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			s := flooded(b, n)
			b.ReportAllocs()
			for b.Loop() {
				l := must(Open(s.log, s.dir))
				for _, q := range lookUps(n) {
					check(l.Each(q, each, ignore))
				}
				l.Close()
			}
		})
	}
}

// BenchmarkRebuild indexes a million records from nothing.
func BenchmarkRebuild(b *testing.B) {
	const n = 1_000_000
	s := newSite(b, Step)
	s.write(n, flood)
	for b.Loop() {
		check(os.RemoveAll(s.dir))
		check(s.builder.Update(never))
	}
	size := int64(0)
	for _, path := range s.files() {
		size += must(os.Stat(path)).Size()
	}
	b.ReportMetric(float64(size)/n, "bytes/record")
}
