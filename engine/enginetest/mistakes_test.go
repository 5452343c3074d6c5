package enginetest_test

import (
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
)

// A mistake is a test that must fail, with a message that holds want.
type mistake struct {
	name, want string
	make       func(*testing.T)
}

func badOptions(opt enginetest.Options) func(*testing.T) {
	return func(t *testing.T) { enginetest.New(t, opt) }
}

func badCall(call func(*enginetest.Daemon)) func(*testing.T) {
	return func(t *testing.T) { call(enginetest.New(t, enginetest.Options{Units: desk})) }
}

func badLimit(l enginetest.Limit) func(*testing.T) {
	return badOptions(enginetest.Options{Units: desk, Limits: []enginetest.Limit{l}})
}

// badStamps makes no call after the order, so it is the cleanup that must notice.
func badStamps(begin time.Time, now func() time.Time) func(*testing.T) {
	return func(t *testing.T) {
		_, e := start(t, enginetest.Options{Time: begin})
		e.now = now
		e.orders("BD1", 1, engine.Accepted)
	}
}

const simple = engine.CountOrdersSimple

var mistakes = []mistake{
	{"config", `line 2: unknown key "timezone"`, badOptions(enginetest.Options{Config: "\ntimezone = 'UTC'"})},
	{"market", `unknown market "NYSE"`, badOptions(enginetest.Options{Units: []enginetest.Unit{{Name: "A", Market: "NYSE"}}})},
	{"twice", "it is listed twice", badOptions(enginetest.Options{Units: []enginetest.Unit{{Name: "A"}, {Name: "a"}}})},
	{"two-clocks", "either Time or HostClock", badOptions(enginetest.Options{HostClock: true, Time: time.Unix(1, 0)})},
	{"year", "1970 to 2115", badOptions(enginetest.Options{Time: time.Unix(1<<40, 0)})},

	{"target", `Options.Limits[0]: no unit or group is named "DESC"; did you mean "DESK"?`, badLimit(enginetest.Limit{Target: "DESC", Count: simple, Period: time.Second})},
	{"in-group", "BD1 is counted in group DESK", badLimit(enginetest.Limit{Target: "BD1", Count: simple, Period: time.Second})},
	{"no-count", "no limit can be set on the count none", badLimit(enginetest.Limit{Target: "DESK", Period: time.Second})},
	{"no-period", "0s is not a period", badLimit(enginetest.Limit{Target: "DESK", Count: simple})},
	{"nanoseconds", "5ns is not a period", badLimit(enginetest.Limit{Target: "DESK", Count: simple, Period: 5})},
	{"short-period", "0.25 seconds is out of range", badLimit(enginetest.Limit{Target: "DESK", Count: simple, Period: time.Second / 4})},
	{"warn", "warn 300 is out of range", badLimit(enginetest.Limit{Target: "DESK", Count: simple, Period: time.Second, Warn: 300})},
	{"mercury", "has no count orders-stock", badLimit(enginetest.Limit{Target: "M1", Count: engine.CountOrdersStock, Period: time.Second})},

	{"cap", `SetCap: no unit or group is named "Oak"`, badCall(func(d *enginetest.Daemon) { d.SetCap(enginetest.Cap{Target: "Oak", Value: 1}) })},
	{"kill", `cannot kill with action "notify"`, badCall(func(d *enginetest.Daemon) { d.Kill("BD1", engine.Notify) })},
	{"enable", `Enable: no unit or group is named "Oak"`, badCall(func(d *enginetest.Daemon) { d.Enable("Oak") })},
	{"state", "DESK is a group", badCall(func(d *enginetest.Daemon) { d.State("DESK") })},
	{"count-name", `Count: no unit or group is named "Oak"`, badCall(func(d *enginetest.Daemon) { d.Count("Oak", simple) })},
	{"count", "DESK has no limit on trades", badCall(func(d *enginetest.Daemon) { d.Count("DESK", engine.CountTrades) })},
	{"back", "cannot go back by 1s", badCall(func(d *enginetest.Daemon) { d.Advance(-time.Second) })},
	{"stopped", "Kill: the daemon is stopped", badCall(func(d *enginetest.Daemon) { d.Stop(); d.Kill("BD1", engine.Block) })},
	{"host-clock", "the host's clock cannot be moved", func(t *testing.T) { enginetest.New(t, enginetest.Options{HostClock: true}).Advance(1) }},

	{"stamps-ahead", "set Options.HostClock", badStamps(time.Time{}, time.Now)},
	{"stamps-behind", "set Options.HostClock", badStamps(time.Now().AddDate(1, 0, 0), time.Now)},
	{"stamps-of-0", "stamped its event 1 with 1969-12-31T19:00:00", badStamps(time.Time{}, func() time.Time { return time.Unix(0, 0) })},
}

// The mistakes are made in a second run of this binary, since only a real testing.T shows which line is blamed.
func TestAMistakeFailsAtTheCallersLine(t *testing.T) {
	const child = "MWRP_TEST_MISTAKES"
	t.Parallel()
	if os.Getenv(child) != "" {
		for _, m := range mistakes {
			t.Run(m.name, m.make)
		}
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), child+"=1")
	out, _ := cmd.CombinedOutput() // it is meant to fail, and each failure is looked for below
	for _, m := range mistakes {
		report := `--- FAIL: \w+/` + m.name + ` .*\n +mistakes_test\.go:\d+: enginetest: .*` + regexp.QuoteMeta(m.want)
		if !regexp.MustCompile(report).Match(out) {
			t.Errorf("%s did not fail with %q", m.name, m.want)
		}
	}
	if t.Failed() {
		t.Logf("the output was:\n%s", out)
	}
}
