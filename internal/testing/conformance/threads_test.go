package conformance

import (
	"context"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

const sharedGate = "two threads are using one gate at once"

func TestADebugBuildCatchesASharedGate(t *testing.T) {
	if emulator != "" {
		t.Skip("it is built for the host")
	}
	t.Parallel()
	cc, program := testenv.Need(t, "gcc", "clang"), filepath.Join(t.TempDir(), "threads")
	compile := func(flags ...string) string {
		return output(t, exec.Command(cc, slices.Concat(strict, flags, []string{"-std=c11", "-pthread", "-I", root + "/engine/c", "testdata/c/threads.c"})...))
	}
	for flags, checked := range map[string]bool{"-g": true, "-O2": false, "-DNDEBUG": false, "-O2 -DMWRP_DEBUG=1": true, "-DMWRP_DEBUG=0": false} {
		if got := strings.Contains(compile(append(strings.Fields(flags), "-E")...), "mwrp__used"); got != checked {
			t.Errorf("with %s, whether calls are checked is %t", flags, got)
		}
	}

	compile("-g", "-o", program)
	s := newSite(t, nil)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if out, err := exec.CommandContext(ctx, program, s.runDir, "lock").CombinedOutput(); err != nil {
		t.Fatalf("with a lock it ended with %v: %s", err, out)
	}
	if got := s.status([]string{"engines", "engine", "events"}); got != "40000" {
		t.Errorf("with a lock, %s of 40,000 fills were counted", got)
	}
	unlocked := exec.CommandContext(ctx, program, s.runDir)
	unlocked.Dir = t.TempDir() // for a core file
	if out, err := unlocked.CombinedOutput(); err == nil || !strings.Contains(string(out), sharedGate) {
		t.Errorf("with no lock it ended with %v: %s", err, out)
	}
}
