package conformance

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/matchtest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

// block returns the first block of this language in a page of the manual.
func block(t *testing.T, page, language string) string {
	_, rest, _ := strings.Cut(read(t, root+"/docs/"+page), "```"+language+"\n")
	text, _, found := strings.Cut(rest, "```")
	if !found {
		t.Fatalf("docs/%s has no %s block", page, language)
	}
	return text
}

func TestExamplePrintsWhatTheManualSays(t *testing.T) {
	if emulator != "" {
		t.Skip("the example is built for the host")
	}
	t.Parallel()
	const source = root + "/examples/cpp/main.cpp"
	if !strings.Contains(read(t, source), block(t, "engine/c.md", "cpp")) {
		t.Error("the C++ code in docs/engine/c.md is not the example's")
	}
	example := filepath.Join(t.TempDir(), "example")
	output(t, exec.Command(testenv.Need(t, "g++", "clang++"), append([]string{"-std=c++17", "-O2", "-I", root + "/engine/c", "-o", example, source}, strict...)...))
	daemon := matchtest.ExampleDaemon(t)
	if out, err := exec.Command(example, daemon.RunDir).CombinedOutput(); err != nil || string(out) != block(t, "engine/c.md", "text") {
		t.Errorf("%v; it printed:\n%s", err, out)
	}
}
