package main

import (
	"sync"

	"github.com/quickfixgo/quickfix"
)

// stores keeps each session's messages in memory, for a ResendRequest.
type stores struct{}

func (stores) Create(id quickfix.SessionID) (quickfix.MessageStore, error) {
	memory, err := quickfix.NewMemoryStoreFactory().Create(id)
	return &store{MessageStore: memory}, err
}

// A store adds a lock to what both the outbox and the session use. quickfixgo's own locks do not cover a Logon.
type store struct {
	quickfix.MessageStore
	mu sync.Mutex
}

func (s *store) NextSenderMsgSeqNum() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.MessageStore.NextSenderMsgSeqNum()
}

func (s *store) SaveMessageAndIncrNextSenderMsgSeqNum(n int, msg []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.MessageStore.SaveMessageAndIncrNextSenderMsgSeqNum(n, msg)
}

func (s *store) Reset() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.MessageStore.Reset()
}
