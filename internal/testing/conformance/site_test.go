package conformance

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unsafe"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A site is a real daemon and its directories.
type site struct {
	forgotten        int // state directories
	t                *testing.T
	bin, dir, runDir string
	args             []string
	daemon           *launch.Daemon
	unspoiled        func()
}

const (
	capacity = "\n[capacity]\nunits = 8\npool = '1MiB'\nring_slots = 64\n"
	units    = "unit,member,market,group\nBD1,Acme,ISE,\nBD2,Bolt,ISE,\nG1,Crux,ISE,GRP\nG2,Crux,GEMINI,GRP\nMRC,Dyne,MERCURY,\n"
)

func newSite(t *testing.T, files []txtar.File) *site {
	s := &site{t: t, bin: testenv.Build(t, "mwrpd", "mwrpctl"), dir: testenv.RunDir(t), args: []string{"--clock", "events"}}
	s.runDir = filepath.Join(s.dir, "run")
	given := map[string]string{}
	for _, file := range files {
		given[file.Name] = string(file.Data)
	}
	if !strings.HasPrefix(given["limits"], "target,") {
		given["limits"] = "target,count,limit,seconds,action\n" + given["limits"]
	}
	for flag, text := range map[string]string{"config": given["config"] + capacity, "units": units, "limits": given["limits"]} {
		path := filepath.Join(s.dir, flag)
		must(t, os.WriteFile(path, []byte(text), 0o600))
		s.args = append(s.args, "--"+flag, path)
	}
	s.control("start")
	t.Cleanup(func() { s.daemon.Kill() })
	return s
}

func (s *site) stateDir() string { return filepath.Join(s.dir, fmt.Sprint("state", s.forgotten)) }

func (s *site) control(verb string) {
	var err error
	switch verb {
	case "start":
		s.daemon, err = launch.Start(filepath.Join(s.bin, "mwrpd"), s.runDir, s.stateDir(), s.args...)
	case "stop":
		err = s.daemon.Stop()
	case "kill":
		s.daemon.Kill()
	case "freeze":
		err = s.daemon.Process.Signal(syscall.SIGSTOP)
		for again := err == nil; again; again = err == syscall.EINTR { //nolint:errorlint // a bare errno
			_, err = syscall.Wait4(s.daemon.Process.Pid, nil, syscall.WUNTRACED, nil) // until every thread has stopped
		}
	case "forget":
		err = os.RemoveAll(s.stateDir())
		s.forgotten++ // under the same path the daemon would go on from memory
	case "thaw":
		err = s.daemon.Process.Signal(syscall.SIGCONT)
	default:
		s.t.Fatal("unknown step: daemon ", verb)
	}
	must(s.t, err)
}

func (s *site) operate(args []string) string {
	cmd := exec.Command(filepath.Join(s.bin, "mwrpctl"), append(args, "--run-dir", s.runDir, "--reason", "test")...)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Sprintf("%v: %s", err, out)
	}
	return "ok"
}

// audit returns the kills that are on record, once the disk has them.
func (s *site) audit() string {
	_, err := control.Call(s.runDir, control.Request{Op: control.Sync})
	must(s.t, err)
	out, err := exec.Command(filepath.Join(s.bin, "mwrpctl"), "audit", "--run-dir", s.runDir).Output()
	must(s.t, err)
	return strings.Join(regexp.MustCompile(`kill \S+ .*`).FindAllString(string(out), -1), "; ")
}

// status follows a path through the status. A list's element goes by its name, or its count.
func (s *site) status(path []string) string {
	reader, err := status.Open(s.runDir)
	must(s.t, err)
	defer reader.Close()
	text, err := json.Marshal(reader.Status())
	must(s.t, err)
	var node any
	decoder := json.NewDecoder(strings.NewReader(string(text)))
	decoder.UseNumber()
	must(s.t, decoder.Decode(&node))
	for _, key := range path {
		switch parent := node.(type) {
		case map[string]any:
			node = parent[key]
		case []any:
			node = nil
			if i := slices.IndexFunc(parent, func(e any) bool { return e.(map[string]any)["name"] == key || e.(map[string]any)["count"] == key }); i >= 0 {
				node = parent[i]
			}
		}
	}
	return fmt.Sprint(node)
}

// spoil damages a file of the run directory, after undoing the damage before.
func (s *site) spoil(name, how string) {
	if s.unspoiled != nil {
		s.unspoiled()
	}
	path := filepath.Join(s.runDir, name)
	if how == "open-to-all" {
		s.unspoiled = func() { must(s.t, os.Chmod(path, 0o700)) }
		must(s.t, os.Chmod(path, 0o777))
		return
	}
	// The file is set aside, and its first pages copied, since a table is large.
	sound, err := os.Open(path)
	must(s.t, err)
	defer sound.Close()
	size, err := sound.Seek(0, io.SeekEnd)
	must(s.t, err)
	data := make([]byte, min(size, 1<<16))
	_, err = sound.ReadAt(data, 0)
	must(s.t, errors.Join(err, os.Rename(path, path+".sound")))
	s.unspoiled = func() { must(s.t, os.Rename(path+".sound", path)) }
	switch how {
	case "empty":
		size = 0
	case "truncated":
		size /= 2
	case "garbage":
		copy(data, strings.Repeat("garbage", 1000))
	case "half-made":
		data[8] = 0
	case "newer":
		data[8] = layout.Version + 1
	case "shape":
		data[unsafe.Offsetof(layout.Header{}.NamesAt)+3]++
	case "first-release":
		data[unsafe.Offsetof(layout.Header{}.Options)] &^= layout.Leasing
	case "stranger":
		data[unsafe.Offsetof(layout.SeatHeader{}.Table)]++
	case "fifo":
		must(s.t, syscall.Mkfifo(path, 0o600))
		return
	case "removed":
		return
	default:
		s.t.Fatal("unknown damage: ", how)
	}
	must(s.t, errors.Join(os.WriteFile(path, data, 0o600), os.Truncate(path, size)))
}
