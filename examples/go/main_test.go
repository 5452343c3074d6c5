package main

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

const guide = "../../docs/engine/gate.md"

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
	dir := t.TempDir()
	example, config := filepath.Join(dir, "example"), filepath.Join(dir, "exchange.toml")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", example, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	mwrpd := filepath.Join(testenv.Build(t, "mwrpd"), "mwrpd")
	if err := os.WriteFile(config, []byte("time_zone = '"+zone.OfNoon(time.Now())+"'\n"+read(t, "exchange.toml")), 0o600); err != nil {
		t.Fatal(err)
	}
	daemon, err := launch.Start(mwrpd, testenv.RunDir(t), filepath.Join(dir, "state"), "--config", config, "--limits", "limits.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer daemon.Kill()
	if out, err := exec.Command(example, daemon.RunDir).CombinedOutput(); err != nil || string(out) != block(t, "text") {
		t.Errorf("%v; it printed:\n%s", err, out)
	}
}
