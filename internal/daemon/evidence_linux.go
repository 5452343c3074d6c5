package daemon

import (
	"os/exec"
	"syscall"
)

// ownBinary returns a command that runs the very binary that this process does, even
// if an upgrade has replaced its file, and that dies with the thread that starts it.
func ownBinary() (*exec.Cmd, error) {
	return &exec.Cmd{Path: "/proc/self/exe", SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}}, nil
}
