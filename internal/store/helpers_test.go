package store_test

import (
	"os"
	"reflect"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func defaults() config.Journal { return config.Default().Journal }

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// trade makes a warning, three triggers, and a command of most kinds.
func trade(d *storetest.Daemon) {
	d.Orders("A1", 7)
	d.Send("A2", "B1", rule.OrdersSimple, 1)
	d.Orders("A2", 5)
	d.Do(rule.Command{Op: rule.OpAddUnit, Target: "New"})
	d.Orders("New", 40)
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "New", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: 70, Period: 60 * rule.Second, Action: rule.Block}})
	d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	d.Send("B1", "A1", rule.ContractsSimple, 600)
	d.Do(rule.Command{Op: rule.OpKill, Target: "A2", Limit: rule.Limit{Action: rule.DeleteDayAndBlock}})
	d.Send("B1", "", rule.ContractsSimple, 401)
	d.Orders("A1", 3)
}

// copyOf copies a state directory that is at rest.
func copyOf(t *testing.T, dir store.Dir) store.Dir {
	to := t.TempDir()
	check(os.CopyFS(to, os.DirFS(string(dir))))
	return store.Dir(to)
}

// describe returns all that can be seen of a machine, with or without its counts.
func describe(m *rule.Machine, counts bool) []any {
	all := []any{m.Stats().Triggers, m.Settings()}
	for i := uint32(1); i <= m.Units(); i++ {
		all = append(all, m.Unit(i))
		if counts {
			all = append(all, m.Program(m.Unit(i).Program, 0))
		}
	}
	return all
}

func sameState(t *testing.T, got, want *storetest.Daemon, counts bool) {
	t.Helper()
	if g, w := describe(got.Machine, counts), describe(want.Machine, counts); !reflect.DeepEqual(g, w) {
		t.Fatalf("recovered\n%+v\nwant\n%+v", g, w)
	}
	if g, w := got.State(), want.State(); counts && !reflect.DeepEqual(g, w) {
		t.Fatalf("recovered\n%+v\nwant\n%+v", g, w)
	}
}

func verified(t *testing.T, dir store.Dir) *history.Report {
	t.Helper()
	report := must(history.Verify(dir))
	if report.Problem != nil {
		t.Fatal(report.Problem)
	}
	return report
}

func noJournal() config.Journal {
	cfg := defaults()
	cfg.Enabled = false
	return cfg
}

func kill(unit string) rule.Command {
	return rule.Command{Op: rule.OpKill, Target: unit, Limit: rule.Limit{Action: rule.Block}}
}
