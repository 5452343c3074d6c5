package conformance

import (
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/regions"
)

// onSite starts a daemon, and returns the command line of a Java program that takes the events' time and the run directory.
func onSite(t *testing.T, class string) (*site, []string) {
	argv := javaProgram(t, class, fmt.Sprint(opening.UnixNano()))
	s := newSite(t, nil)
	return s, append(argv, s.runDir)
}

func TestJavaAllocatesNothingForAnOrder(t *testing.T) {
	t.Parallel()
	s, argv := onSite(t, "Allocations")
	// The last line shows that an allocation would be seen.
	want := regexp.MustCompile(`^checkPrice accepted 0
order accepted 0
orderSized accepted 0
cross accepted 0
crossSized accepted 0
modify accepted 0
reduce accepted 0
fill false 0
fillValued false 0
crossFill false 0
crossFillValued false 0
quote accepted 0
curtail false 0
nextDelete Optional.empty 0
nextNotice Optional.empty 0
order kill 0
name G1 [1-9]\d{3,}
$`)
	if got := output(t, command(argv)); !want.MatchString(got) {
		t.Errorf("the calls, their answers and their bytes are:\n%s", got)
	}
	// The program warms up as the comment on Gate advises, which must raise no alarm.
	if got := s.status([]string{"engines", "engine", "skipped"}); got != "0" {
		t.Errorf("the daemon skipped %s slots as garbage", got)
	}
}

func TestJavaThrowsAtAnEnginesMistakes(t *testing.T) {
	t.Parallel()
	_, argv := onSite(t, "Mistakes")
	const want = "the last event is 1, and BD1 is open\nthe request comes again: Delete[unit=2, kind=all]\n"
	if got := output(t, command(argv)); got != want {
		t.Errorf("it printed:\n%s", got)
	}
}

// While an order waits for the daemon the JVM can still collect, and a second thread is caught at the gate.
func TestJavaBesideAnOrderThatWaits(t *testing.T) {
	t.Parallel()
	s, argv := onSite(t, "Waiter")
	d := startProgram(t, "java", argv)
	d.do(call{verb: "check"}) // the gate is open once this is answered
	region, table, err := regions.OpenTable(s.runDir, false)
	must(t, err)
	defer region.Close()
	seatRegion, seat, err := regions.OpenSeat(s.runDir, 0, table, false)
	must(t, err)
	defer seatRegion.Close()

	s.control("freeze")
	d.do(call{verb: "trade"})
	for deadline := time.Now().Add(patience); atomic.LoadUint64(&seat.Waits) == 0; time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("no order had to wait")
		}
	}
	if got := d.do(call{verb: "collect"}); got != "ok" {
		t.Errorf("a collection: %s", got)
	}
	for _, verb := range []string{"quote", "close"} {
		if got := d.do(call{verb: verb}); !strings.HasPrefix(got, "two threads are inside one gate: ") || !strings.Contains(got, "trader") {
			t.Errorf("%s from a second thread: %s", verb, got)
		}
	}
}
