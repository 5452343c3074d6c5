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

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func scrape(r *live.Reading) string {
	w := httptest.NewRecorder()
	Handler(func() *live.Reading { return r }).ServeHTTP(w, httptest.NewRequest("GET", "/metrics", nil))
	return w.Body.String()
}

// everything has each kind of series, and names that a label cannot hold as they are.
func everything() string {
	return scrape(&live.Reading{Status: &status.Status{Summary: status.Summary{
		Daemon: status.Daemon{
			Latency: status.Latency{Stall: &status.Spread{}, EventToCount: &status.Spread{}, LongestStall: 1},
			Memory:  status.Memory{Heap: 1, Limit: 1},
		},
		Alarms: []status.Alarm{{Name: "garbage"}, {Name: "garbage"}}, Engines: []status.Engine{{Name: "a\"\xff"}}, Relay: &status.Relay{StreamMaxBytes: 1},
	}}})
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

func TestRulesAndManualNameWhatIsExported(t *testing.T) {
	names := regexp.MustCompile(`mwrp_\w+`)
	read := func(path string) string {
		b, err := os.ReadFile(filepath.Join(testenv.Root(t), path))
		if err != nil {
			t.Fatal(err)
		}
		return string(b)
	}
	exported, manual := everything(), read("docs/system/monitoring.md")
	for _, name := range names.FindAllString(read("packaging/prometheus/alerts.yml")+manual, -1) {
		if strings.HasPrefix(name, "mwrp_webhook_") { // the webhooks have a collector and a test of their own
			continue
		}
		if !strings.Contains(exported, "# TYPE "+name+" ") {
			t.Errorf("%s is not exported", name)
		}
	}
	for _, name := range names.FindAllString(exported, -1) {
		if !strings.Contains(manual, "`"+name+"`") && !strings.Contains(manual, "`"+name+"{") {
			t.Errorf("%s is not in the manual", name)
		}
	}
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
