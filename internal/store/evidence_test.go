package store_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func summary(e *store.Evidence) string {
	s := fmt.Sprintf("from %s:", e.From.Format("15:04:05.000"))
	for _, u := range e.Units {
		s += fmt.Sprintf(" %s=%d/%d", u.Unit, u.Amount, u.Events)
	}
	return s + fmt.Sprintf(" dropped %d missing %d, %s %s %s", e.Dropped, e.Missing, e.Crossed.Kind, e.Crossed.Unit, e.Crossed.Contra)
}

func TestEvidenceHoldsExactlyWhatCounted(t *testing.T) {
	type daemon = *storetest.Daemon
	for name, c := range map[string]struct {
		play func(daemon)
		want string
	}{
		"an event one period old is out": {func(d daemon) {
			d.Orders("A2", 2)
			d.Now = d.Now.Add(5*time.Second - 10*time.Millisecond)
			d.Orders("A1", 8)
			d.Send("A1", "A1", rule.OrdersSimple, 1)
		}, "from 09:30:00.001: A1=10/10 A2=1/1 dropped 0 missing 0, cross A1 A1"},
		"a longer period does not bring back what had expired": {func(d daemon) {
			d.Orders("A2", 3)
			d.Now = d.Now.Add(10 * time.Second)
			d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: rule.Limit{Limit: 4, Period: 60 * rule.Second, Action: rule.Block}})
			d.Orders("A1", 5)
		}, "from 09:29:10.008: A1=5/5 A2=0/0 dropped 3 missing 0, order A1 "},
		"other books and members are out": {func(d daemon) {
			d.Send("A2", "", rule.OrdersComplex, 1)
			d.Orders("B1", 3)
			d.Orders("A1", 10)
			d.Send("B1", "A1", rule.OrdersSimple, 1)
		}, "from 09:29:55.015: A1=11/11 A2=0/0 dropped 0 missing 0, cross B1 A1"},
		"the agency side crosses before the contra is added": {func(d daemon) {
			d.Orders("A1", 10)
			d.Send("A1", "A1", rule.OrdersSimple, 1)
		}, "from 09:29:55.011: A1=11/11 A2=0/0 dropped 0 missing 0, cross A1 A1"},
		"the contra side crosses": {func(d daemon) {
			d.Orders("A1", 9)
			d.Send("A1", "A1", rule.OrdersSimple, 1)
		}, "from 09:29:55.010: A1=11/11 A2=0/0 dropped 0 missing 0, cross A1 A1"},
		"an enable clears": {func(d daemon) {
			d.Orders("A2", 11)
			d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
			d.Orders("A1", 10)
			d.Send("A1", "A1", rule.OrdersSimple, 1)
		}, "from 09:29:55.022: A1=11/11 A2=0/0 dropped 11 missing 0, cross A1 A1"},
		"a pause counts nothing": {func(d daemon) {
			d.Orders("A1", 4)
			d.Do(rule.Command{Op: rule.OpPause, Target: "DESK", Until: d.Now.Add(time.Second).UnixNano()})
			d.Orders("A2", 50)
			d.Now = d.Now.Add(time.Second)
			d.Orders("A1", 7)
		}, "from 09:29:56.061: A1=11/11 A2=0/0 dropped 0 missing 0, order A1 "},
		"a day begins at midnight": {func(d daemon) {
			d.Now = d.Now.Add(14 * time.Hour)
			d.Send("B1", "", rule.ContractsSimple, 900)
			d.Now = d.Now.Add(time.Hour)
			for range 1001 {
				d.Send("A1", "B1", rule.ContractsSimple, 1)
			}
		}, "from 00:00:00.000: B1=1001/1001 dropped 0 missing 0, fill A1 B1"},
	} {
		t.Run(name, func(t *testing.T) {
			d := storetest.Start(t, defaults())
			c.play(d)
			trigger := d.Triggers()[len(d.Triggers())-1].Trigger
			d.Await("evidence", func() bool { _, err := d.Dir.SavedEvidence(trigger.ID); return err == nil })
			e := must(d.Dir.SavedEvidence(trigger.ID))
			if got := summary(e); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
			if last := e.Series[len(e.Series)-1]; len(e.Series) > 202 || last.Value != trigger.Value || !last.Time.Equal(e.To) {
				t.Errorf("the series has %d points, and ends at %v", len(e.Series), last)
			}
		})
	}
}

// storm triggers n lone units within a second.
func storm(d *storetest.Daemon, n int) {
	s := storetest.Settings()
	for i := range n {
		s.Limits = append(s.Limits, rule.LimitRow{Target: fmt.Sprint("U", i), Limit: rule.Limit{Limit: 2, Period: 60 * rule.Second, Action: rule.Block}})
	}
	d.Do(rule.Command{Op: rule.OpSettings, Settings: s})
	for i := range 3 * n {
		d.Orders(fmt.Sprint("U", i%n), 1)
	}
}

func TestEvidenceIsWrittenAfterACrash(t *testing.T) {
	d := storetest.New(t, testenv.RunDir(t), defaults())
	storm(d, 300)
	d.Record()
	d.Close()
	check(os.RemoveAll(filepath.Join(string(d.Dir), "evidence")))
	again := storetest.New(t, string(d.Dir), defaults())
	again.Record()
	again.Await("evidence", func() bool { _, err := d.Dir.SavedEvidence(300); return err == nil })
	for i, r := range d.Triggers() {
		e := must(d.Dir.SavedEvidence(r.Trigger.ID))
		if len(e.Units) != 1 || e.Units[0].Unit != r.Trigger.Unit || e.Units[0].Events != 3 || e.Crossed.Position != r.Position {
			t.Fatalf("%+v", e)
		}
		if i%100 == 0 && string(must(json.Marshal(e))) != string(must(json.Marshal(must(d.Dir.GatherEvidence(&r))))) {
			t.Errorf("trigger %d: what was saved is not what the journal shows", r.Trigger.ID)
		}
	}
}
