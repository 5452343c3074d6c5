// Package stage runs a daemon, exchanges and members, for the demo and the tests.
package stage

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/launch"
)

// A Stage is one daemon, the exchanges that it protects, and their files.
type Stage struct {
	Dir    string
	Daemon *launch.Daemon

	ctx       context.Context
	bin       string
	exchanges []*Exchange
}

// An Exchange is a running fixexchange.
type Exchange struct {
	*exec.Cmd
	Address string
	// Log is its FIX log, and Events the file that has its standard error.
	Log, Events string
}

// New starts the mwrpd in bin with these keys of exchange.toml, and these rows of limits. When ctx
// ends, so does every wait. Call Close afterwards, even if there is an error.
func New(ctx context.Context, bin, config, limits string) (s *Stage, err error) {
	s = &Stage{ctx: ctx, bin: bin}
	s.Dir, err = launch.TempRunDir()
	if err != nil {
		return s, err
	}
	// It is about noon in this zone, so orders count and no day ends. The exchange's values are in cents.
	config = fmt.Sprintf("time_zone = 'Etc/GMT%+d'\nfix.price_scale = 100\n%s\n[capacity]\nunits = 64\npool = '1MiB'\nring_slots = 4096\n", time.Now().UTC().Hour()-12, config)
	err = errors.Join(os.WriteFile(s.path("exchange.toml"), []byte(config), 0o600),
		os.WriteFile(s.path("limits.csv"), []byte("target,count,limit,seconds,action,warn\n"+limits), 0o600))
	if err != nil {
		return s, err
	}
	return s, s.StartDaemon()
}

func (s *Stage) path(name string) string { return filepath.Join(s.Dir, name) }

func (s *Stage) settings() []string {
	return []string{"--config", s.path("exchange.toml"), "--limits", s.path("limits.csv")}
}

// StartDaemon starts the daemon again, after it has been killed.
func (s *Stage) StartDaemon() (err error) {
	s.Daemon, err = launch.Start(filepath.Join(s.bin, "mwrpd"), s.path("run"), s.path("state"), s.settings()...)
	return err
}

// StartExchange runs the fixexchange at program on a free port, and returns when it listens.
func (s *Stage) StartExchange(program, name string, members ...string) (*Exchange, error) {
	x := &Exchange{Log: s.path(name + ".fix"), Events: s.path(name + ".txt")}
	x.Cmd = exec.CommandContext(s.ctx, program, append([]string{"--run-dir", s.path("run"), "--name", name, "--port", "0", "--log", x.Log}, members...)...)
	events, err := os.Create(x.Events)
	if err != nil {
		return nil, err
	}
	x.Stderr = events
	out, err := x.StdoutPipe()
	if err == nil {
		err = x.Start()
	}
	if x.Process != nil {
		s.exchanges = append(s.exchanges, x)
	}
	if err := errors.Join(err, events.Close()); err != nil {
		return nil, err
	}
	line, _ := bufio.NewReader(out).ReadString('\n')
	if _, err := fmt.Sscanf(line, "listening on %s", &x.Address); err != nil {
		said, _ := os.ReadFile(x.Events)
		return nil, fmt.Errorf("fixexchange did not start: %s", said)
	}
	return x, nil
}

// Stop ends the exchange in good order, after which its log is complete.
func (x *Exchange) Stop() error { return errors.Join(x.Process.Signal(syscall.SIGTERM), x.Wait()) }

// Ctl runs mwrpctl, and returns what it prints.
func (s *Stage) Ctl(args ...string) ([]byte, error) {
	var complaint strings.Builder
	cmd := exec.CommandContext(s.ctx, filepath.Join(s.bin, "mwrpctl"), args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "MWRP_RUN_DIR="+s.path("run")), &complaint
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("mwrpctl %s: %w: %s", args[0], err, &complaint)
	}
	return out, nil
}

// Close ends whatever still runs, and removes every file.
func (s *Stage) Close() error {
	for _, x := range s.exchanges {
		_ = x.Process.Kill() // it may have ended already
		_ = x.Wait()
	}
	if s.Daemon != nil {
		s.Daemon.Kill()
	}
	return os.RemoveAll(s.Dir)
}
