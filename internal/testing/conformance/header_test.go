package conformance

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// Two source files include the header, one after libc's and one alone.
func TestHeaderBuildsCleanly(t *testing.T) {
	if emulator != "" {
		t.Skip("the drivers' build covers the other processor")
	}
	for _, line := range []string{
		"gcc -std=c11", "g++ -xc++ -std=c++17 -Wold-style-cast -Wzero-as-null-pointer-constant",
		"clang -std=c11", "clang++ -xc++ -std=c++17 -Wold-style-cast -Wzero-as-null-pointer-constant",
	} {
		words := strings.Fields(line)
		t.Run(words[0], func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "two")
			args := slices.Concat(words[1:], strict, []string{"-I", root + "/engine/c", "-o", path, "testdata/c/opens.c", "testdata/c/trades.c"})
			if out, err := exec.Command(testenv.Need(t, words[0]), args...).CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			if out, _ := exec.Command(path, testenv.RunDir(t)).CombinedOutput(); !strings.HasPrefix(string(out), "no daemon is serving") {
				t.Errorf("it printed %q", out)
			}
		})
	}
}

// A name that looks public is a promise, so the manual must have it.
func TestPublicNamesAreDocumented(t *testing.T) {
	header, manual := read(t, root+"/engine/c/mwrp.h"), read(t, root+"/docs/engine/c.md")
	public := regexp.MustCompile(`\b(mwrp|MWRP)_[a-zA-Z]\w+`)
	declared, documented := public.FindAllString(header, -1), public.FindAllString(manual, -1)
	slices.Sort(declared)
	for _, name := range slices.Compact(declared) {
		if !slices.Contains(documented, name) {
			t.Errorf("docs/engine/c.md lacks %s", name)
		}
	}
}
