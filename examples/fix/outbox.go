package main

import (
	"log"
	"sync"

	"github.com/quickfixgo/quickfix"
)

// An outbox stands between the engine and one session. quickfix.SendToTarget takes a lock
// that the session may hold while it waits for a slow member, so the engine never calls it.
type outbox struct {
	mu      sync.Mutex
	waiting []*quickfix.Message
	wake    chan struct{}
}

func newOutbox(id quickfix.SessionID) *outbox {
	o := &outbox{wake: make(chan struct{}, 1)}
	go o.deliver(id)
	return o
}

// send never waits, and keeps the order of the messages.
func (o *outbox) send(msg *quickfix.Message) {
	o.mu.Lock()
	o.waiting = append(o.waiting, msg)
	o.mu.Unlock()
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

// deliver hands the messages to the session. If the member is away, the session keeps them for its ResendRequest.
func (o *outbox) deliver(id quickfix.SessionID) {
	for range o.wake {
		o.mu.Lock()
		batch := o.waiting
		o.waiting = nil
		o.mu.Unlock()
		for _, msg := range batch {
			if err := quickfix.SendToTarget(msg, id); err != nil {
				log.Printf("%s: a message is lost: %v", id.TargetCompID, err)
			}
		}
	}
}
