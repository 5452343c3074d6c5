package engine_test

import (
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// An engine with several matching threads gives each a gate of its own, under its own name. Nothing is shared
// between them in the process, and a unit's counts still span them all. Each numbers its own calls, and polls for itself.
func Example_severalThreads() {
	runDir, stop := startExampleDaemon("BD1,orders-simple,4000,day,block")
	defer stop()
	now := time.Now().UnixNano()

	// send opens a gate, as a thread does when it starts, and sends so many orders.
	send := func(name string, orders int) (last engine.Verdict) {
		gate, err := engine.Open(runDir, engine.Options{Name: name, MaxWait: time.Minute})
		if err != nil {
			log.Fatal(err)
		}
		defer gate.Close()
		unit, err := gate.Lookup("BD1")
		if err != nil {
			log.Fatal(err)
		}
		for seq := gate.LastSeq() + 1; orders > 0; seq, orders = seq+1, orders-1 {
			last = gate.Order(unit, engine.Simple, now, seq)
		}
		return last
	}

	var threads sync.WaitGroup
	for i := range 4 {
		threads.Go(func() { send(fmt.Sprint("matcher-", i), 1000) })
	}
	threads.Wait()
	fmt.Println("order 4,001:", send("matcher-0", 1))
	fmt.Println("order 4,002:", send("matcher-3", 1))
	// Output:
	// order 4,001: accepted
	// order 4,002: limit
}
