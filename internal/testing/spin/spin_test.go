package spin

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

const (
	two      = "-DENGINES=2 -DORDERS=3 "
	released = "-DRELEASED -DLIMIT=3 -DCALLS1=4 "
	// A first-release client that is inside a send when a second engine attaches does not fence
	// that send. So it can leak that order and one more, as it could beside one of its own kind.
	late = "-DRELEASED -DLATE -DCALLS0=3 -DBOUND=2 "
)

// A search is a model with some things defined. It must be clean, or else fail an assertion that matches violates.
type search struct{ name, defines, violates string }

func TestRing(t *testing.T) {
	check(t, "ring.pml", []search{
		{"one engine", "-DORDERS=6 -DLIMIT=3 -DCRASHES=2 -DEXPIRIES=2", ""},
		{"two engines and a crash", two + "-DEXPIRIES=0", ""},
		{"two engines and an expiry", two + "-DCRASHES=0", ""},
		{"two engines can reach the bound", two + "-DBOUND=0", "leaked"},
		{"no ceiling check", "-DBUG_CEILING", "leaked"},
		{"no second look at the flag", "-DBUG_RECHECK", "leaked|late"},
		{"cursor before the commit", "-DBUG_COMMIT_ORDER", "leaked|body|next"},
	})
}

func TestLeases(t *testing.T) {
	check(t, "leases.pml", []search{
		{"two engines", "", ""},
		{"a fill that breaches another count", "-DFILL", ""},
		{"a fill from an engine that has no lease", "-DFILL -DCALLS0=1", ""},
		{"beside a first-release client", released, ""},
		{"attaching beside an engine that was alone", "-DLATE -DCALLS0=3 -DCALLS1=2", ""},
		{"attaching beside a first-release client that was alone", late, ""},
		{"two engines can reach the bound", "-DBOUND=0", "leaked"},
		{"a lease that an engine does not call in", "-DFILL -DBUG_NO_RECALL", "leaked|late"},
		{"a lease that the daemon does not call in", released + "-DBUG_NO_CALL_IN", "leaked|late"},
		{"a lease beside a first-release client", released + "-DBUG_LEASE_BESIDE_RELEASED", "leaked|late"},
		{"staged after the look for a recall", "-DBUG_STAGE_LAST", "leaked|late"},
		{"no fence after adding to the sum", "-DFILL -DCALLS0=1 -DBUG_NO_FENCE", "leaked|late"},
		{"no fence after taking a lease", "-DBUG_NO_FENCE_AT_LEASE", "leaked|late"},
		{"no fence before an order with no lease", "-DBUG_NO_FENCE_BEFORE", "leaked"},
		{"no barrier in a recall", "-DBUG_NO_BARRIER", "leaked|late"},
		{"no barrier in a join", released + "-DBUG_NO_BARRIER_AT_JOIN", "leaked|late"},
		{"no barrier on attaching", "-DLATE -DCALLS0=3 -DCALLS1=2 -DBUG_NO_BARRIER_AT_ATTACH", "leaked|late"},
	})
}

// check runs the searches. A deadlock is an invalid end state, which each also looks for.
func check(t *testing.T, model string, searches []search) {
	spin, gcc := testenv.Need(t, "spin"), testenv.Need(t, "gcc")
	text, err := os.ReadFile(model)
	testenv.Must(t, err)
	for _, c := range searches {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			testenv.Must(t, os.WriteFile(filepath.Join(dir, model), text, 0o600))
			run(t, dir, spin, append(strings.Fields(c.defines), "-a", model)...)
			optimise := "-O0" // a search that finds its fault ends sooner than the compiler would
			if c.violates == "" {
				optimise = "-O1"
			}
			run(t, dir, gcc, optimise, "-w", "-DSAFETY", "-o", "pan", "pan.c")
			out := run(t, dir, "./pan", "-w22", "-n")
			t.Log(regexp.MustCompile(`\S+ states, stored`).FindString(out))
			if c.violates == "" && (!strings.Contains(out, "errors: 0") || regexp.MustCompile("not completed|too small").MatchString(out)) {
				t.Fatalf("the search was not clean and whole:\n%s", out)
			}
			if c.violates != "" && !regexp.MustCompile("assertion violated.*("+c.violates+")").MatchString(out) {
				t.Fatalf("no assertion about %s failed:\n%s", c.violates, out)
			}
		})
	}
}

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}
