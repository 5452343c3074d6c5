package conformance

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/launch"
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
	dir := t.TempDir()
	example, config := filepath.Join(dir, "example"), filepath.Join(dir, "exchange.toml")
	build := exec.Command(testenv.Need(t, "g++", "clang++"), append([]string{"-std=c++17", "-O2", "-I", root + "/engine/c", "-o", example, source}, strict...)...)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	noon := "time_zone = '" + zone.OfNoon(time.Now()) + "'\n"
	must(t, os.WriteFile(config, []byte(noon+read(t, root+"/examples/go/exchange.toml")), 0o600))
	mwrpd := filepath.Join(testenv.Build(t, "mwrpd"), "mwrpd")
	daemon, err := launch.Start(mwrpd, testenv.RunDir(t), filepath.Join(dir, "state"), "--config", config, "--limits", root+"/examples/go/limits.csv")
	must(t, err)
	defer daemon.Kill()
	if out, err := exec.Command(example, daemon.RunDir).CombinedOutput(); err != nil || string(out) != block(t, "engine/c.md", "text") {
		t.Errorf("%v; it printed:\n%s", err, out)
	}
}
