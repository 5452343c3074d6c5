package daily

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var monday = rule.DateOf(storetest.Morning)

// at returns a time so many days after Monday.
func at(days, hour, minute int) time.Time {
	return time.Date(2016, 7, 25+days, hour, minute, 0, 0, storetest.Zone)
}

// An exchange has storetest's settings, and a clearing firm's group of a unit of each member.
type exchange struct {
	*storetest.Daemon
	t        *testing.T
	settings *rule.Settings
}

const hostile = `=B2<script>`

func newExchange(t *testing.T, journal bool) *exchange {
	t.Parallel()
	cfg := config.Default().Journal
	cfg.Enabled = journal
	x := &exchange{storetest.New(t, t.TempDir(), cfg), t, storetest.Settings()}
	x.settings.Units = append(x.settings.Units,
		rule.UnitRow{Unit: "A3", Member: "Acme", Group: "CLR", Owner: "Clear"}, rule.UnitRow{Unit: hostile, Member: "Bolt", Group: "CLR", Owner: "Clear"})
	x.settings.Limits = append(x.settings.Limits, rule.LimitRow{Target: "CLR", Limit: rule.Limit{Limit: 40, Period: rule.Day, Action: rule.Block}})
	x.Now = at(-1, 8, 0)
	x.Record()
	x.started("nothing", record.TalliesNew)
	x.Do(rule.Command{Op: rule.OpSettings, Settings: x.settings})
	x.Close()
	x.Open()
	x.Add(record.Record{Kind: record.KindAlarmCleared, Alarm: &record.Alarm{Name: "disk"}})
	x.Record()
	x.Await("the checkpoint of the start, which must not come in the middle of a test", func() bool {
		points := must(x.Dir.Checkpoints())
		return points[len(points)-1].Seq == x.State().Seq
	})
	x.Now = storetest.Morning
	return x
}

func (x *exchange) started(from, tallies string) {
	x.Add(record.Record{Kind: record.KindStart, Daemon: &record.Daemon{From: from, ExactLate: true, Tallies: tallies}})
}

func (x *exchange) stop() {
	x.Add(record.Record{Kind: record.KindStop, Daemon: &record.Daemon{}})
	x.Close()
}

func (x *exchange) resume(when time.Time, from, tallies string) {
	x.Open()
	x.Record()
	x.Now = when
	x.started(from, tallies)
}

func (x *exchange) reject(since time.Time, unit, member string, n record.Rejected) {
	x.Add(record.Record{Kind: record.KindRejections, Rejections: &record.Rejections{From: since, To: x.Now, Units: []record.UnitRejections{{Unit: unit, Member: member, Rejected: n}}}})
}

func (x *exchange) kill(target string, action rule.Action) {
	x.Do(rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: action}})
}

// report makes one as if the daemon, if it is running, had just been asked for all that it has.
func (x *exchange) report(date rule.Date, member string) *Report {
	x.t.Helper()
	q := Request{Date: date, Member: member}
	if x.Store != nil {
		x.Sync()
		q.Synced = x.Now
	}
	r, err := Make(x.Dir, q)
	if err != nil {
		x.t.Fatal(err)
	}
	return r
}

// words returns a report's totals, notes and rows, one to a line.
func words(r *Report) string {
	var b strings.Builder
	for _, t := range r.totals() {
		fmt.Fprintf(&b, "%s: %s\n", t.Name, t.Figure)
	}
	for _, n := range r.Notes {
		fmt.Fprintln(&b, n.Text)
	}
	for _, t := range r.tables(r.Counts) {
		for _, row := range t.Rows {
			for _, cell := range row {
				fmt.Fprint(&b, cell, "|")
			}
			fmt.Fprintln(&b)
		}
	}
	return b.String()
}

func says(t *testing.T, r *Report, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if got := words(r); !strings.Contains(got, want) {
			t.Fatalf("the report lacks %q:\n%s", want, got)
		}
	}
}

