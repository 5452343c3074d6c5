package trail_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A day is a stand-in daemon. Like the first release, it does not store the settings from before an upload.
type day struct {
	*storetest.Daemon
	t *testing.T
}

func newDay(t *testing.T) day {
	t.Parallel()
	return day{storetest.Start(t, config.Default().Journal), t}
}

func perMinute(n uint64) rule.Limit {
	return rule.Limit{Limit: n, Period: 60 * rule.Second, Action: rule.Block}
}

// upload applies the settings in force, with a change.
func (d day) upload(change func(*rule.Settings)) {
	s := d.Machine.Settings()
	change(&s)
	d.Do(rule.Command{Op: rule.OpSettings, Settings: &s})
}

// pool makes DESK Oak's group, of Acme's A1 and Cove's A2.
func pool(s *rule.Settings) {
	s.Units[0].Owner, s.Units[1].Owner, s.Units[1].Member = "Oak", "Oak", "Cove"
}

func (d day) kill(target string) {
	d.Do(rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: rule.DeleteAndBlock}})
}

func (d day) entries(q trail.Query) (entries []*trail.Entry) {
	d.Sync()
	log, err := d.Dir.OpenLog()
	testenv.Must(d.t, err)
	defer log.Close()
	t, err := trail.NewReader(d.Dir).Open(log, q)
	testenv.Must(d.t, err)
	testenv.Must(d.t, t.Each(log, func(e *trail.Entry) error { entries = append(entries, e); return nil }, func(h audit.Hole) error { return errors.New(h.String()) }))
	return entries
}

// words leaves out what is the same in every record of a day, and the settings' digests.
func words(entries []*trail.Entry) (lines []string) {
	for _, e := range entries {
		text := strings.TrimSuffix(history.DescribeEntry(e), ` by ops: "asked by phone"`)
		lines = append(lines, strings.Replace(text, fmt.Sprintf("settings %.12s:", e.Settings), "settings:", 1))
	}
	return lines
}

// expect holds a trail, from its second record on, to these lines.
func (d day) expect(q trail.Query, want ...string) {
	d.t.Helper()
	q.From = max(q.From, 2)
	if got := words(d.entries(q)); !slices.Equal(got, want) {
		d.t.Errorf("%+v has\n%s\nwant\n%s", q, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func target(name string) trail.Query { return trail.Query{Filter: audit.Filter{Target: name}} }

func TestAnUploadIsInTheTrailsOfThoseThatItChanged(t *testing.T) {
	d := newDay(t)
	ten := storetest.Morning.Add(30 * time.Minute).UnixNano()
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: perMinute(5)})
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: perMinute(6), Until: ten})
	d.Do(rule.Command{Op: rule.OpPlanLimit, Target: "B1", Count: rule.Trades, Limit: perMinute(7), From: ten})
	d.upload(func(*rule.Settings) {})
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: perMinute(8)})
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	d.upload(func(s *rule.Settings) { s.Policy.Defaults[rule.OrdersSimple] = perMinute(9) })

	undone := "settings: DESK orders-simple 10/5s block, warn 80% (was 8/60s block)"
	for _, q := range []trail.Query{target("desk"), target("A2"), {Program: "DESK"}, {Filter: audit.Filter{Member: "Acme"}}, {Viewer: "acme"}} {
		q.From = 5
		d.expect(q, "set-limit DESK orders-simple 8/60s block (was 6/60s block)", undone)
	}
	d.expect(trail.Query{Program: "B1", From: 5},
		"settings: B1 trades plan withdrawn (was 7/60s block from 2016-07-25 10:00:00 EDT)",
		"settings: B1 orders-simple 9/60s block by default (was 20,000/1s block by default)")
}

