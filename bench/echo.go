package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/shm"
)

// The two round trips that the verdict is held against. Each is to another
// process, on the daemon's core, paced and timed as the verdict is.

var lineFormat = shm.Format{Magic: "MWRPECHO", Version: 1}

// warmUp is the number of trips that are made before any is timed.
const warmUp = 100

func lineOf(r *shm.Region) *uint64 { return (*uint64)(unsafe.Pointer(&r.Bytes()[1024])) }

func echoCommand() *cobra.Command {
	return &cobra.Command{Use: "echo CPU TRIPS [REGION]", Hidden: true, Args: cobra.RangeArgs(2, 3), RunE: func(_ *cobra.Command, args []string) error {
		core, _ := strconv.Atoi(args[0])
		trips, _ := strconv.ParseUint(args[1], 10, 64)
		if err := sched.Pin(core); err != nil {
			return err
		}
		if len(args) == 2 {
			return echoSocket(trips)
		}
		region, err := shm.Open(args[2], lineFormat, true)
		if err != nil {
			return err
		}
		line := lineOf(region)
		for ping := uint64(1); ping < 2*trips; ping += 2 {
			for atomic.LoadUint64(line) != ping {
			}
			cpu.StoreRelease(line, ping+1)
		}
		return nil
	}}
}

func echoSocket(trips uint64) error {
	var message [32]byte
	for range trips {
		if err := errors.Join(whole(unix.Read, 0, message[:]), whole(unix.Write, 0, message[:])); err != nil {
			return err
		}
	}
	return nil
}

// whole reads or writes all of b, which is small enough to go in one piece.
func whole(call func(int, []byte) (int, error), fd int, b []byte) error {
	n, err := call(fd, b)
	for errors.Is(err, unix.EINTR) {
		n, err = call(fd, b)
	}
	if err == nil && n != len(b) {
		return errors.New("the echo has gone")
	}
	return err
}

// trips starts an echo, and times trip against it.
func (s *suite) trips(samples []int64, stdin *os.File, args []string, trip func() error) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, append([]string{"echo", strconv.Itoa(s.daemonCPU), strconv.Itoa(warmUp + len(samples))}, args...)...)
	cmd.Stderr = s.progress
	if stdin != nil {
		cmd.Stdin = stdin
	}
	if err := onUnpinnedThread(cmd.Start); err != nil {
		return err
	}
	s.adopt(cmd.Process)
	time.Sleep(10 * time.Millisecond) // it may need this core to start
	for i := -warmUp; i < len(samples); i++ {
		start := spinUntil(ticks() + ticksOf(sampleEvery))
		if err := trip(); err != nil {
			return err
		}
		samples[max(i, 0)] = ticks() - start
	}
	return cmd.Wait()
}

func (s *suite) lineTrips(samples []int64) error {
	path := filepath.Join(s.runDir, "line")
	region, err := shm.Create(path, lineFormat, 4096)
	if err != nil {
		return err
	}
	defer region.Close()
	if err := region.Publish(); err != nil {
		return err
	}
	line, ping := lineOf(region), uint64(1)
	return s.trips(samples, nil, []string{path}, func() error {
		cpu.StoreRelease(line, ping)
		for spins := uint64(0); atomic.LoadUint64(line) == ping; spins++ {
			if spins == 1<<35 {
				return errors.New("the echo has gone")
			}
		}
		ping += 2
		return nil
	})
}

func (s *suite) socketTrips(samples []int64) error {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	theirs := os.NewFile(uintptr(fds[1]), "socket")
	defer theirs.Close()
	defer unix.Close(fds[0])
	var message [32]byte
	return s.trips(samples, theirs, nil, func() error {
		if err := whole(unix.Write, fds[0], message[:]); err != nil {
			return err
		}
		return whole(unix.Read, fds[0], message[:])
	})
}
