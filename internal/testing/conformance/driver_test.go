package conformance

import (
	"bufio"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/release"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// root is the project's directory.
const root = "../../.."

// patience bounds anything that a test waits for.
const patience = time.Minute

var (
	// emulator is set by make test-arm64: the drivers are then built for arm64, and run under it.
	emulator = os.Getenv("MWRP_TEST_EMULATOR")
	// foreign is the driver of a client from outside the project.
	foreign = os.Getenv("MWRP_TEST_DRIVER")

	strict   = []string{"-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wshadow"}
	buildDir string
	built    sync.Map // of a func() error for each client
)

func TestMain(m *testing.M) {
	var err error
	buildDir, err = os.MkdirTemp("", "mwrp-conformance-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

func clients() []string {
	switch {
	case foreign != "":
		return []string{"go", "foreign"}
	case emulator != "":
		return []string{"go", "c"}
	}
	return []string{"go", "c", "sanitized"}
}

// casts returns the clients that play a scenario. In "go+c" the engines are Go and C in turn.
func casts(severalEngines bool) []string {
	all := clients()
	if severalEngines {
		last := all[len(all)-1]
		all = append(all[:2:2], "go+"+last, last+"+go")
	}
	if emulator != "" || foreign != "" {
		return all
	}
	for _, old := range []string{released + "go", released + "c"} {
		all = append(all, old)
		if severalEngines {
			all = append(all, old+"+go", "go+"+old, old+"+c", "c+"+old)
		}
	}
	// Java calls the C client, which is Go's twin and is mixed in both orders above. A JVM is slow to start, so one order does here.
	all = append(all, "java")
	if severalEngines {
		all = append(all, "java+go")
	}
	return all
}

// released marks a client that is built from the first release's source, driver and all.
const released = "released-"

var extractRelease = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(buildDir, "release")
	return dir, release.Extract(root, dir)
})

// program returns the command line of a client's driver, which it builds once.
func program(t *testing.T, client string) []string {
	if client == "foreign" {
		return []string{foreign}
	}
	if client == "java" {
		return javaProgram(t, "Driver")
	}
	path := filepath.Join(buildDir, client)
	build := buildCommand(t, client, path)
	once, _ := built.LoadOrStore(client, sync.OnceValue(func() error {
		testenv.Watch("testdata/go", "testdata/c", root+"/engine", root+"/engine/c", root+"/internal/core/gate", root+"/internal/regions")
		if out, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("building the %s driver: %w\n%s", client, err, out)
		}
		return nil
	}))
	must(t, once.(func() error)())
	return append(strings.Fields(emulator), path)
}

// buildCommand returns the command that builds a client's driver at path.
func buildCommand(t *testing.T, client, path string) (build *exec.Cmd) {
	tree, drivers, warnings := root, "./internal/testing/conformance/testdata", strict
	client, isReleased := strings.CutPrefix(client, released)
	if isReleased {
		release.NeedHistory(t)
		var err error
		tree, err = extractRelease()
		must(t, err)
		drivers, warnings = "./internal/conformance/testdata", nil // nobody can mend what a later compiler warns of
	}
	c := slices.Concat(warnings, []string{"-Iengine/c", "-std=c11", "-o", path, drivers + "/c/driver.c"})
	switch {
	case client == "go":
		build = exec.Command("go", "build", "-buildvcs=false", "-o", path, drivers+"/go")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if emulator != "" {
			build.Env = append(build.Env, "GOARCH=arm64")
		}
	case emulator != "":
		build = exec.Command(testenv.Need(t, "aarch64-linux-gnu-gcc"), append(c, "-O2", "-static")...)
	case client == "sanitized":
		build = exec.Command(testenv.Need(t, "gcc", "clang"), append(c, "-g", "-DSANITIZED", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")...)
	default:
		build = exec.Command(testenv.Need(t, "gcc", "clang"), append(c, "-O2")...)
	}
	build.Dir = tree
	return build
}

// A driver is a running driver.
type driver struct {
	t       *testing.T
	cmd     *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	trouble strings.Builder
}

func startDriver(t *testing.T, client, runDir string) *driver {
	return startProgram(t, client, append(program(t, client), runDir))
}

// startProgram starts a program that reads and answers lines as a driver does.
func startProgram(t *testing.T, client string, argv []string) *driver {
	d := &driver{t: t, cmd: command(argv)}
	d.cmd.Stderr = &d.trouble
	out, err := d.cmd.StdoutPipe()
	must(t, err)
	d.in, err = d.cmd.StdinPipe()
	must(t, err)
	must(t, d.cmd.Start())
	d.out = bufio.NewReader(out)
	t.Cleanup(func() {
		if d.cmd.ProcessState != nil {
			return
		}
		defer time.AfterFunc(patience, func() { _ = d.cmd.Process.Kill() }).Stop()
		_ = d.in.Close()
		if d.cmd.Wait() != nil {
			t.Errorf("the %s driver ended with %v\n%s", client, d.cmd.ProcessState, &d.trouble)
		}
	})
	return d
}

// A call is one line of a driver's input.
type call struct {
	verb             string
	times, seq, time int64
	args             []int64
	text             string
}

func (d *driver) send(c call) {
	_, _ = fmt.Fprintf(d.in, "%s %d %d %d %s\t%s\n", c.verb, max(c.times, 1), c.seq, c.time, strings.Trim(fmt.Sprint(c.args), "[]"), c.text)
}

// receive returns the answers to the last line.
func (d *driver) receive() []string {
	defer time.AfterFunc(patience, func() { _ = d.cmd.Process.Kill() }).Stop()
	line, err := d.out.ReadString('\n')
	if err != nil {
		d.t.Fatalf("the driver gave no answer: %v\n%s", d.cmd.Wait(), &d.trouble)
	}
	return strings.Split(strings.TrimSuffix(line, "\t\n"), "\t")
}

// do makes a call, and gives the answers in runs, such as "3 accepted, 1 limit".
func (d *driver) do(c call) string {
	d.send(c)
	answers := d.receive()
	if len(answers) == 1 {
		return answers[0]
	}
	var runs []string
	for len(answers) > 0 {
		n := 1
		for n < len(answers) && answers[n] == answers[0] {
			n++
		}
		runs, answers = append(runs, fmt.Sprint(n, " ", answers[0])), answers[n:]
	}
	return strings.Join(runs, ", ")
}

func (d *driver) kill() {
	_ = d.cmd.Process.Kill()
	_ = d.cmd.Wait()
}

var must = testenv.Must

// output runs a program that must succeed, and returns its standard output.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var trouble strings.Builder
	cmd.Stderr = &trouble
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &trouble)
	}
	return string(out)
}

func command(argv []string) *exec.Cmd { return exec.Command(argv[0], argv[1:]...) }
