package control

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"time"
)

// callTimeout bounds a client's wait for a response.
const callTimeout = 20 * time.Second

// Path returns the path of the socket in a run directory.
func Path(runDir string) string { return filepath.Join(runDir, "control.sock") }

// A RefusedError is a request that the daemon refused. It changed nothing.
type RefusedError struct{ Cause string }

func (e *RefusedError) Error() string { return e.Cause }

// Call sends one request to the daemon in runDir, and returns its response.
func Call(runDir string, req Request) (*Response, error) {
	conn, err := dial(Path(runDir))
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("this user may not give commands to the daemon in %s: join the operator_group of its exchange.toml", runDir)
	} else if err != nil {
		return nil, fmt.Errorf("no daemon is serving %s: start one with mwrpd --run-dir %[1]s --state-dir DIR", runDir)
	}
	resp, err := exchange(conn, "the daemon in "+runDir, callTimeout, req)
	if err != nil {
		return nil, err
	}
	return &resp, nil
}

// exchange sends a request, reads the answer and closes conn. who names the other end, for an error.
func exchange(conn net.Conn, who string, timeout time.Duration, req Request) (resp Response, err error) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(timeout))
	req.Version = Version
	// A refusal may come before the request is all sent, so read in any case.
	_ = json.NewEncoder(conn).Encode(&req)
	if err := json.NewDecoder(bufio.NewReader(conn)).Decode(&resp); err != nil {
		return resp, fmt.Errorf("%s did not answer, so the request may or may not have taken effect; check with mwrpctl status: %w", who, err)
	}
	if resp.Error != "" {
		return resp, &RefusedError{resp.Error}
	}
	return resp, nil
}

func dial(path string) (conn net.Conn, err error) {
	err = viaShortPath(path, func(short string) error {
		conn, err = net.DialTimeout("unix", short, callTimeout)
		return err
	})
	return conn, err
}
