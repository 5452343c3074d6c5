//go:build !linux

package launch

import "os/exec"

func tieToCaller(*exec.Cmd) {}
