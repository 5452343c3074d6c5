package launch

import (
	"os/exec"
	"runtime"
	"syscall"
)

// tieToCaller makes the program end if this process dies. The kernel watches the
// thread that starts it, so the calling goroutine keeps its thread from here on.
func tieToCaller(cmd *exec.Cmd) {
	runtime.LockOSThread()
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
