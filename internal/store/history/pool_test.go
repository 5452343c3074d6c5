package history

import (
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// The replay's pool grows where the daemon's ran out, so it triggers sooner.
func TestVerifyDoesNotBlameTheRecordsForAPoolThatRanOut(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "B1", Limit: rule.Limit{Limit: 1_200_000, Period: 1200 * rule.Second, Action: rule.Block}})
	d.Orders("B1", 1_250_000) // exactly the limit, at one a millisecond
	d.Send("B1", "B1", rule.OrdersSimple, 1)
	d.Close()
	if d.Machine.Stats().Coarsened == 0 || len(d.Triggers()) != 0 {
		t.Fatalf("%+v", d.Machine.Stats())
	}
	if r := must(Verify(d.Dir)); r.Problem != nil || len(r.Unchecked) != 1 || r.Unchecked[0] != (Span{1_250_000, 1_250_001, poolRanOut}) {
		t.Errorf("%+v", r)
	}
}
