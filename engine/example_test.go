package engine_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// A unit that may enter 3 orders a second sends 6 at once. The order that crosses
// the limit is the last to get in, and the engine is asked to cancel what rests.
func Example() {
	runDir, stop := startExampleDaemon("BD1,orders-simple,3,1,delete-and-block")
	defer stop()

	gate, err := engine.Open(runDir, engine.Options{MaxWait: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	defer gate.Close()
	unit, err := gate.Lookup("BD1")
	if err != nil {
		log.Fatal(err)
	}

	now := time.Now().UnixNano()
	for seq := uint64(1); seq <= 6; seq++ {
		fmt.Println(seq, gate.Order(unit, engine.Simple, now, seq))
	}

	gate.Sync() // a real engine polls between messages instead
	if d, ok := gate.NextDelete(); ok {
		fmt.Println("delete", d.Kind, "of", gate.Name(d.Unit))
		gate.Acknowledge(d)
	}
	// Output:
	// 1 accepted
	// 2 accepted
	// 3 accepted
	// 4 accepted
	// 5 limit
	// 6 limit
	// delete all of BD1
}
