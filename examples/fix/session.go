package main

import (
	"errors"
	"time"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/tag"

	"github.com/mwrp/mwrp/engine"
)

// lookupPatience is how long a logon waits for the daemon to settle a name that is new to it.
const lookupPatience = 10 * time.Second

// sessions is what quickfixgo calls, from one goroutine for each session. Whatever
// can be slow is done on that goroutine, and only the rest is handed to the engine.
type sessions struct{ *venue }

func (s sessions) OnCreate(id quickfix.SessionID) {
	s.members[id] = &member{outbox: newOutbox(id), orders: map[string]*order{}}
}

// FromAdmin admits a Logon once its unit is known. It also checks two numbers at which quickfixgo would spin.
func (s sessions) FromAdmin(msg *quickfix.Message, id quickfix.SessionID) quickfix.MessageRejectError {
	switch kind, _ := msg.MsgType(); enum.MsgType(kind) {
	case enum.MsgType_RESEND_REQUEST:
		if first, _ := msg.Body.GetInt(tag.BeginSeqNo); first < 1 {
			return quickfix.ValueIsIncorrect(tag.BeginSeqNo)
		}
	case enum.MsgType_LOGON:
		if seconds, _ := msg.Body.GetInt(tag.HeartBtInt); seconds < 1 || seconds > 3600 {
			return quickfix.RejectLogon{Text: "HeartBtInt must be from 1 to 3600"}
		}
		if err := s.lookUp(s.members[id], id.TargetCompID); err != nil {
			return quickfix.RejectLogon{Text: "the unit cannot be looked up: " + err.Error()}
		}
	}
	return nil
}

// lookUp keeps this session waiting for the daemon, and not the engine.
func (s sessions) lookUp(m *member, name string) (err error) {
	for deadline := time.Now().Add(lookupPatience); ; time.Sleep(time.Millisecond) {
		s.do(func() {
			if m.unit == nil {
				m.unit, err = s.exchange.TryLogon(name)
			}
		})
		if !errors.Is(err, engine.ErrPending) || time.Now().After(deadline) {
			return err
		}
	}
}

func (s sessions) OnLogon(id quickfix.SessionID) { s.do(func() { s.greet(s.members[id]) }) }

// FromApp rejects a message that cannot be read before the gate hears of it, so that is not counted.
func (s sessions) FromApp(msg *quickfix.Message, id quickfix.SessionID) quickfix.MessageRejectError {
	r, err := readRequest(msg)
	if err == nil {
		s.do(func() { s.take(s.members[id], r) })
	}
	return err
}

// OnLogout leaves the member's orders resting.
func (sessions) OnLogout(quickfix.SessionID)                       {}
func (sessions) ToAdmin(*quickfix.Message, quickfix.SessionID)     {}
func (sessions) ToApp(*quickfix.Message, quickfix.SessionID) error { return nil }
