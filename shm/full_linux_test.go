package shm

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// The test runs itself again in namespaces of its own, where an ordinary user may mount a small tmpfs.
func TestFullFileSystemIsAnError(t *testing.T) {
	const variable, unable = "SHM_TEST_MOUNT", "cannot mount a tmpfs"
	if dir := os.Getenv(variable); dir != "" {
		if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=64k"); err != nil {
			t.Skip(unable, err)
		}
		if err := create(t, dir+"/large").Reserve(); !errors.Is(err, unix.ENOSPC) || !strings.Contains(err.Error(), "more room") {
			t.Errorf("Reserve: %v", err)
		}
		_ = os.WriteFile(dir+"/filler", make([]byte, size), 0o600) // as much as fits
		if _, err := Create(dir+"/small", format, HeaderSize); !errors.Is(err, unix.ENOSPC) {
			t.Errorf("Create: %v", err)
		}
		return
	}
	cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^TestFullFileSystemIsAnError$")
	cmd.Env = append(os.Environ(), variable+"="+t.TempDir())
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	switch out, err := cmd.CombinedOutput(); {
	case cmd.ProcessState == nil || strings.Contains(string(out), unable):
		t.Skipf("this host allows no user namespace with a mount: %v", err)
	case err != nil:
		t.Errorf("%v\n%s", err, out)
	}
}
