package engine_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// One lock must cover the call, its sequence number and its timestamp.
func TestGoroutinesThatHoldALockLoseNoCount(t *testing.T) {
	d := enginetest.New(t, enginetest.Options{})
	gate, unit := open(t, d)
	var threads sync.WaitGroup
	var lock sync.Mutex
	var seq uint64
	for range 2 {
		threads.Go(func() {
			for range 20_000 {
				lock.Lock()
				seq++
				gate.Fill(unit, engine.Simple, 1, d.Now().UnixNano(), seq)
				lock.Unlock()
			}
		})
	}
	threads.Wait()
	if got := d.Count("BD1", engine.CountContractsSimple); got != 40_000 {
		t.Errorf("%d of 40,000 contracts were counted", got)
	}
}

// Threads that start together must each find a seat, even if another has taken one and left it meanwhile.
func TestGatesOpenSideBySide(t *testing.T) {
	d := enginetest.New(t, enginetest.Options{})
	var threads sync.WaitGroup
	for i := range 12 {
		threads.Go(func() {
			gate, err := engine.Open(d.RunDir(), engine.Options{Name: fmt.Sprint("matcher-", i)})
			if err == nil {
				err = gate.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	threads.Wait()
}

// The race happens in a child, whose report is the result. Its two calls need not overlap, and
// an empty poll changes nothing that the detector could see by itself.
func TestTheRaceDetectorCatchesASharedGate(t *testing.T) {
	if !testenv.Race {
		t.Skip("it needs the race detector: make test-race")
	}
	if runDir := os.Getenv("MWRP_TEST_SHARE_A_GATE"); runDir != "" {
		gate, err := engine.Open(runDir, engine.Options{})
		testenv.Must(t, err)
		var threads sync.WaitGroup
		for range 2 {
			threads.Go(func() { gate.NextDelete() })
		}
		threads.Wait()
		return
	}
	child := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
	child.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0", "MWRP_TEST_SHARE_A_GATE="+enginetest.New(t, enginetest.Options{}).RunDir())
	if out, err := child.CombinedOutput(); err == nil || !strings.Contains(string(out), "DATA RACE") || !strings.Contains(string(out), "engine.(*Gate).NextDelete") {
		t.Errorf("the child ended with %v, and printed:\n%s", err, out)
	}
}
