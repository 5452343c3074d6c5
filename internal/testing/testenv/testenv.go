// Package testenv gives tests the outside programs and directories that they need.
package testenv

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Must ends the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Need returns the path of the first of the programs that is installed. With
// none it skips the test, or fails it under CI.
func Need(t testing.TB, programs ...string) string {
	t.Helper()
	for _, name := range programs {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Lack(t, strings.Join(programs, " or ")+" is not installed")
	return ""
}

// Lack skips the test for the given reason, or fails it under CI.
func Lack(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// RunDir returns a new private directory, on tmpfs if there is one, whose path
// is short enough to hold a Unix socket.
func RunDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("/dev/shm", "mwrp-test-")
	if err != nil {
		dir, err = os.MkdirTemp("/tmp", "mwrp-test-")
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