func TestAUnitsTrailHasItsGroupsRecordsWhileItWasInIt(t *testing.T) {
	d := newDay(t)
	soon := func() int64 { return d.Now.Add(time.Minute).UnixNano() }
	wait := func() { d.Now = d.Now.Add(time.Hour); d.Orders("B1", 1) }
	d.Do(rule.Command{Op: rule.OpPlanLimit, Target: "DESK", Limit: perMinute(1), From: soon()})
	wait()
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: perMinute(2), Until: soon()})
	wait()
	d.Orders("A2", 2)
	d.kill("A2")
	d.Add(record.Record{Kind: record.KindRejections, Rejections: &record.Rejections{Units: []record.UnitRejections{{Unit: "A1", Rejected: record.Rejected{Limit: 399, Quotes: 1}}}}})
	d.upload(func(s *rule.Settings) { s.Units[0].Group = "" })
	d.kill("DESK")
	d.expect(target("A1"),
		"plan-limit DESK orders-simple 1/60s block from 2016-07-25 09:31:00.000",
		"planned limit of DESK orders-simple 1/60s block from 2016-07-25 09:31:00.000 (was 10/5s block)",
		"set-limit DESK orders-simple 2/60s block (was 1/60s block) until 2016-07-25 10:31:00.001",
		"temporary limit of DESK orders-simple ended: back to 1/60s block (was 2/60s block)",
		"trigger 1: block DESK, orders-simple at 2, over 1/60s",
		"settings: A1 now ISE, member Acme (was ISE, member Acme, group DESK)")
	d.expect(trail.Query{Filter: audit.Filter{Target: "A1", Kinds: []record.Kind{record.KindRejections}}}, "rejected 399 orders of A1 (399 by a limit), 1 quote of A1")
}

func TestWhatEachFirmSeesOfASharedGroup(t *testing.T) {
	d := newDay(t)
	d.upload(pool)
	d.Orders("A2", 11)
	d.kill("A2")
	d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK", KeepHolds: true})
	d.upload(func(s *rule.Settings) { s.Limits[0].Limit = perMinute(5); s.Limits[1].Limit = perMinute(6) })
	const (
		warning = "warning: DESK orders-simple over 80% of 10/5s, owner Oak"
		trigger = "trigger 1: block DESK, orders-simple over 10/5s, owner Oak"
		limit   = "settings: DESK orders-simple 5/60s block (was 10/5s block, warn 80%)"
	)
	const gained = "DESK orders-simple 10/5s block, warn 80%"
	d.expect(trail.Query{Viewer: "Oak"}, "settings: "+gained, warning, trigger, "enable DESK, owner Oak", limit)
	d.expect(trail.Query{Viewer: "Acme"},
		"settings: A1 now ISE, member Acme, group DESK, owner Oak (was ISE, member Acme, group DESK); A2 now not listed (was GEMINI, member Acme, group DESK)",
		warning, trigger, "enable DESK, owner Oak", limit)
	d.expect(trail.Query{Viewer: "Cove"}, "settings: A2 now GEMINI, member Cove, group DESK, owner Oak; "+gained, warning, trigger,
		"kill A2 delete-and-block, owner Oak", "trigger 2: delete-and-block A2, manual, owner Oak", "enable DESK, keeping the kill of A2, owner Oak", limit)
	for viewer, others := range map[string][]string{"Oak": {"A1", "A2", "Acme", "Cove"}, "Acme": {"A2", "Cove"}, "Cove": {"A1", "Acme"}} {
		seen, err := json.Marshal(d.entries(trail.Query{Viewer: viewer, From: 3}))
		testenv.Must(t, err)
		for _, word := range append(others, "B1", `"ops"`, "phone", `"value"`, `"event"`, `"cleared"`, `"settings":`) {
			if strings.Contains(string(seen), word) {
				t.Errorf("%s sees %s: %s", viewer, word, seen)
			}
		}
	}
}

func TestAProgramThatChangesHandsShowsEachMemberItsOwnSide(t *testing.T) {
	d := newDay(t)
	d.upload(func(s *rule.Settings) { s.Units[2].Member, s.Limits[1].Limit = "Cove", perMinute(6) })
	d.expect(trail.Query{Viewer: "Bolt"}, "settings: B1 now not listed (was ISE, member Bolt)")
	d.expect(trail.Query{Viewer: "Cove"}, "settings: B1 now ISE, member Cove; B1 contracts-simple 6/60s block")
}