// workMonday gives Monday one of everything, and ends on Tuesday.
func (x *exchange) workMonday() {
	x.Orders("A1", 11)
	x.reject(x.Now, "A1", "Acme", record.Rejected{Limit: 399, Quotes: 2})
	x.Orders(hostile, 37)
	x.Orders("A3", 4)
	x.reject(x.Now, hostile, "Bolt", record.Rejected{Limit: 77, Other: 1})
	x.Now = at(0, 10, 0)
	x.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	x.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: rule.Limit{Limit: 50, Period: rule.Second, Action: rule.Block}, Until: at(0, 11, 0).UnixNano()})
	x.Do(rule.Command{Op: rule.OpPlanLimit, Target: "DESK", Count: rule.Trades, Limit: rule.Limit{Limit: 9, Period: rule.Day, Action: rule.Notify}, From: at(0, 12, 0).UnixNano()})
	x.Orders("A2", 30)
	x.Now = at(0, 13, 0)
	x.settings.Limits[0].Limit.Limit = 12
	x.Do(rule.Command{Op: rule.OpSettings, Settings: x.settings})
	x.kill("A2", rule.RemoveQuotes)
	x.Now = at(0, 23, 59)
	x.Send("B1", "", rule.ContractsSimple, 600)
	x.Now = at(1, 9, 30)
	x.Send("B1", "", rule.ContractsSimple, 5)
}

func TestGoldenReport(t *testing.T) {
	x := newExchange(t, true)
	x.workMonday()
	r := x.report(monday, "")
	says(t, r,
		"Orders rejected: 477\n", "A1|Acme|399|399|0|0|0|0|2|",
		"A2|Acme|blocked|trigger 1, orders-simple|09:30:00.011|10:00:00.000|30m0s|30m0s|",
		"A2|Acme|quotes removed|trigger 3, manual|13:00:00.000|still standing|11h0m0s so far|",
		"DESK|orders-simple|10/5s block, warn 80%|12/5s block, warn 80%|30|10:00:00.030|",
		"B1|contracts-simple|1,000/day delete-and-block|unchanged|600|",
		`50/1s block until 11:00:00.000|temporary limit by ops: "asked by phone"|`,
		"11:00:00.000|DESK|orders-simple|50/1s block until 11:00:00.000|10/5s block, warn 80%|temporary limit ended|",
		"12:00:00.000|DESK|trades|none|9/day notify|planned limit|",
		"12/5s block, warn 80%|upload by ops")
	says(t, x.report(monday+1, ""), "The day is not over", "Orders rejected: 0\n", "B1|contracts-simple|1,000/day delete-and-block|unchanged|5|")

	r = x.report(monday, "Acme")
	for i := range r.Commands {
		r.Commands[i].Text = "" // words may change, and keys may not
	}
	got := must(json.MarshalIndent(r, "", " "))
	if !bytes.Equal(got, bytes.TrimSpace(must(os.ReadFile("testdata/v1.json")))) {
		t.Errorf("the report is now\n%s", got)
	}
}

func TestAMembersReportHasNothingOfOthers(t *testing.T) {
	x := newExchange(t, true)
	x.workMonday()
	r := x.report(monday, " acme")
	says(t, r, "Orders rejected: 399\n", "CLR|orders-simple|40/day block|unchanged|shared||", "CLR|orders-simple|shared|40/day|block|", "A3|Acme|blocked|")
	var page bytes.Buffer
	if err := r.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	for _, secret := range []string{"Bolt", "B1", "B2", "ops", "asked by phone", ": 41", ":41,", ">41<"} {
		if strings.Contains(page.String()+string(must(json.Marshal(r))), secret) {
			t.Errorf("Acme is shown %q", secret)
		}
	}
	if owner := x.report(monday, "Clear"); len(owner.Blocks) > 0 || len(owner.Rejections.Units) > 0 {
		t.Errorf("the clearing firm is shown its clients' units:\n%s", words(owner))
	} else {
		says(t, owner, "only for Clear's own units", "CLR|orders-simple|40/day block|unchanged|shared|")
	}
}

