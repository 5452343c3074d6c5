package replay

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/launch"
)

// MaxEngines is the most engines that a live replay can have.
const MaxEngines = 16

// Live says how to replay through a private daemon.
type Live struct {
	Daemon  string // the path of mwrpd
	Config  string // the path of exchange.toml, or ""
	Units   int    // the capacity that it sets
	Engines int
}

// Play is the package's Play, into a daemon that lasts for the call.
//
// An engine that waits without bound cannot be interrupted, and nor can a read of
// flow. So when ctx ends or the daemon dies, Play cleans up and returns but
// leaves a goroutine behind: the caller should exit.
func (l Live) Play(ctx context.Context, flow Flow, settings *rule.Settings, warn func(string)) (*Result, error) {
	var args []string
	if l.Config != "" {
		if info, err := os.Stat(l.Config); err != nil || !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s is not a plain file, and a live replay must read it twice", l.Config)
		}
		args = []string{"--config", l.Config}
	}
	dir, err := launch.TempRunDir()
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	daemon, err := launch.Start(l.Daemon, filepath.Join(dir, "run"), filepath.Join(dir, "state"), append(args, "--clock", "events", "--scratch")...)
	if ctx.Err() != nil && err != nil {
		return nil, errInterrupted
	} else if err != nil {
		return nil, err
	}
	defer daemon.Kill() // nothing of it is worth a clean stop

	var result *Result
	played := make(chan error, 1)
	go func() {
		venue, err := newRemote(daemon, l, settings, warn)
		if err == nil {
			result, err = Play(flow, settings, venue, warn)
			venue.close()
		}
		played <- err
	}()
	select {
	case err = <-played:
	case <-daemon.Done:
		err = fmt.Errorf("the private mwrpd ended during the replay: %s", daemon.Log())
	case <-ctx.Done():
	}
	if ctx.Err() != nil { // a terminal's interrupt reaches the daemon too
		return nil, errInterrupted
	} else if err != nil {
		return nil, err
	}
	return result, nil
}

var errInterrupted = errors.New("interrupted")