func TestAnUploadSaysWhichTemporaryLimitStaysAheadOfIt(t *testing.T) {
	d := newDay(t)
	noon := storetest.Morning.Add(150 * time.Minute)
	temporary := func() {
		d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: perMinute(500), Until: noon.UnixNano()})
	}
	// try uploads a new limit, and holds the trails, and the rule itself, to when it comes into force.
	limit := uint64(20)
	try := func(when, until string) {
		t.Helper()
		limit++
		d.upload(func(s *rule.Settings) {
			s.Limits = slices.DeleteFunc(s.Limits, func(row rule.LimitRow) bool { return row.Target == "DESK" && row.From == 0 })
			s.Limits = append(s.Limits, rule.LimitRow{Target: "DESK", Limit: perMinute(limit)})
		})
		a1, _ := d.Machine.Lookup("A1")
		if inForce := d.Machine.Count(d.Machine.Unit(a1).Program, 0, 0).Limit; (inForce == perMinute(500)) != (until != "") {
			t.Errorf("%s, the rule has %+v", when, inForce)
		}
		for _, q := range []trail.Query{target("A2"), {Program: "DESK"}, {Filter: audit.Filter{Member: "Acme"}}, {Viewer: "Acme"}, {Compare: true}} {
			entries := d.entries(q)
			last := entries[len(entries)-1:]
			_, told, _ := strings.Cut(words(last)[0], ", but the temporary limit 500/60s block stays in force until 2016-07-25 ")
			if hasKey := strings.Contains(string(must(json.Marshal(last))), `"waits_until"`); told != until || hasKey != (until != "") {
				t.Errorf("%s, %+v has %q, want until %q", when, q, words(last), until)
			}
		}
	}
	temporary()
	try("while it runs", "12:00:00.000")
	try("after another upload", "12:00:00.000")
	d.Do(rule.Command{Op: rule.OpPlanLimit, Target: "DESK", Limit: perMinute(7), From: noon.Add(-time.Hour).UnixNano()})
	try("with a plan that comes first", "11:00:00.000")
	d.Do(rule.Command{Op: rule.OpWithdraw, Target: "DESK"})
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: perMinute(8)})
	try("after a set-limit", "")
	temporary()
	d.upload(func(s *rule.Settings) { s.Units[0].Group, s.Units[1].Group, s.Limits = "", "", nil })
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	try("after the group was dissolved", "")
	temporary()
	d.Now = noon
	try("after its end", "")
}

func TestAFirmIsToldTheLimitsOfAProgramThatItGains(t *testing.T) {
	d := newDay(t)
	ten := storetest.Morning.Add(30 * time.Minute).UnixNano()
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "B1", Limit: perMinute(500), Until: ten})
	d.Do(rule.Command{Op: rule.OpPlanLimit, Target: "B1", Count: rule.Trades, Limit: perMinute(7), From: ten})
	d.upload(func(s *rule.Settings) { s.Units[2].Member = "Acme" })
	d.expect(trail.Query{Viewer: "Acme"}, "settings: B1 now ISE, member Acme; "+
		"B1 orders-simple 20,000/1s block by default, but the temporary limit 500/60s block stays in force until 2016-07-25 10:00:00.000; "+
		"B1 contracts-simple 1,000/day delete-and-block; B1 trades 7/60s block from 2016-07-25 10:00:00 EDT")
	d.expect(trail.Query{Viewer: "Bolt", From: 4}, "settings: B1 now not listed (was ISE, member Bolt)")
	d.expect(trail.Query{Program: "B1", From: 4}, "settings: B1 now ISE, member Acme (was ISE, member Bolt)")
}

func TestAFirmIsToldTheTemporaryLimitOfAUnitThatNoTableListed(t *testing.T) {
	d := newDay(t)
	d.Do(rule.Command{Op: rule.OpAddUnit, Target: "NEW"})
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "NEW", Limit: perMinute(7), Until: storetest.Morning.Add(30 * time.Minute).UnixNano()})
	d.upload(func(s *rule.Settings) { s.Units = append(s.Units, rule.UnitRow{Unit: "NEW", Member: "Dune"}) })
	d.expect(trail.Query{Viewer: "Dune"}, "settings: NEW now ISE, member Dune; "+
		"NEW orders-simple 20,000/1s block by default, but the temporary limit 7/60s block stays in force until 2016-07-25 10:00:00.000")
}

