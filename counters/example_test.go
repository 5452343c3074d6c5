package counters_test

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/counters"
)

// Contracts executed in the last second.
func Example() {
	const contracts = 1 // the number of the sum
	shape := counters.Shape{Sums: 1, PoolBytes: 1 << 16}
	set, err := counters.Open(make([]byte, shape.Bytes()), shape, 0, nil)
	if err != nil {
		panic(err)
	}
	set.SetPeriod(contracts, 0, int64(time.Second))

	for _, at := range []time.Duration{0, 400 * time.Millisecond, time.Second - 1, time.Second} {
		set.Add(contracts, int64(at), 100)
		fmt.Println(at, set.Sum(contracts, int64(at)))
		set.Flush()
		set.EndRound(false)
	}
	fmt.Println("2s", set.Peek(contracts, int64(2*time.Second)))
	// Output:
	// 0s 100
	// 400ms 200
	// 999.999999ms 300
	// 1s 300
	// 2s 0
}
