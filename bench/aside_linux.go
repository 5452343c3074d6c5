package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// setAside lets the daemon's other threads, and any that they start, run only on a core that has nothing else to do.
func (r *rig) setAside(hotCPU int) error {
	threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", r.Process.Pid))
	if err != nil {
		return err
	}
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		var cores unix.CPUSet
		err := unix.SchedGetaffinity(id, &cores)
		if err == nil && (cores.Count() > 1 || !cores.IsSet(hotCPU)) {
			err = unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_IDLE}, 0)
		}
		if err != nil && !errors.Is(err, unix.ESRCH) { // a thread may have ended
			return err
		}
	}
	return nil
}
