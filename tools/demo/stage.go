package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/demo/traffic"
)

// A stage is the two processes and their files.
type stage struct {
	ctx context.Context
	bin string

	dir     string
	daemon  *launch.Daemon
	engine  *exec.Cmd
	notices *json.Decoder
	heard   []traffic.Notice
}

// startDaemon starts mwrpd with this exchange.toml and this limits table.
func (s *stage) startDaemon(config, limits string) (err error) {
	if _, err := os.Stat(s.program("mwrpd")); err != nil {
		return fmt.Errorf("%w: run make build first", err)
	}
	s.dir, err = launch.TempRunDir()
	if err != nil {
		return err
	}
	in := func(name string) string { return filepath.Join(s.dir, name) }
	if err := errors.Join(os.WriteFile(in("exchange.toml"), []byte(config), 0o600), os.WriteFile(in("limits.csv"), []byte(limits), 0o600)); err != nil {
		return err
	}
	s.daemon, err = launch.Start(s.program("mwrpd"), in("run"), in("state"), "--config", in("exchange.toml"), "--limits", in("limits.csv"))
	return err
}

func (s *stage) startEngine(args ...string) error {
	cmd := s.command("simengine", append([]string{"run", "--json"}, args...)...)
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err == nil {
		s.engine, s.notices = cmd, json.NewDecoder(out)
	}
	return err
}

func (s *stage) program(name string) string {
	path, _ := filepath.Abs(filepath.Join(s.bin, name)) // a bare name would be looked for on PATH
	return path
}

func (s *stage) command(name string, args ...string) *exec.Cmd {
	return exec.CommandContext(s.ctx, s.program(name), append([]string{"--run-dir", s.daemon.RunDir}, args...)...)
}

// mwrpctl runs a command, and decodes what it prints into result, unless that is nil.
func (s *stage) mwrpctl(result any, args ...string) error {
	var complaint bytes.Buffer
	cmd := s.command("mwrpctl", args...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err == nil && result != nil {
		err = json.Unmarshal(out, result)
	}
	if err != nil {
		return fmt.Errorf("mwrpctl %s: %w\n%s", args[0], err, &complaint)
	}
	return nil
}

// await returns the engine's first notice of this event, about this unit, that is later than since.
func (s *stage) await(event traffic.NoticeKind, unit string, since time.Time) (traffic.Notice, error) {
	for i := 0; ; i++ {
		if i == len(s.heard) {
			var n traffic.Notice
			if err := s.notices.Decode(&n); errors.Is(err, io.EOF) {
				return n, fmt.Errorf("simengine ended before it said %q", event)
			} else if err != nil {
				return n, fmt.Errorf("reading from simengine: %w", err)
			}
			s.heard = append(s.heard, n)
		}
		if n := s.heard[i]; n.Event == event && n.Unit == unit && n.Time.After(since) {
			return n, nil
		}
	}
}

// stopEngine ends the engine in good order, and returns its last totals.
func (s *stage) stopEngine() (traffic.Notice, error) {
	if err := s.engine.Process.Signal(syscall.SIGTERM); err != nil {
		return traffic.Notice{}, err
	}
	last, err := s.await(traffic.Ended, "", time.Time{})
	if err == nil {
		err, s.engine = s.engine.Wait(), nil
	}
	return last, err
}

// clear ends whatever still runs, and removes every file.
func (s *stage) clear() (err error) {
	if s.engine != nil {
		_ = s.engine.Process.Kill()
		_ = s.engine.Wait()
	}
	if s.daemon != nil {
		err = s.daemon.Stop()
	}
	return errors.Join(err, os.RemoveAll(s.dir))
}
