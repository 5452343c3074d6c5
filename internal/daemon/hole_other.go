//go:build !linux

package daemon

import "os"

func punchHole(*os.File, int, int) {}
