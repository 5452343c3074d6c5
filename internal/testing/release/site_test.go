package release

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var record = flag.Bool("record", false, "run the first release's programs, and write the files that testdata/v1 lacks")

// patience bounds anything that a test waits for.
const patience = time.Minute

// A site runs the programs from outside, as users and their scripts do. So the same
// steps work with the release's programs, under -record, and with today's.
type site struct {
	t                *testing.T
	source, bin      string
	runDir, stateDir string
	daemon           *launch.Daemon
}

func newSite(t *testing.T, programs ...string) *site {
	s := &site{t: t, runDir: filepath.Join(testenv.RunDir(t), "run"), stateDir: filepath.Join(t.TempDir(), "state")}
	if !*record {
		s.source, s.bin = testenv.Root(t), testenv.Build(t, programs...)
		return s
	}
	s.source = Source(t)
	s.bin = filepath.Join(s.source, "bin")
	mustRun(t, s.source, "make", "build")
	return s
}

func input(name string) string { return filepath.Join("testdata", "input", name) }

func golden(name string) string { return filepath.Join("testdata", "v1", name) }

// recording reports whether the named golden file is to be written. One that exists never is.
func recording(name string) bool {
	_, err := os.Stat(golden(name))
	return *record && errors.Is(err, os.ErrNotExist)
}

// start runs a daemon on the events' clock, so that no answer depends on the time of day.
func (s *site) start(config string) {
	daemon, err := launch.Start(filepath.Join(s.bin, "mwrpd"), s.runDir, s.stateDir, "--clock", "events",
		"--config", input(config), "--units", input("units.csv"), "--limits", input("limits.csv"))
	must(s.t, err)
	s.daemon = daemon
	s.t.Cleanup(daemon.Kill)
}

// command prepares a line of words, the first of which names one of the programs.
// The last arguments are taken as they are, so they may be empty or hold spaces.
func (s *site) command(line string, last ...string) *exec.Cmd {
	words := append(strings.Fields(line), last...)
	cmd := exec.CommandContext(s.t.Context(), filepath.Join(s.bin, words[0]), words[1:]...)
	cmd.Env = append(os.Environ(), "MWRP_RUN_DIR="+s.runDir, "MWRP_ACCOUNTS="+s.accounts())
	return cmd
}

func (s *site) accounts() string { return filepath.Join(filepath.Dir(s.stateDir), "accounts.json") }

// run returns the standard output of a line that must succeed.
func (s *site) run(line string, last ...string) []byte {
	s.t.Helper()
	cmd := s.command(line, last...)
	var complaint bytes.Buffer
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s%s", line, err, out, &complaint)
	}
	return out
}

// play sends an events table, and returns when all of it is on disk.
func (s *site) play(name string) []byte {
	s.t.Helper()
	return s.run("simengine play --max-wait 1m --json " + input(name))
}

func (s *site) await(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("gave up waiting for ", what)
		}
	}
}

// decode reads a command's output: one JSON value, or else a list with a value for
// each line of JSON, or an object for each row of CSV.
func decode(t *testing.T, out []byte) any {
	t.Helper()
	var values []any
	if !bytes.HasPrefix(out, []byte("{")) {
		rows, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
		must(t, err)
		for _, row := range rows[1:] {
			cells := map[string]any{}
			for i, heading := range rows[0] {
				cells[heading] = row[i]
			}
			values = append(values, cells)
		}
		return values
	}
	decoder := json.NewDecoder(bytes.NewReader(out))
	decoder.UseNumber()
	for {
		var value any
		err := decoder.Decode(&value)
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		values = append(values, value)
	}
	if len(values) == 1 {
		return values[0]
	}
	return values
}

// mustRun runs a tool in a directory, and returns all that it printed.
func mustRun(t *testing.T, dir, tool string, args ...string) string {
	t.Helper()
	cmd := exec.Command(tool, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", tool, strings.Join(args, " "), err, out)
	}
	return string(out)
}

var must = testenv.Must
