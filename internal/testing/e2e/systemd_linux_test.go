package e2e

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestSystemdIsToldOfReadinessAndLife(t *testing.T) {
	v := newVenue(t)
	socket := filepath.Join(filepath.Dir(v.run), "notify")
	systemd, err := net.ListenPacket("unixgram", socket)
	v.must(err)
	defer systemd.Close()
	v.prepare = func(cmd *exec.Cmd) { cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+socket, "WATCHDOG_USEC=5000000") }
	v.start()
	v.must(systemd.SetReadDeadline(time.Now().Add(venuePatience)))
	for _, want := range []string{"READY=1", "WATCHDOG=1", "WATCHDOG=1"} {
		message := make([]byte, 100)
		n, _, err := systemd.ReadFrom(message)
		if err != nil || string(message[:n]) != want {
			t.Fatalf("systemd got %q, %v, and should have got %s", message[:n], err, want)
		}
	}
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	analyze := testenv.Need(t, "systemd-analyze")
	v := newVenue(t)
	units, _ := filepath.Glob(filepath.Join(testenv.Root(t), "packaging", "systemd", "*.service"))
	args := []string{"verify", "--man=no"}
	for _, unit := range units {
		text, err := os.ReadFile(unit)
		v.must(err)
		// It insists that each program exists.
		name := filepath.Base(unit)
		v.must(os.Symlink(filepath.Join(v.bin, "mwrpd"), v.path(strings.TrimSuffix(name, ".service"))))
		v.write(name, strings.ReplaceAll(string(text), "=/usr/bin/", "="+v.dir+"/"))
		args = append(args, v.path(name))
	}
	// A misspelt key is only a warning to it.
	if out := v.expect(exec.Command(analyze, args...), 0, ""); len(units) != 3 || strings.Contains(out, "mwrp") {
		t.Errorf("of %d units it says:\n%s", len(units), out)
	}
}

func TestTheSandboxAllowsWhatTheDaemonCalls(t *testing.T) {
	analyze := testenv.Need(t, "systemd-analyze")
	unit, err := os.ReadFile(filepath.Join(testenv.Root(t), "packaging", "systemd", "mwrpd.service"))
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(string(unit), "\nLimitMEMLOCK=infinity\n") {
		t.Error("the daemon may not lock its memory")
	}
	var allowed []string
	for line := range strings.Lines(string(unit)) {
		if filter, ok := strings.CutPrefix(line, "SystemCallFilter="); ok {
			allowed = append(allowed, strings.Fields(filter)...)
		}
	}
	for i := 0; i < len(allowed); i++ {
		if name := allowed[i]; strings.HasPrefix(name, "~") {
			t.Fatalf("this test cannot judge a filter that denies %s", name)
		} else if strings.HasPrefix(name, "@") && slices.Index(allowed, name) == i {
			set, err := exec.Command(analyze, "syscall-filter", name).Output()
			if err != nil {
				t.Fatal(err)
			}
			allowed = append(allowed, strings.Fields(regexp.MustCompile("#.*").ReplaceAllString(string(set), ""))...)
		}
	}
	for call := range strings.FieldsSeq("mmap madvise futex membarrier sched_setaffinity sched_yield setxattr removexattr fallocate flock fchown symlinkat statfs umask mlockall prlimit64 getdents64 sched_getaffinity clone execve prctl pipe2 pidfd_open pidfd_send_signal waitid") {
		if !slices.Contains(allowed, call) {
			t.Errorf("%s is not allowed", call)
		}
	}
}
