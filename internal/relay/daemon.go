package relay

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/regions"
)

// This file is how the relay asks its own daemon. No request goes to one whose regions are not those that it has open.

// checkRegions ends the run if the daemon has made new regions. All that the relay holds in memory is of the old.
func (r *relay) checkRegions() error {
	if errors.Is(r.host.Check(), regions.ErrReplaced) {
		r.fail(regions.ErrReplaced)
		return regions.ErrReplaced
	}
	return nil
}

func (r *relay) call(req control.Request) (*control.Response, error) {
	if err := r.checkRegions(); err != nil {
		return nil, err
	}
	return control.Call(r.RunDir, req)
}

// checkDaemon asks the daemon how far its state has come, and whether its disk takes records. It changes nothing.
func (r *relay) checkDaemon() (*control.Response, error) {
	return r.call(control.Request{Op: control.ApplyRemote, Relay: &control.Relay{Check: true}})
}

// checkDisk returns an error unless the daemon could record a command now.
func (r *relay) checkDisk() error {
	resp, err := r.checkDaemon()
	if err == nil && resp.Warning != "" {
		return fmt.Errorf("it cannot be recorded: %s", resp.Warning)
	}
	return err
}

// sync returns the daemon's last record, once that is on disk. On a disk that is known to fail, it does not wait.
func (r *relay) sync() (seq uint64, err error) {
	if err := r.checkDisk(); err != nil {
		return 0, err
	}
	resp, err := r.call(control.Request{Op: control.Sync})
	if err != nil {
		return 0, err
	}
	return resp.Seq, r.checkRegions() // a daemon with new regions may not have what the last one had
}
