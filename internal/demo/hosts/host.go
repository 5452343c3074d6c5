// Package hosts runs several hosts on one machine, for the demo and the tests.
package hosts

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// A Host is an mwrpd, its mwrprelay and one engine's gate.
type Host struct {
	Name string
	// Bin holds the programs, and Dir holds exchange.toml, units.csv, limits.csv and the state directories.
	Bin, Dir  string
	RelayArgs []string

	RunDir string
	Daemon *launch.Daemon
	Relay  *launch.Process
	Gate   *engine.Gate
	seq    uint64
}

// WriteFiles writes the files that all hosts share. In their zone it is now noon, so that orders count.
func WriteFiles(dir, units, limits, capacity string) error {
	config := fmt.Sprintf("time_zone = %q\n[capacity]\n%s\n", zone.OfNoon(time.Now()), capacity)
	var err error
	for name, text := range map[string]string{"exchange.toml": config, "units.csv": units, "limits.csv": limits} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	return err
}

// StateDir returns the host's state directory.
func (h *Host) StateDir() string { return filepath.Join(h.Dir, h.Name) }

// StartDaemon starts mwrpd, and opens the gate unless it is open.
func (h *Host) StartDaemon() (err error) {
	if h.RunDir == "" {
		h.RunDir, err = launch.TempRunDir()
		if err != nil {
			return err
		}
	}
	h.Daemon, err = launch.Start(filepath.Join(h.Bin, "mwrpd"), h.RunDir, h.StateDir(), "--config", filepath.Join(h.Dir, "exchange.toml"),
		"--units", filepath.Join(h.Dir, "units.csv"), "--limits", filepath.Join(h.Dir, "limits.csv"))
	if err == nil && h.Gate == nil {
		h.Gate, err = engine.Open(h.RunDir, engine.Options{MaxWait: 30 * time.Second, Yield: true})
	}
	return err
}

// StartRelay starts mwrprelay, and does not wait for it.
func (h *Host) StartRelay() (err error) {
	h.Relay, err = launch.Spawn(filepath.Join(h.Bin, "mwrprelay"), append([]string{"--run-dir", h.RunDir, "--host", h.Name}, h.RelayArgs...)...)
	return err
}

// Crash kills the host's processes and removes its shared memory. The state directory stays.
func (h *Host) Crash() {
	if h.Relay != nil {
		h.Relay.Kill()
	}
	if h.Daemon != nil {
		h.Daemon.Kill()
	}
	if h.Gate != nil {
		_ = h.Gate.Close()
	}
	_ = os.RemoveAll(h.RunDir)
	h.Gate, h.RunDir = nil, ""
}

// Send offers n orders of a unit, and returns how many were accepted.
func (h *Host) Send(unit string, n int) (accepted int, err error) {
	u, err := h.Gate.Lookup(unit)
	for ; n > 0 && err == nil; n-- {
		for d, ok := h.Gate.NextDelete(); ok; d, ok = h.Gate.NextDelete() {
			h.Gate.Acknowledge(d)
		}
		h.seq++
		if h.Gate.Order(u, engine.Simple, time.Now().UnixNano(), h.seq) == engine.Accepted {
			accepted++
		}
	}
	return accepted, err
}

// Ctl runs mwrpctl, and returns all that it printed.
func (h *Host) Ctl(args ...string) (string, error) {
	out, err := exec.Command(filepath.Join(h.Bin, "mwrpctl"), append([]string{"--run-dir", h.RunDir}, args...)...).CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

// A State is a host's status.
type State struct{ *status.Status }

// State reads the host's status. It is empty if there is none.
func (h *Host) State() State {
	r, err := status.Open(h.RunDir)
	if err != nil {
		return State{new(status.Status)}
	}
	defer r.Close()
	return State{r.Status()}
}

// Role returns the role that a running relay reports.
func (s State) Role() string {
	if s.Relay == nil || !s.Relay.Running {
		return ""
	}
	return s.Relay.Role
}

// Orders returns a program's count of simple orders.
func (s State) Orders(program string) status.Count {
	if p := s.Programs[program]; p != nil {
		return p.Counts[0]
	}
	return status.Count{}
}

// States returns the order states of the named units, with spaces between.
func (s State) States(units ...string) string {
	states := make([]string, len(units))
	for i, name := range units {
		if u := s.Units[name]; u != nil {
			states[i] = u.State.String()
		}
	}
	return strings.Join(states, " ")
}

// Await reports whether the host's state comes to pass a test within a minute.
func (h *Host) Await(test func(State) bool) bool {
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(10 * time.Millisecond) {
		if test(h.State()) {
			return true
		}
		select {
		case <-h.Relay.Done:
			return false
		default:
		}
	}
	return false
}

// FreePorts returns loopback ports that nothing was listening on.
func FreePorts(n int) (ports []int, err error) {
	for range n {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer l.Close()
		ports = append(ports, l.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}
