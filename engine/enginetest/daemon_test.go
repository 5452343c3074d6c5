package enginetest_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestAGateOutlivesAStop(t *testing.T) {
	t.Parallel()
	d, e := start(t, orderLimit(3, time.Second))
	e.orders("BD1", 3, engine.Accepted)
	d.Advance(time.Second) // which gives the headroom back
	d.Stop()
	if err := e.Check(); !errors.Is(err, engine.ErrNoDaemon) {
		t.Errorf("Check returned %v", err)
	}
	e.orders("BD1", 4, engine.Accepted)
	e.orders("BD1", 2, engine.Unavailable)
	breach := d.Now()
	d.Advance(time.Minute)

	d.Restart()
	testenv.Must(t, e.Check())
	e.orders("BD1", 1, engine.Limit)
	equal(t, "the trigger's time", d.Triggers()[0].Cause.Time, breach.UnixNano())
	equal(t, "the count a minute later", d.Count("BD1", engine.CountOrdersSimple), 0)
	d.Enable("BD1")
	d.Restart()
	e.orders("BD1", 4, engine.Accepted)
	e.orders("BD1", 1, engine.Limit)
}

func TestTheExchangeCanFailOpen(t *testing.T) {
	t.Parallel()
	opt := orderLimit(3, time.Second)
	opt.Config = "fail_open = true"
	d, e := start(t, opt)
	d.Stop()
	e.orders("BD1", 10, engine.Accepted)
	d.Restart()
	equal(t, "the state", d.State("BD1"), engine.StateBlocked)
}

func TestTheCapacityCanBeRaised(t *testing.T) {
	t.Parallel()
	opt := enginetest.Options{Config: "[capacity]\nunits = 1000"}
	for i := range 1000 {
		opt.Units = append(opt.Units, enginetest.Unit{Name: fmt.Sprint("U", i)})
	}
	_, e := start(t, opt)
	e.orders("U999", 1, engine.Accepted)
}

// The queues of a production daemon alone come to more than 50 MiB.
func TestADaemonIsSmallAndLeavesNothing(t *testing.T) {
	t.Parallel()
	var dir string
	t.Run("daemon", func(t *testing.T) {
		d, _ := start(t, enginetest.Options{})
		dir = filepath.Dir(d.RunDir())
		var bytes int64
		testenv.Must(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
			if err == nil { // a draft may have been renamed meanwhile
				bytes += info.Size()
			}
			return nil
		}))
		if bytes == 0 || bytes > 16<<20 {
			t.Errorf("its files have %d bytes", bytes)
		}
	})
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after the test, %s gives %v", dir, err)
	}
}

func TestTheCollectorIsLeftAlone(t *testing.T) {
	settings := func() (values [3]uint64) {
		samples := []metrics.Sample{{Name: "/gc/gogc:percent"}, {Name: "/gc/gomemlimit:bytes"}, {Name: "/gc/cycles/forced:gc-cycles"}}
		metrics.Read(samples)
		for i, s := range samples {
			values[i] = s.Value.Uint64()
		}
		return values
	}
	before := settings()
	enginetest.New(t, enginetest.Options{})
	equal(t, "the collector's percentage, limit and forced cycles", settings(), before)
}

// The C++ example stamps with the host's clock, and enters orders until one is refused.
func TestAnEngineInAChildProcessAttaches(t *testing.T) {
	t.Parallel()
	example := filepath.Join(t.TempDir(), "example")
	testenv.Watch("../c", "../../examples/cpp")
	build := exec.Command(testenv.Need(t, "g++", "clang++"), "-std=c++17", "-I../c", "-o", example, "../../examples/cpp/main.cpp")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	opt := orderLimit(7, engine.PeriodDay)
	opt.HostClock = true
	d := enginetest.New(t, opt)
	if out, err := exec.Command(example, d.RunDir()).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if got := d.Triggers(); len(got) != 1 || got[0].Seq != 8 {
		t.Errorf("the triggers are %+v", got)
	}
}
