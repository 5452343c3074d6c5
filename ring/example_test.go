package ring_test

import (
	"fmt"
	"log"

	"github.com/mwrp/mwrp/ring"
)

// Between two processes, the slots and the cursor would be in a mapped file.
func Example() {
	slots, cursor := make([]byte, 2*ring.SlotSize), new(uint64)
	r, err := ring.New(slots)
	if err != nil {
		log.Fatal(err)
	}
	producer, consumer := ring.NewProducer(r, cursor), ring.NewConsumer(r, cursor)

	for i := range uint64(3) {
		fmt.Println("sent:", producer.Send(ring.Message{A: 100 + i}))
	}
	batch := make([]ring.Message, 16)
	for _, m := range batch[:consumer.Receive(batch)] {
		fmt.Println("received:", m.A)
	}
	// Output:
	// sent: true
	// sent: true
	// sent: false
	// received: 100
	// received: 101
}