func TestAUnitThatChangesHands(t *testing.T) {
	x := newExchange(t, true)
	x.Send("B1", "", rule.ContractsSimple, 600)
	x.Orders("A1", 7)
	x.Now = at(0, 12, 0)
	x.settings.Units[2].Member = "Acme"
	x.settings.Units[0].Group, x.settings.Units[1].Group, x.settings.Limits[0].Target = "FLOOR", "FLOOR", "FLOOR"
	x.Do(rule.Command{Op: rule.OpSettings, Settings: x.settings})
	x.stop()
	says(t, x.report(monday, "Acme"), "B1, from 12:00:00.000|contracts-simple|1,000/day delete-and-block|unchanged|shared|",
		"DESK, until 12:00:00.000|orders-simple|10/5s block, warn 80%|unchanged|7|", "The daemon was stopped at 12:00:00.000")
}

func TestABlockIsFollowedBackToItsBeginning(t *testing.T) {
	x := newExchange(t, true)
	x.kill("B1", rule.Block)
	x.stop()
	x.resume(at(1, 9, 0), "memory", record.TalliesKept)
	x.kill("B1", rule.DeleteAndBlock)
	x.stop()
	x.resume(at(2, 9, 30), "memory", record.TalliesKept)
	x.Do(rule.Command{Op: rule.OpEnable, Target: "B1"})
	says(t, x.report(monday+2, "Bolt"), "deleted|trigger 1, manual|2016-07-25 09:30:00.000 (carried in)|09:30:00.000|48h0m0s|9h30m0s|",
		"The daemon was stopped from 2016-07-26 09:00:00.000 to 09:30:00.000.", "Orders rejected: 0\n")
}

func TestUnknownIsNeverZero(t *testing.T) {
	const desk = "DESK|orders-simple|10/5s block, warn 80%|unchanged|"
	for name, c := range map[string]struct {
		journal bool
		work    func(*exchange)
		want    []string
	}{
		"the journal is off": {false, func(x *exchange) { x.Orders("A1", 11) }, []string{"the journal was off", desk + "at least 11|", "unchanged|unknown|"}},
		"and nothing shows it": {false, func(x *exchange) {
			x.Do(rule.Command{Op: rule.OpReset, Target: "B1"})
			x.Orders("A1", 3)
		}, []string{"the journal was off", desk + "unknown|"}},
		"but a checkpoint has the peaks": {false, func(x *exchange) { x.Orders("A1", 3); x.stop() }, []string{desk + "3|"}},
		"it is pruned": {true, func(x *exchange) {
			x.Orders("A1", 9)
			x.Now = at(1, 10, 0)
			x.Orders("A1", 1)
			x.stop()
			for _, path := range must(filepath.Glob(filepath.Join(x.Dir.Journal(), "*"))) {
				must(0, os.Remove(path))
			}
		}, []string{"Peaks are not fully known", desk + "at least 9|"}},
		"a gap in the log": {true, func(x *exchange) {
			x.Gap(func() { x.Orders("A1", 11) })
		}, []string{"The log is not whole", "Triggers: unknown", "Orders rejected: unknown"}},
		"a line is gone": {false, func(x *exchange) {
			x.kill("B1", rule.Block)
			x.reject(x.Now, "B1", "Bolt", record.Rejected{Kill: 5})
			x.reject(x.Now, "B1", "Bolt", record.Rejected{Kill: 3})
			seq := x.State().Seq
			x.stop()
			x.LoseLine(seq)
		}, []string{"is missing", "Orders rejected: at least 5"}},
		"a reboot": {true, func(x *exchange) {
			x.Orders("A1", 9)
			x.Close()
			x.resume(at(0, 10, 0), "disk", record.TalliesNew)
		}, []string{"ended without warning some time after 09:30:00.009, and started again at 10:00", "Orders rejected: unknown", desk + "at least 9|"}},
		"down over midnight": {true, func(x *exchange) {
			x.stop()
			x.resume(at(1, 7, 0), "memory", record.TalliesKept)
			x.reject(at(0, 9, 30), "B1", "Bolt", record.Rejected{Unavailable: 8})
		}, []string{"Orders rejected: unknown", "B1|Bolt|09:30:00.000|2016-07-26 07:00:00.000|8|0|0|8|"}},
		"a part under the first release": {true, func(x *exchange) {
			x.reject(x.Now, "B1", "Bolt", record.Rejected{Price: 4})
			x.stop()
			x.resume(at(0, 10, 0), "memory", "")
		}, []string{"only a part of the day", "Orders rejected: at least 4"}},
		"not asked": {true, func(x *exchange) { x.Orders("A1", 1); x.Close() }, []string{"The records end at 09:30:00.001", "Orders rejected: unknown"}},
	} {
		t.Run(name, func(t *testing.T) {
			x := newExchange(t, c.journal)
			c.work(x)
			says(t, x.report(monday, ""), c.want...)
		})
	}
}

