package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mwrp/mwrp/examples/fix/internal/stage"
)

const (
	// The wait is long, for a laptop or a container with one busy core.
	config = "max_wait = '30s'"
	limit  = 100
	series = "55=XYZ-C50|40=2|60=NOW"
	spread = "55=[N/A]|555=2|600=XYZ-C50|623=1|624=1|600=XYZ-C55|623=1|624=2|40=2|60=NOW"
)

var limits = fmt.Sprintf("BIRCH,orders-simple,%d,600,delete-and-block,80\n", limit)

// A story keeps its first error, and does and says nothing after that.
type story struct {
	*stage.Stage
	program string
	err     error

	exchange     *stage.Exchange
	alder, birch *stage.Member
	lastAccepted string // the ClOrdID of the order that was the breach
}

func (s *story) tell() {
	for _, scene := range []func(){s.start, s.trade, s.runAway, s.enable, s.kill, s.replay} {
		if s.err == nil {
			scene()
		}
	}
}

func (s *story) say(format string, args ...any) {
	if s.err == nil {
		fmt.Printf(format+"\n", args...)
	}
}

func (s *story) send(m *stage.Member, kind, body string) {
	if s.err == nil {
		s.err = m.Send(kind, body)
	}
}

func (s *story) await(m *stage.Member, fields string) (msg stage.Message) {
	if s.err == nil {
		msg, s.err = m.Await(fields)
	}
	return msg
}

// show prints the telling fields of a message that a member has received.
func (s *story) show(m *stage.Member, msg stage.Message) {
	var fields []string
	for _, tag := range []int{35, 11, 41, 150, 32, 31, 103, 531, 148, 58} {
		if value := msg.Get(tag); value != "" {
			fields = append(fields, fmt.Sprint(tag, "=", value))
		}
	}
	s.say("    %s <- %s", m.Name, strings.Join(fields, " "))
}

func (s *story) hear(m *stage.Member, fields string) { s.show(m, s.await(m, fields)) }

func (s *story) logOn(name string) (m *stage.Member) {
	if s.err == nil {
		m, s.err = s.Dial(s.exchange, name)
	}
	if s.err == nil {
		s.err = m.LogOn()
	}
	return m
}

func (s *story) start() {
	s.exchange, s.err = s.StartExchange(s.program, "fix", "ALDER", "BIRCH")
	if s.err != nil {
		return
	}
	s.say("mwrpd (process %d) protects a FIX exchange (process %d) on %s.", s.Daemon.Process.Pid, s.exchange.Process.Pid, s.exchange.Address)
	s.alder, s.birch = s.logOn("ALDER"), s.logOn("BIRCH")
	s.say("ALDER and BIRCH log on. BIRCH has chosen a limit of %d orders, and the action delete-and-block.", limit)
}

func (s *story) trade() {
	s.say("\nNormal trading")
	s.say("  ALDER offers 10 calls at 1.30 and lowers its price to 1.25. BIRCH buys 4.")
	s.send(s.alder, "D", "11=A1|54=2|38=10|44=1.30|"+series)
	s.hear(s.alder, "11=A1|150=0")
	s.send(s.alder, "G", "11=A2|41=A1|54=2|38=10|44=1.25|"+series)
	s.hear(s.alder, "11=A2|150=5")
	s.send(s.birch, "D", "11=B1|54=1|38=4|44=1.25|"+series)
	s.hear(s.birch, "11=B1|150=F")
	s.say("  ALDER bids for a spread, and cancels it.")
	s.send(s.alder, "AB", "11=A3|54=1|38=5|44=0.40|"+spread)
	s.hear(s.alder, "11=A3|150=0")
	s.send(s.alder, "F", "11=A4|41=A3|54=1|55=[N/A]|60=NOW")
	s.hear(s.alder, "11=A4|150=4")
}

func (s *story) runAway() {
	s.say("\nBIRCH runs away")
	var resting []string
	var answer stage.Message
	for n := 2; s.err == nil && !answer.Has("150=8"); n++ {
		id := fmt.Sprint("B", n)
		s.send(s.birch, "D", "11="+id+"|54=1|38=1|44=1.00|"+series)
		answer = s.await(s.birch, "11="+id)
		if answer.Has("150=0") {
			resting, s.lastAccepted = append(resting, id), id
		}
	}
	s.say("  It is warned, and then blocked. The last order that gets in is %s.", s.lastAccepted)
	s.hear(s.birch, "148=warning")
	s.hear(s.birch, "148=blocked and deleted")
	s.show(s.birch, answer)
	var cancel stage.Message
	for _, id := range resting {
		cancel = s.await(s.birch, "150=4|11="+id)
	}
	s.say("  Each of its %d resting orders gets an unsolicited cancel.", len(resting))
	s.show(s.birch, cancel)
	s.say("  ALDER is not affected.")
	s.send(s.alder, "D", "11=A5|54=1|38=1|44=1.00|"+series)
	s.hear(s.alder, "11=A5|150=0")
}

func (s *story) enable() {
	const reason = "the member has fixed its router"
	s.say("\nMarket Operations: mwrpctl enable BIRCH --reason '%s'", reason)
	_, s.err = s.Ctl("enable", "BIRCH", "--reason", reason)
	s.hear(s.birch, "148=released")
	s.send(s.birch, "D", "11=C1|54=1|38=2|44=1.25|"+series)
	s.hear(s.birch, "11=C1|150=F")
}

func (s *story) kill() {
	s.say("\nALDER uses its own Kill Switch, and then tries an order")
	s.send(s.alder, "q", "11=A6|530=7|60=NOW")
	s.hear(s.alder, "11=A2|150=4")
	s.hear(s.alder, "11=A5|150=4")
	s.hear(s.alder, "11=A6|531=7")
	s.hear(s.alder, "148=blocked and deleted")
	s.send(s.alder, "D", "11=A7|54=1|38=1|44=1.00|"+series)
	s.hear(s.alder, "11=A7|150=8")
}

func (s *story) replay() {
	s.say("\nThe exchange's own FIX log: mwrpctl replay")
	s.err = cmp.Or(s.alder.Close(), s.birch.Close(), s.exchange.Stop())
	triggers, err := s.Replay()
	s.err = cmp.Or(s.err, err)
	if len(triggers) != 1 || triggers[0].Message.Get(11) != s.lastAccepted {
		s.err = cmp.Or(s.err, fmt.Errorf("the replay found %v: expected one trigger, at order %s", triggers, s.lastAccepted))
		return
	}
	t := triggers[0]
	s.say("  It blocks %s at the same order, %s, which takes %s to %d.", t.Target, t.Message.Get(11), t.Count, t.Value)
}
