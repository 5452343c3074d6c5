package release

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// The Go examples are compiled where they stood, with today's packages around them.
func TestTheReleasesGoExamplesCompile(t *testing.T) {
	t.Parallel()
	source, root := Source(t), testenv.Root(t)
	overlay, packages := map[string]string{}, []string{}
	for _, example := range []string{
		"examples/go/main.go", "engine/example_test.go", "counters/example_test.go", "ring/example_test.go", "shm/example_test.go",
	} {
		overlay[filepath.Join(root, example)] = filepath.Join(source, example)
		packages = append(packages, "./"+filepath.Dir(example))
		testenv.Watch(filepath.Join(root, filepath.Dir(example)))
	}
	text, err := json.Marshal(object{"Replace": overlay})
	must(t, err)
	path := filepath.Join(t.TempDir(), "overlay.json")
	must(t, os.WriteFile(path, text, 0o600))
	mustRun(t, root, "go", append([]string{"test", "-vet=off", "-overlay", path, "-run", "^$"}, packages...)...)
}

func TestTheReleasesCExamplesCompile(t *testing.T) {
	t.Parallel()
	source, root := Source(t), testenv.Root(t)
	testenv.Watch(filepath.Join(root, "engine", "c"))
	// The driver makes every call that the header has. Nobody can edit these files, so
	// only a call that no longer fits is an error, and not what a later compiler warns of.
	for compiler, example := range map[string]string{
		testenv.Need(t, "g++", "clang++"): "-std=c++17 examples/cpp/main.cpp",
		testenv.Need(t, "gcc", "clang"):   "-std=c11 -Werror=incompatible-pointer-types -Werror=int-conversion internal/conformance/testdata/c/driver.c",
	} {
		flags := []string{"-I", filepath.Join(root, "engine", "c"), "-o", filepath.Join(t.TempDir(), "example")}
		mustRun(t, source, compiler, append(flags, strings.Fields(example)...)...)
	}
}

func TestTheReleasesExampleFilesStillLoad(t *testing.T) {
	t.Parallel()
	source, mwrpctl := Source(t), filepath.Join(testenv.Build(t, "mwrpctl"), "mwrpctl")
	tables := []string{"--config", "exchange.toml", "--units", "units.csv", "--limits", "limits.csv"}
	mustRun(t, filepath.Join(source, "packaging", "etc"), mwrpctl, append([]string{"settings", "check"}, tables...)...)
	out := mustRun(t, filepath.Join(source, "examples"), mwrpctl, append([]string{"replay", "events.csv"}, tables...)...)
	if !strings.Contains(out, "1,395 orders accepted, 399 rejected") {
		t.Errorf("the release's example replays differently:\n%s", out)
	}
}
