package doctest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// shell runs a script in a scratch directory that has bin and examples, as a
// built checkout does, and returns its standard output.
func shell(t *testing.T, script string) string {
	t.Helper()
	dir, bin := t.TempDir(), testenv.Build(t, "mwrpd", "mwrpctl", "simengine")
	for name, target := range map[string]string{"bin": bin, "examples": filepath.Join(testenv.Root(t), "examples")} {
		if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	// A file, because a daemon left in the background would hold a pipe open.
	create := func() *os.File {
		f, err := os.CreateTemp(t.TempDir(), "")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { f.Close() })
		return f
	}
	stdout, stderr := create(), create()

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-ec", strings.ReplaceAll(script, "/dev/shm", testenv.RunDir(t)))
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = stdout, stderr, &syscall.SysProcAttr{Setpgid: true}
	err := cmd.Run()
	out, _ := os.ReadFile(stdout.Name())
	if err != nil {
		if cmd.Process != nil {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		}
		log, _ := os.ReadFile(stderr.Name())
		t.Fatalf("%s\nfailed: %v\n%s%s", script, err, out, log)
	}
	return string(out)
}

func TestReadmeRuns(t *testing.T) {
	var fs syscall.Statfs_t
	if syscall.Statfs(testenv.RunDir(t), &fs) == nil && fs.Bavail*uint64(fs.Bsize) < 300<<20 {
		testenv.Lack(t, "/dev/shm has no room for a daemon of the default capacity")
	}
	out := shell(t, strings.Join(open(t, "README.md").code("sh"), ""))
	for _, want := range []string{"1 trigger, 1 warning", "SUGGESTED", "deleted", "trigger 1: delete-and-block BIRCH"} {
		if !strings.Contains(out, want) {
			t.Errorf("the README's commands do not print %q:\n%s", want, out)
		}
	}
}

// A console block is a command and its output, which a line of dots cuts short.
func TestOutputIsAsShown(t *testing.T) {
	ran := 0
	for _, p := range manual(t) {
		for _, text := range p.code("console") {
			command, shown, _ := strings.Cut(strings.TrimPrefix(text, "$ "), "\n")
			if !strings.HasPrefix(command, "mwrpctl ") {
				continue // make demo has its own test, and figures that vary
			}
			ran++
			shown, cut := strings.CutSuffix(shown, "...\n")
			if out := shell(t, command); !strings.HasPrefix(out, shown) || !cut && out != shown {
				t.Errorf("%s: %s prints:\n%s", p.name, command, out)
			}
		}
	}
	if ran == 0 {
		t.Error("found no console block")
	}
}

// around gives the README's snippet what it leaves to the engine.
const around = `package snippet

import (
	"time"

	"github.com/mwrp/mwrp/engine"
)

func _(contracts uint32, quantity, value, fillValue uint64, reject func(engine.Verdict, engine.Cause), cancelResting func(engine.Unit, engine.DeleteKind)) error {
%s
	return err
}
`

func TestReadmeSnippetCompiles(t *testing.T) {
	file := filepath.Join(t.TempDir(), "snippet.go")
	if err := os.WriteFile(file, fmt.Appendf(nil, around, strings.Join(open(t, "README.md").code("go"), "")), 0o600); err != nil {
		t.Fatal(err)
	}
	goBuild(t, ".", file)
}

func goBuild(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.Command("go", append([]string{"build", "-buildvcs=false"}, args...)...)
	cmd.Dir, cmd.Env = filepath.Join(testenv.Root(t), dir), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
