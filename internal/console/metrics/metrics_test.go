package metrics

import (
	"errors"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/console/webhook"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/testing/generated"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func scrape(r *live.Reading, more ...prometheus.Collector) string {
	w := httptest.NewRecorder()
	Handler(func() *live.Reading { return r }, more...).ServeHTTP(w, httptest.NewRequest("GET", "/metrics", nil))
	return w.Body.String()
}

// everything has each kind of series, and names that a label cannot hold as they are.
// A series that it leaves out is missing from the manual too.
func everything() string {
	return scrape(&live.Reading{Status: &status.Status{Summary: status.Summary{
		Daemon: status.Daemon{
			Latency: status.Latency{Stall: &status.Spread{}, EventToCount: &status.Spread{}, LongestStall: 1},
			Memory:  status.Memory{Heap: 1, Limit: 1},
		},
		Alarms: []status.Alarm{{Name: "garbage"}, {Name: "garbage"}}, Engines: []status.Engine{{Name: "a\"\xff"}}, Relay: &status.Relay{StreamMaxBytes: 1},
	}}}, &webhook.Sender{})
}

func TestWithoutRegionsNoCounterIsReset(t *testing.T) {
	text := scrape(&live.Reading{Err: errors.New("none"), Status: &status.Status{Summary: status.Summary{Daemon: status.Daemon{Health: status.Dead}}}})
	if !strings.Contains(text, `mwrp_daemon_health{health="dead"} 1`) || strings.Contains(text, "_total") {
		t.Fatal(text)
	}
}

func TestAnUnknownLatencyIsNotZero(t *testing.T) {
	text := scrape(&live.Reading{Status: &status.Status{}})
	if strings.Contains(text, "stall_seconds") || strings.Contains(text, "count_seconds") || !strings.Contains(text, "mwrp_event_to_count_samples 0") {
		t.Fatal(text)
	}
}

func TestAlertsNameWhatIsExported(t *testing.T) {
	alerts, err := os.ReadFile(filepath.Join(testenv.Root(t), "packaging/prometheus/alerts.yml"))
	testenv.Must(t, err)
	exported := everything()
	for _, name := range regexp.MustCompile(`mwrp_\w+`).FindAllString(string(alerts), -1) {
		if !strings.Contains(exported, "# TYPE "+name+" ") {
			t.Errorf("%s is not exported", name)
		}
	}
}

func TestTheManualIsFresh(t *testing.T) {
	family := regexp.MustCompile(`(?m)^# HELP (\w+) (.*)\n# TYPE .*\n(.*)`) // with its first series
	label := regexp.MustCompile(`[{,](\w+)="`)
	table := generated.Header("metric", "meaning")
	for _, m := range family.FindAllStringSubmatch(everything(), -1) {
		name, help, series := m[1], m[2], m[3]
		var labels []string
		for _, l := range label.FindAllStringSubmatch(series, -1) {
			labels = append(labels, l[1])
		}
		if labels != nil {
			name += "{" + strings.Join(labels, ",") + "}"
		}
		table += generated.Row(generated.Code(name), help)
	}
	generated.Check(t, "docs/system/monitoring.md", "metrics", table)
}

func TestPromtool(t *testing.T) {
	promtool := testenv.Need(t, "promtool")
	for _, args := range []string{"check metrics", "check config prometheus.yml", "test rules alerts_test.yml"} {
		cmd := exec.Command(promtool, strings.Fields(args)...)
		cmd.Dir, cmd.Stdin = filepath.Join(testenv.Root(t), "packaging", "prometheus"), strings.NewReader(everything())
		_, _ = os.ReadDir(cmd.Dir) // so that go test sees a change to the rules
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}
