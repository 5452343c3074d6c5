//go:build unix

package ring

import (
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
	"unsafe"
)

const (
	sharedSlots    = 4096
	sharedMessages = 1_000_000
	sharedStart    = ^uint64(0) - sharedMessages/2
	cursorBytes    = 128
)

func mapRing(t *testing.T, path string) (Ring, *uint64) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	mem, err := syscall.Mmap(int(f.Fd()), 0, cursorBytes+sharedSlots*SlotSize, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(mem) })
	r, err := New(mem[cursorBytes:])
	if err != nil {
		t.Fatal(err)
	}
	return r, (*uint64)(unsafe.Pointer(&mem[0]))
}

// The test runs itself again as the producer.
func TestBetweenProcesses(t *testing.T) {
	const variable = "RING_TEST_FILE"
	if path := os.Getenv(variable); path != "" {
		parent := os.Getppid()
		produce(NewProducer(mapRing(t, path)), sharedStart, sharedMessages, func() {
			time.Sleep(time.Microsecond)
			if os.Getppid() != parent {
				t.Fatal("the consumer has gone")
			}
		})
		return
	}
	path := filepath.Join(t.TempDir(), "ring")
	if err := os.WriteFile(path, make([]byte, cursorBytes+sharedSlots*SlotSize), 0o600); err != nil {
		t.Fatal(err)
	}
	r, cursor := mapRing(t, path)
	reset(&r, sharedStart)
	*cursor = sharedStart

	producer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestBetweenProcesses$")
	producer.Env = append(os.Environ(), variable+"="+path)
	var out []byte
	var exit error
	var gone atomic.Bool
	go func() {
		out, exit = producer.CombinedOutput()
		gone.Store(true)
	}()
	if err := consume(NewConsumer(r, cursor), sharedStart, sharedMessages, func() {
		time.Sleep(time.Microsecond)
		if gone.Load() {
			if _, more := r.Load(*cursor); !more {
				t.Fatalf("the producer stopped short: %v\n%s", exit, out)
			}
		}
	}); err != nil {
		t.Fatal(err)
	}
}
