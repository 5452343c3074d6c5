// This program is the least that a matching engine does to be protected. It
// enters orders for one unit until the gate refuses one.
package main

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/mwrp/mwrp/engine"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("expected one argument: the daemon's run directory")
	}
	if err := trade(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func trade(runDir string) error {
	// The wait is long because here the daemon may not have a core of its own.
	gate, err := engine.Open(runDir, engine.Options{Name: "example", MaxWait: 5 * time.Second})
	if err != nil {
		return err
	}
	defer gate.Close()
	unit, err := gate.Lookup("BD1") // once, at logon
	if err != nil {
		return err
	}
	seq, resting := gate.LastSeq(), 0

	for range 1000 {
		seq++
		const contracts, value = 20, 2500 // at 1.25, with a multiplier of 100
		verdict := gate.OrderSized(unit, engine.Simple, contracts, value, time.Now().UnixNano(), seq)
		if verdict != engine.Accepted {
			fmt.Println("rejected:", verdict)
			break
		}
		resting++
		if resting == 50 { // say that this one trades 10 contracts, and rests with the others
			seq++
			gate.FillValued(unit, engine.Simple, 10, 1250, time.Now().UnixNano(), seq)
		}
	}

	gate.Sync() // a real engine polls between messages, and needs no Sync
	for d, ok := gate.NextDelete(); ok; d, ok = gate.NextDelete() {
		fmt.Printf("delete %v: cancelling %d orders of %s\n", d.Kind, resting, gate.Name(d.Unit))
		gate.Acknowledge(d)
	}
	return nil
}
