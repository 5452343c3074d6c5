//go:build mwrpsim

package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/fault"
)

var (
	oneSeed = flag.Uint64("seed", 0, "run only this seed, and print what happens")
	soak    = flag.Duration("soak", 0, "run fresh seeds for this long")
	seeds   = flag.Uint64("seeds", 1500, "the size of the quick set")
)

// ballast keeps the collector from running for every few tables.
var ballast = make([]byte, 64<<20)

func TestMain(m *testing.M) {
	m.Run()
	runtime.KeepAlive(ballast)
}

// A tally counts what the runs came across, by name.
type tally map[string]int

// reached is what the quick set must come across, or it proves less than it claims.
var reached = []string{
	"daemon killed", "daemon killed inside a round", "daemon killed with a total ahead", "engine killed inside a call", "stall", "reboot", "detach",
	"trigger", "enable", "kill", "set-limit", "settings", "regroup", "add-unit", "delete", "checkpoint", "time jump",
	"deferred slot", "order in flight", "accepted with the daemon down", "compared with the model",
	"accepted", "limit", "killed", "unavailable", "delete pending", "duplicate",
	"leased event with sides: 1", "leased event with sides: 2", "recall", "leased beside a first-release client",
	"seat taken by the other release", "accepted before orders count", "invariants asserted",
	"cap", "planned limit", "plan-limit", "withdraw", "leased fill with further counts", "leased before a planned limit",
	"member's kill", "member's kill pending", "member's kill deferred", "cause given", "warning told", "notices missed", "delete out of order",
	"kill of several targets",
	"recovered from the store", "store killed", "store failed: full", "store failed: broken", "store failed: no-sync",
}

func mustPass(t *testing.T, seed uint64, seen tally) {
	t.Helper()
	if _, err := run(seed, seen, seed == *oneSeed); err != nil {
		t.Fatalf("seed %d: %v\nrun it again with: go test -tags mwrpsim ./internal/testing/sim -run TestSeeds -seed %[1]d", seed, err)
	}
}

func TestSeeds(t *testing.T) {
	seen := tally{}
	switch {
	case *oneSeed != 0:
		mustPass(t, *oneSeed, seen)
		return
	case *soak != 0:
		for end := time.Now().Add(*soak); time.Now().Before(end); {
			mustPass(t, rand.Uint64()|1, seen)
		}
	default:
		for seed := range *seeds {
			mustPass(t, seed+1, seen)
		}
		for _, name := range reached {
			if seen[name] == 0 {
				t.Errorf("no run came across %q", name)
			}
		}
	}
	t.Log(seen)
}

func TestASeedAlwaysRunsTheSameWay(t *testing.T) {
	for seed := uint64(1); seed <= 20; seed++ {
		first, second := tally{}, tally{}
		a, _ := run(seed, first, false)
		b, _ := run(seed, second, false)
		if a != b || fmt.Sprint(first) != fmt.Sprint(second) {
			t.Fatalf("seed %d took %d steps and then %d:\n%v\n%v", seed, a, b, first, second)
		}
	}
}

// Each search begins at a seed that has caught its bug. That only saves time: a change to the draws makes it search on.
func TestPlantedBugsAreCaught(t *testing.T) {
	defer func() { fault.Bug = "" }()
	for _, c := range []struct {
		bug, symptom string
		first        uint64
	}{
		{"commit-order", "lost", 13},        // the daemon publishes a cursor before the commit
		{"ceiling", "leak", 7},              // an engine skips the comparison with the ceiling
		{"stale-total", "leak", 9},          // the daemon publishes a cursor that the totals do not cover
		{"notices-uncommitted", "lost", 99}, // or leaves a round's notices out of its commit
		{"no-recall", "leak", 92},           // an engine does not call the leases in
		{"no-call-in", "leak", 56},          // nor does the daemon
		{"lease-beside-released", "leak", 16},
		{"further-unsummed", "leak", 263}, // an engine leaves trades and notional out of its sums
		{"plan-unheeded", "leak", 1981},   // or waits for the daemon to reach a planned limit
		{"kill-keeps-lease", "leak", 41},  // or spends a lease after a member's kill
	} {
		bug, symptom := c.bug, c.symptom
		fault.Bug = bug
		for seed := c.first; ; seed++ {
			if _, err := run(seed, tally{}, false); err != nil && strings.HasPrefix(err.Error(), symptom) {
				t.Logf("%s, seed %d: %v", bug, seed, err)
				break
			}
			if seed == c.first+5000 {
				t.Fatalf("5,000 seeds did not report the planted bug %q as %q", bug, symptom)
			}
		}
	}
}
