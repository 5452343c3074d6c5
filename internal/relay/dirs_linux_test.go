package relay_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/demo/hosts"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// The relay runs in namespaces of its own, where its run directory becomes read-only, as a new one is under systemd.
func TestAReadOnlyRunDirectoryEndsTheRelay(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "mount")
	r := newRig(t)
	h := r.daemon("a")
	inNamespace := func(script string) *exec.Cmd {
		cmd := exec.Command("sh", "-ec", script, "sh", h.RunDir, filepath.Join(r.bin, "mwrprelay"))
		cmd.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
			Pdeathsig:   syscall.SIGKILL,
		}
		return cmd
	}
	const cover = `mount --bind "$1" "$1"; mount -o remount,bind,ro "$1"`
	if out, err := inNamespace(cover).CombinedOutput(); err != nil {
		t.Skipf("this host allows no user namespace with a mount: %v: %s", err, out)
	}
	// No broker is needed: the relay writes its status while it looks for one.
	url := fmt.Sprint("nats://127.0.0.1:", must(hosts.FreePorts(1))(t)[0])
	out, err := inNamespace(`timeout 60 "$2" --run-dir "$1" --host a --url ` + url + ` &
		until [ -e "$1/relay.json" ] || ! kill -0 $!; do sleep 0.05; done; ` + cover + `; wait $!`).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 || !strings.Contains(string(out), "start mwrprelay again") {
		t.Errorf("the relay ended with %v:\n%s", err, out)
	}
}

func TestTheRelaysSocketIsMadeAgain(t *testing.T) {
	t.Parallel()
	h := newRig(t).daemon("a", "--url", fmt.Sprint("nats://127.0.0.1:", must(hosts.FreePorts(1))(t)[0]))
	check(t, h.StartRelay())
	expectRole("starting", h)
	check(t, os.Remove(control.RelayPath(h.RunDir)))
	expect("whether promote reaches the relay", true, func(hosts.State) bool {
		out, _ := h.Ctl("promote", "--reason", "a test")
		return strings.Contains(out, "has not reached the broker")
	}, h)
}
