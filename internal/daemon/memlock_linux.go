package daemon

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// lockMemory locks each page of the process, now or when it is first touched: the regions, the
// heap and the code. It fills nothing, so a seat stays sparse and a restart waits for no page.
//
// Under a finite limit, a later mapping that passed it would fail, and the Go runtime would die of
// that. So the limit is 0 during the call, which then succeeds only for a process that is exempt.
func lockMemory() error {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil {
		return err
	}
	if limit.Cur != unix.RLIM_INFINITY {
		if err := unix.Setrlimit(unix.RLIMIT_MEMLOCK, &unix.Rlimit{Max: limit.Max}); err != nil {
			return err
		}
		defer func() { _ = unix.Setrlimit(unix.RLIMIT_MEMLOCK, &limit) }()
	}
	if err := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT); err != nil {
		return err
	}
	go warmCode()
	return nil
}

// warmCode touches, and so locks, the binary's code and constants. Otherwise the day's first
// trigger could have to read its code from the disk. A kernel before 5.14 refuses.
func warmCode() {
	binary, err := os.Readlink("/proc/self/exe")
	if err != nil {
		return
	}
	maps, _ := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		var from, to uintptr
		if _, err := fmt.Sscanf(line, "%x-%x r", &from, &to); err == nil && strings.HasSuffix(line, " "+binary+"\n") {
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_POPULATE_READ)
		}
	}
}
