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
			output(t, exec.Command(testenv.Need(t, words[0]), args...))
			if out, _ := exec.Command(path, testenv.RunDir(t)).CombinedOutput(); !strings.HasPrefix(string(out), "no daemon is serving") {
				t.Errorf("it printed %q", out)
			}
		})
	}
}

// A name that looks public is a promise, and the public part of the header is the only reference for it.
func TestPublicNamesAreDocumented(t *testing.T) {
	header := read(t, root+"/engine/c/mwrp.h")
	public, _, found := strings.Cut(header, "\n#ifndef MWRP_SHARED\n")
	if !found {
		t.Fatal("the end of the header's public part was not found")
	}
	names, comments := regexp.MustCompile(`\b(mwrp|MWRP)_[a-zA-Z]\w+`), regexp.MustCompile(`(?s)/\*.*?\*/`)

	// C declares a name before it uses it, so the first paragraph whose code has the name is its declaration.
	documented := map[string]bool{}
	for paragraph := range strings.SplitSeq(public, "\n\n") {
		for _, name := range names.FindAllString(comments.ReplaceAllString(paragraph, ""), -1) {
			if _, declared := documented[name]; !declared {
				documented[name] = strings.HasPrefix(paragraph, "/*")
			}
		}
	}
	// It is the engine that defines this one, so the header can only describe it.
	documented["MWRP_DEBUG"] = strings.Contains(public, "MWRP_DEBUG")

	for _, name := range slices.Compact(slices.Sorted(slices.Values(names.FindAllString(header, -1)))) {
		if !documented[name] {
			t.Errorf("%s is not declared, under a comment, in the public part of mwrp.h", name)
		}
	}
}
