package counters_test

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/counters"
)

// Contracts executed in the last second.
func Example() {
	words := make([]uint64, 1<<16)
	pool := counters.NewPool(words)
	var c counters.Counter
	pool.SetPeriod(&c, 0, int64(time.Second))

	for _, at := range []time.Duration{0, 400 * time.Millisecond, time.Second - 1, time.Second} {
		pool.Expire(&c, int64(at))
		pool.Recycle()
		pool.Add(&c, int64(at), 100)
		fmt.Println(at, c.Sum())
	}
	fmt.Println("2s", counters.Peek(words, &c, int64(2*time.Second)))
	// Output:
	// 0s 100
	// 400ms 200
	// 999.999999ms 300
	// 1s 300
	// 2s 0
}
