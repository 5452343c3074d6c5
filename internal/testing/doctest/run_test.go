package doctest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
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

// The README's program is built as it stands, but for its run directory. It runs three times, since
// an engine that got its sequence numbers wrong would have a later order taken for a resend.
func TestReadmeProgramRuns(t *testing.T) {
	d := enginetest.New(t, enginetest.Options{HostClock: true, Limits: []enginetest.Limit{
		{Target: "BD1", Count: engine.CountOrdersSimple, Limit: 100, Period: engine.PeriodDay},
		{Target: "BD1", Count: engine.CountContractsSimple, Limit: 15, Period: engine.PeriodDay, Action: engine.DeleteAndBlock},
	}})
	program := filepath.Join(t.TempDir(), "main")
	source := strings.ReplaceAll(strings.Join(open(t, "README.md").code("go"), ""), "/run/mwrp", d.RunDir())
	if err := os.WriteFile(program+".go", []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	goBuild(t, ".", "-o", program, program+".go")
	var printed strings.Builder
	for range 3 {
		out, err := exec.Command(program).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		printed.Write(out)
		d.Sync()
	}
	// The second fill is the breach. Its delete request comes in that run or in the next.
	verdicts := strings.Replace(printed.String(), "cancel all of BD1\n", "", 1)
	if verdicts == printed.String() || verdicts != "accepted\naccepted\nlimit\n" || d.Count("BD1", engine.CountContractsSimple) != 20 {
		t.Errorf("BD1 has %d contracts after:\n%s", d.Count("BD1", engine.CountContractsSimple), &printed)
	}
}

func goBuild(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.Command("go", append([]string{"build", "-buildvcs=false"}, args...)...)
	cmd.Dir, cmd.Env = filepath.Join(testenv.Root(t), dir), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
