package relay

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// This file notices that the run directory or the state directory has been made again. systemd lets
// the relay write only to those that were there when it started, so only a new start can mend that.

// listen opens the socket on which the daemon passes a promotion on.
func (r *relay) listen(ctx context.Context) (*control.Server, error) {
	return control.Listen(control.RelayPath(r.RunDir), func(string) error { return nil }, func(req *control.Request, _ record.Actor) (control.Response, error) {
		if req.Op != control.Promote || req.Relay == nil {
			return control.Response{}, fmt.Errorf("unknown request %q", req.Op)
		}
		return control.Response{}, r.promote(ctx, req.Relay.By)
	})
}

// watchDirs keeps the relay's socket in place until ctx ends, and then closes it.
func (r *relay) watchDirs(ctx context.Context, server *control.Server) {
	socket := control.RelayPath(r.RunDir)
	state, _ := os.Stat(string(r.state)) // if it has gone already, any that comes is another
	for pause(ctx, heartbeatEvery) && r.checkRegions() == nil {
		if err := errors.Join(checkRunDir(r.RunDir), checkStateDir(string(r.state), state)); err != nil {
			r.fail(err)
		} else if _, err := os.Lstat(socket); errors.Is(err, fs.ErrNotExist) {
			next, err := r.listen(ctx)
			r.alarms.wrote(socket, err)
			if err == nil {
				r.work.Go(server.Close) // which waits for a promotion that is under way
				server = next
			}
		}
	}
	server.Close()
	_ = os.Remove(socket) // one that stays refuses every connection, and the next start replaces it
}

// checkRunDir returns an error if this process can never write to the run directory.
func checkRunDir(path string) error {
	var stat unix.Stat_t
	deleted := unix.Stat(path, &stat) == nil && stat.Nlink == 0 // and yet still mounted here
	if deleted || errors.Is(unix.Access(path, unix.W_OK), unix.EROFS) {
		return fmt.Errorf("the run directory %s is read-only or deleted as mwrprelay sees it, which is so under systemd once it has been made again: start mwrprelay again", path)
	}
	return nil
}

// checkStateDir is checkRunDir for a state directory that is no longer the one at the start. One that
// has only become read-only is no reason to stop: a new start would not help, and blocks must still arrive.
func checkStateDir(path string, was fs.FileInfo) error {
	if now, err := os.Stat(path); err == nil && !os.SameFile(was, now) && errors.Is(unix.Access(path, unix.W_OK), unix.EROFS) {
		return fmt.Errorf("the state directory %s has been replaced, and is read-only as mwrprelay sees it: start mwrprelay again", path)
	}
	return nil
}