func TestADayOfTheFirstRelease(t *testing.T) {
	r := must(Make(store.Dir("../../testing/release/testdata/v1/state"), Request{Date: monday}))
	says(t, r, "Orders rejected: unknown", "did not record them")
	if r.Rejections.Total != nil || len(r.Triggers) == 0 || len(r.Blocks) == 0 {
		t.Errorf("the report is\n%s", words(r))
	}
}

func TestRefusals(t *testing.T) {
	x := newExchange(t, true)
	x.Orders("A1", 1)
	x.Sync()
	for want, q := range map[string]Request{
		`no member is named "Acne" on 2016-07-25; did you mean "Acme"?`:   {Date: monday, Member: "Acne"},
		"no records of 2016-07-27: the last before that is of 2016-07-24": {Date: monday + 2},
		"no records of 2016-07-01 or earlier":                             {Date: monday - 24},
	} {
		if _, err := Make(x.Dir, q); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, and want %s", err, want)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	x := newExchange(t, true)
	x.workMonday()
	r := x.report(monday, "Bolt")
	var page, book bytes.Buffer
	must(0, r.WriteHTML(&page))
	if got := page.String(); strings.Contains(got, "<script") || !strings.Contains(got, "=B2&lt;script&gt;") {
		t.Errorf("the page is\n%s", got)
	}
	must(0, r.WriteXLSX(&book))
	file := must(excelize.OpenReader(&book))
	defer file.Close()
	row := must(file.GetRows("Rejections"))[1]
	if !slices.Equal(row[:4], []string{hostile, "Bolt", "78", "77"}) || must(file.GetCellFormula("Rejections", "A2")) != "" ||
		must(file.GetCellType("Rejections", "C2")) != excelize.CellTypeUnset || len(file.GetSheetList()) != 8 {
		t.Errorf("the workbook has %q, and the row %q", file.GetSheetList(), row)
	}
}

func TestALongPageSaysWhatItLeavesOut(t *testing.T) {
	idle := Count{Program: "IDLE", Last: &Limit{Default: true}, Peak: new(uint64), PeakKnown: All}
	r := &Report{Counts: slices.Repeat([]Count{idle}, manyCounts+1), Warnings: make([]Trigger, mostRows+3)}
	var page bytes.Buffer
	must(0, r.WriteHTML(&page))
	if got := page.String(); !strings.Contains(got, "3 later rows") || !strings.Contains(got, "101 counts with the default limit") || strings.Contains(got, "IDLE") {
		t.Errorf("the page ends\n%s", got[len(got)-1000:])
	}
}

func TestRejectionsFromBeforeTheEventsClockStarted(t *testing.T) {
	t.Parallel()
	x := &exchange{Daemon: storetest.New(t, t.TempDir(), config.Default().Journal), t: t}
	x.Record()
	x.Now = at(3650, 12, 0) // the host's time
	x.started("nothing", record.TalliesNew)
	x.reject(x.Now, "B1", "Bolt", record.Rejected{Kill: 6})
	x.Now = storetest.Morning
	x.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	x.Now = at(1, 10, 0)
	x.Orders("A1", 1)
	says(t, x.report(monday, ""), "could not tell which", "|6|0|6|")
	says(t, x.report(monday+1, ""), "Orders rejected: 0\n")
}
