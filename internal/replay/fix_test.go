package replay_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/events"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/testing/replaytest"
)

func TestAModificationIsMeasuredAgainstWhatWasAccepted(t *testing.T) {
	var log strings.Builder
	for _, fields := range []string{
		"D|11=a|38=100", // it blocks the unit
		"G|11=b|41=a|38=500",
		"G|11=c|41=b|38=499",
		"G|11=d|41=a|38=10", // the one reduction
		"G|11=e|41=a|38=90",
		"D|11=f|38=100",
		"G|11=g|41=f|38=1",
	} {
		fmt.Fprintf(&log, "8=FIX.4.4|9=0|35=%s|49=C|52=20160725-14:00:00|10=000|\n", fields)
	}
	path := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(path, []byte(log.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	s := &rule.Settings{Policy: rule.DefaultPolicy(), Limits: []rule.LimitRow{{Target: "C", Limit: rule.Limit{Period: rule.Day, Action: rule.Block}}}}
	s.Policy.Modify = rule.ModifyReduce
	flow, err := events.Open(path, events.Options{Policy: s.Policy})
	if err != nil {
		t.Fatal(err)
	}
	defer flow.Close()
	local, err := replay.NewLocal(replaytest.Config(), s, nil)
	if err != nil {
		t.Fatal(err)
	}
	r, err := replay.Play(replay.Merge(replaytest.Flow(nil), flow), s, local, nil)
	if err != nil {
		t.Fatal(err)
	}
	if u := r.Units["C"]; u.ModificationsRejected != 4 {
		t.Errorf("got %+v", u)
	}
}