func TestACountIsWithheldWhileItMayHoldAnotherMembersEvents(t *testing.T) {
	limits := func(period rule.Period) func(*rule.Settings) {
		return func(s *rule.Settings) {
			s.Limits = []rule.LimitRow{{Target: "DESK", Limit: rule.Limit{Limit: 10, Period: period, Action: rule.Block, Warn: 80}}}
		}
	}
	give := func(member, owner string) func(*rule.Settings) {
		return func(s *rule.Settings) {
			*s = rule.Settings{Policy: s.Policy, Limits: s.Limits, Units: storetest.Settings().Units}
			s.Units[0].Member, s.Units[1].Member, s.Units[0].Owner, s.Units[1].Owner = member, member, owner, owner
		}
	}
	another := func(s *rule.Settings) { s.Units = append(s.Units, rule.UnitRow{Unit: "C1", Member: "Cove"}) }
	type uploads []func(*rule.Settings)
	for name, c := range map[string]struct {
		uploads         uploads
		wait            time.Duration
		values, cleared bool
	}{
		"the same day":            {uploads{limits(rule.Day), give("Cove", "")}, time.Hour, false, false},
		"after a further upload":  {uploads{limits(rule.Day), give("Cove", ""), another}, time.Hour, false, false},
		"the next day":            {uploads{limits(rule.Day), give("Cove", "")}, 24 * time.Hour, true, true},
		"within the period":       {uploads{limits(60 * rule.Second), give("Cove", "")}, 59 * time.Second, false, false},
		"after the period":        {uploads{limits(60 * rule.Second), give("Cove", "")}, 61 * time.Second, true, false},
		"once its owner has gone": {uploads{limits(rule.Day), give("Cove", "Oak"), give("Cove", "")}, 0, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDay(t)
			d.Orders("A1", 3)
			for _, change := range c.uploads {
				d.upload(change)
			}
			d.Now = d.Now.Add(c.wait)
			d.Orders("A1", 11)
			d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
			entries := d.entries(trail.Query{Viewer: "Cove"})
			warning, trigger, enable := entries[len(entries)-3], entries[len(entries)-2], entries[len(entries)-1]
			if (warning.Trigger.Value > 0) != c.values || (trigger.Trigger.Value > 0) != c.values || (enable.Outcome.Cleared != nil) != c.cleared {
				t.Errorf("Cove sees %q, and the counts %v cleared", words(entries), enable.Outcome.Cleared)
			}
		})
	}
}

func TestAMemberSeesThatAKillWasItsOwn(t *testing.T) {
	d := newDay(t)
	for _, by := range []record.Actor{{User: "mwrp-web", PID: 7, Account: "bolt-risk", Member: "Bolt", Reason: "runaway"}, {User: "mwrp-web", Account: "ada", Reason: "surveillance"}} {
		d.Add(record.Record{Kind: record.KindTrigger, By: &by, Trigger: &record.Trigger{ID: 1, Target: "B1", Program: "B1", Member: "Bolt", Count: rule.Manual, Limit: rule.Limit{Action: rule.Block}}})
	}
	d.expect(trail.Query{Viewer: "Bolt"}, `trigger 1: block B1, manual by member Bolt for bolt-risk: "runaway"`, "trigger 1: block B1, manual")
}

func TestTheIndexSparesATrailTheUploadsOfOthers(t *testing.T) {
	d := newDay(t)
	d.upload(func(s *rule.Settings) { s.Limits[0].Limit = perMinute(5) })
	d.upload(func(s *rule.Settings) { s.Limits[1].Limit = perMinute(6) })
	for range index.Step {
		d.Do(rule.Command{Op: rule.OpTick})
	}
	last := d.entries(trail.Query{From: 3, Before: 4})[0].Settings
	d.Await("the index", func() bool { return len(must(filepath.Glob(filepath.Join(d.Dir.Index(), "*.idx")))) > 0 })
	testenv.Must(t, os.Remove(filepath.Join(string(d.Dir), "settings", last+".json")))
	d.expect(target("A1"), "settings: DESK orders-simple 5/60s block (was 10/5s block, warn 80%)")

	// An upload whose settings are lost is never passed over where it may matter.
	staff, member := d.entries(trail.Query{Program: "B1", From: 2}), d.entries(trail.Query{Viewer: "Bolt", From: 2})
	if len(staff) != 1 || !strings.Contains(staff[0].Unknown, last) || len(member) != 1 || member[0].Unknown == "" || strings.Contains(member[0].Unknown, last) {
		t.Errorf("%q and %q", words(staff), words(member))
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestAFollowerLearnsOfANewGroup(t *testing.T) {
	d := newDay(t)
	d.Sync()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var got []*trail.Entry
	err := trail.NewReader(d.Dir).Follow(ctx, trail.Query{Viewer: "Acme", From: 1}, func(e *trail.Entry) error {
		got = append(got, e)
		if e.Seq == 1 {
			d.upload(pool)
			d.Orders("A2", 11)
		} else if e.Kind == record.KindTrigger {
			return store.Stop
		}
		return nil
	}, func(h audit.Hole) error { return errors.New(h.String()) })
	if !errors.Is(err, store.Stop) || len(got) != 4 {
		t.Errorf("%v after %q", err, words(got))
	}
}
