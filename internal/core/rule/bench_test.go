package rule_test

import (
	"fmt"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// BenchmarkApply measures one order of a steady flow, commit included. A count
// that stays at today's peak must be exact after every event, which costs more
// than one that is well below it.
func BenchmarkApply(b *testing.B) {
	for _, units := range []int{1, 1000} {
		for _, where := range []string{"below", "at"} {
			b.Run(fmt.Sprintf("units=%d/peak=%s", units, where), func(b *testing.B) {
				s := crowd(units, "")
				s.Policy.Defaults[rule.OrdersSimple].Limit = rule.MaxLimit
				r := configured(b, rule.Capacity{Units: units, PoolBytes: 64 << 20}, s)
				now, unit, events := open, uint32(0), make([]rule.Event, rule.MaxBatch)
				send := func(n int, step int64) {
					for ; n > 0; n -= len(events) {
						for i := range events {
							now, unit = now+step, unit+1
							if unit > uint32(units) {
								unit = 1
							}
							e := &events[i]
							e.Time, e.Unit, e.Amount = now, unit, 1
						}
						r.Apply(events)
						r.Commit()
						r.ClearChanges()
					}
				}
				if where == "below" {
					send(2e6, 1)
				}
				send(2e6, 1000)
				b.ResetTimer()
				send(b.N, 1000)
			})
		}
	}
}
