package history

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// playChanges gives DESK's limit one change a minute from 09:31 on, and then breaks it. A step is "set N",
// "upload N", "default N", "temporary N MINUTES", "plan N MINUTES" or "wait".
func playChanges(d *storetest.Daemon, steps string) {
	for step := range strings.SplitSeq(steps, ", ") {
		d.Now = d.Now.Add(time.Minute)
		var verb string
		var minutes time.Duration
		limit := rule.Limit{Period: rule.Second, Action: rule.Block}
		_, _ = fmt.Sscan(step, &verb, &limit.Limit, &minutes) // a step may have fewer
		c, later := rule.Command{Op: rule.OpSetLimit, Target: "DESK", Limit: limit}, d.Now.Add(minutes*time.Minute).UnixNano()
		switch verb {
		case "temporary":
			c.Until = later
		case "plan":
			c.Op, c.From = rule.OpPlanLimit, later
		case "upload":
			c = rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()}
			c.Settings.Limits[0].Limit = limit
		case "default":
			c = rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()}
			c.Settings.Limits, c.Settings.Policy.Defaults[rule.OrdersSimple] = nil, limit
		case "wait":
			c = rule.Command{Op: rule.OpTick}
		}
		d.Do(c)
	}
	d.Orders("A1", 11)
	d.Close()
}

func TestAnExplanationCreditsTheChangeThatGaveTheLimit(t *testing.T) {
	const ended = "; in force since a temporary limit ended at "
	for steps, want := range map[string]string{
		"set 3, upload 3":                           "set at 09:31",
		"set 3, upload 4, upload 3":                 "uploaded at 09:33",
		"set 3, default 4, default 3":               "uploaded at 09:33",
		"upload 3, set 3":                           "set at 09:32",
		"temporary 3 9, upload 4, upload 3":         "set at 09:31",
		"set 3, temporary 3 1, wait":                "set at 09:31" + ended + "09:33",
		"set 3, temporary 5 2, upload 4, wait":      "uploaded at 09:33" + ended + "09:34",
		"temporary 5 1, wait, upload 4":             "uploaded at 09:33",
		"set 3, temporary 3 9, temporary 5 1, wait": "set at 09:31" + ended + "09:34",
		"plan 3 1, wait, upload 4, upload 3":        "uploaded at 09:34",
		"temporary 3 9, plan 3 1, wait":             "in force from 09:33, as planned at 09:32",
	} {
		for _, firstRelease := range []bool{false, true} { // which did not record the end of a temporary limit
			t.Run(fmt.Sprint(steps, "/", firstRelease), func(t *testing.T) {
				t.Parallel()
				d := storetest.Start(t, config.Default().Journal)
				d.TamperWithPlans(func(r *record.Record) bool { return !firstRelease || r.Kind != record.KindReverted })
				playChanges(d, steps)
				brief := strings.NewReplacer("2016-07-25 ", "", ":00.000", "", ` by ops: "asked by phone"`, "")
				if got := brief.Replace(must(Explain(d.Dir, "", 1)).LimitOrigin()); got != want {
					t.Errorf("got %s, want %s", got, want)
				}
			})
		}
	}
}

func TestAnExplanationCreditsNobodyPastAnUploadThatIsLost(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	playChanges(d, "set 3, upload 4, upload 3")
	check(os.Remove(filepath.Join(string(d.Dir), "settings", must(Explain(d.Dir, "", 1)).LimitUploaded.Settings+".json")))
	if got := must(Explain(d.Dir, "", 1)).LimitOrigin(); !strings.HasPrefix(got, "of unknown origin: the settings of record 4 may have changed it") {
		t.Error(got)
	}
}
