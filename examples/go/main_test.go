package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/matchtest"
)

const guide = "../../docs/engine/README.md"

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// block returns the guide's first block of this language.
func block(t *testing.T, language string) string {
	_, rest, _ := strings.Cut(read(t, guide), "```"+language+"\n")
	text, _, found := strings.Cut(rest, "```")
	if !found {
		t.Fatalf("%s has no %s block", guide, language)
	}
	return text
}

func TestGuideShowsThisProgram(t *testing.T) {
	source := read(t, "main.go")
	if want := source[strings.Index(source, "func trade("):]; block(t, "go") != want {
		t.Errorf("the Go code in %s must be:\n%s", guide, want)
	}
}

func TestPrintsWhatTheGuideSays(t *testing.T) {
	example := filepath.Join(t.TempDir(), "example")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", example, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	daemon := matchtest.ExampleDaemon(t)
	if out, err := exec.Command(example, daemon.RunDir).CombinedOutput(); err != nil || string(out) != block(t, "text") {
		t.Errorf("%v; it printed:\n%s", err, out)
	}
}
