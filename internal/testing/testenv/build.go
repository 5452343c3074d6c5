package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

var built struct {
	sync.Mutex
	programs map[string]bool
}

// Build compiles the named programs, such as "mwrpd" and "mwrpctl", and returns
// the directory that holds them. Test binaries share that directory, so a program
// that is up to date is not linked again. A test that runs under the race detector
// gets programs that do.
func Build(t testing.TB, programs ...string) string {
	t.Helper()
	if dir := os.Getenv("MWRP_TEST_BIN"); dir != "" { // built beforehand, as for another processor
		return dir
	}
	built.Lock()
	defer built.Unlock()
	root := Root(t)
	dir, flags, cgo := filepath.Join(root, "bin", "test"), []string{"build", "-buildvcs=false", "-ldflags=-w"}, "CGO_ENABLED=0"
	if Race {
		dir, flags, cgo = dir+"-race", append(flags, "-race"), "CGO_ENABLED=1"
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	lock, err := os.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	for unix.Flock(int(lock.Fd()), unix.LOCK_EX) == unix.EINTR {
	}
	for _, name := range programs {
		if built.programs[name] {
			continue
		}
		source := filepath.Join(root, sourceOf(name))
		cmd := exec.Command("go", append(flags, "-o", filepath.Join(dir, name), ".")...)
		cmd.Dir, cmd.Env = source, append(os.Environ(), cgo)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", name, err, out)
		}
		watchSources(t, source)
		if built.programs == nil {
			built.programs = map[string]bool{}
		}
		built.programs[name] = true
	}
	return dir
}

// sourceOf returns the directory of a program's main package.
func sourceOf(program string) string {
	switch program {
	case "mwrpd":
		return "cmd/mwrpd"
	case "mwrpbench":
		return "bench"
	}
	return "tools/" + program
}

// watchSources watches the directories of a program's packages.
func watchSources(t testing.TB, source string) {
	cmd := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", ".")
	cmd.Dir = source
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	for dir := range strings.Lines(string(out)) {
		Watch(strings.TrimSpace(dir))
	}
}

// Root returns the directory of the project.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "mwrpd")); err == nil {
			return dir
		}
	}
	t.Fatal("the test is not run inside the project")
	return ""
}
