package spin

import (
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

//go:embed handshake.pml
var model []byte

const two = "-DENGINES=2 -DORDERS=3 "

// A deadlock is an invalid end state, which every search also looks for.
func TestHandshake(t *testing.T) {
	spin, gcc := testenv.Need(t, "spin"), testenv.Need(t, "gcc")
	for _, c := range []struct{ name, defines, violates string }{
		{"one engine", "-DORDERS=6 -DLIMIT=3 -DCRASHES=2 -DEXPIRIES=2", ""},
		{"two engines and a crash", two + "-DEXPIRIES=0", ""},
		{"two engines and an expiry", two + "-DCRASHES=0", ""},
		{"two engines can reach the bound", two + "-DBOUND=0", "leaked"},
		{"no ceiling check", "-DBUG_CEILING", "leaked"},
		{"no second look at the flag", "-DBUG_RECHECK", "leaked|late"},
		{"cursor before the commit", "-DBUG_COMMIT_ORDER", "leaked|body|next"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, "handshake.pml"), model, 0o600); err != nil {
				t.Fatal(err)
			}
			run(t, dir, spin, strings.Fields(c.defines+" -a handshake.pml")...)
			run(t, dir, gcc, "-w", "-DSAFETY", "-o", "pan", "pan.c")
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
