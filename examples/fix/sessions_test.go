package main

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/examples/fix/internal/stage"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestAMemberThatWasAway(t *testing.T) {
	r := newRig(t, patient, "")
	x := r.exchange("a", "A", "B")
	if !strings.HasPrefix(x.Address, "127.0.0.1:") {
		t.Errorf("it listens on %s", x.Address)
	}
	a, b := r.logOn(x, "A"), r.logOn(x, "B")
	a.ask("D", "11=1|54=2|38=5|44=1|"+series, "150=0")
	a = r.logOnAgain(x, a, func() {
		b.ask("D", "11=1|54=1|38=2|44=1|"+series, "150=0", "150=F")
		r.ctl("kill", "A", "--action", "block", "--reason", "a test")
	})
	a.hear("148=blocked|58=the Kill Switch was used (trigger 1)")
	a.ask("F", "11=2|41=1")
	a.hear("11=2|150=4|14=2")
	a.ask("2", "7=1|16=0")
	a.hear("11=1|150=F|32=2|43=Y")
}

func TestAMemberThatLogsOnBlockedIsTold(t *testing.T) {
	r := newRig(t, patient, "A,orders-simple,0,day,block,")
	x := r.exchange("a", "A")
	a := r.logOn(x, "A")
	a.ask("D", "11=1|54=2|38=5|44=1|"+series, "150=0")
	const blocked = "148=blocked|58=orders-simple is at 1, and its limit is 0 a day (trigger 1)"
	a.hear(blocked)
	r.logOnAgain(x, a, func() {}).hear(blocked)
}

func TestAStalledMemberHoldsUpNobody(t *testing.T) {
	r := newRig(t, patient, "")
	x := r.exchange("a", "SLOW", "B")
	slow, b := r.logOn(x, "SLOW"), r.logOn(x, "B")
	slow.ask("D", "11=1|54=2|38=5|44=1|"+series, "150=0")
	// It asks for long heartbeats and reads none, until the exchange can write no more and so reads no more.
	conn := slow.WriteCloser.(net.Conn)
	for {
		testenv.Must(t, conn.SetWriteDeadline(time.Now().Add(300*time.Millisecond)))
		if _, err := conn.Write(slow.Next("1", "112="+strings.Repeat("x", 9000))); errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
	}
	b.ask("D", "11=1|54=1|38=2|44=1|"+series, "150=0", "150=F")
	b.ask("D", "11=2|54=1|38=2|44=1|"+series, "150=0", "150=F")
	slow.hear("150=F|14=4")
}

func TestAMemberThatTakesNothingIsDisconnected(t *testing.T) {
	defer func(was time.Duration) { writePatience = was }(writePatience)
	writePatience = time.Millisecond
	ours, theirs := net.Pipe()
	if _, err := (&guardedConn{Conn: ours}).Write([]byte("8=")); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the write: %v", err)
	}
	if _, err := theirs.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the member's read: %v", err)
	}
}

func TestAGarbledMessageEndsOnlyItsOwnConnection(t *testing.T) {
	r := newRig(t, patient, "")
	garbled := map[string][]byte{
		"NOSEQ":  stage.Frame("35=0|34=|49=NOSEQ|52=NOW|56=EXCHANGE|"),
		"XML":    stage.Frame("35=0|34=2|49=XML|52=NOW|56=EXCHANGE|212=99999|213=x|"),
		"LENGTH": []byte("8=FIX.4.4\x019=9223372036854775807\x0135=0\x0110=000\x01"),
		"SHORT":  []byte("8=FIX.4.4\x019=3\x0135=0\x0134=2\x0110=000\x01"),
	}
	x := r.exchange("a", "A", "NOSEQ", "XML", "LENGTH", "SHORT", "RESTLESS")
	a := r.logOn(x, "A")
	for name, msg := range garbled {
		p := r.logOn(x, name)
		_, err := p.Write(msg)
		testenv.Must(t, err)
		p.awaitEnd()
	}
	r.dial(x, "RESTLESS").ask("A", "98=0|108=0", "35=5|58=HeartBtInt must be from 1 to 3600")
	unknown := r.dial(x, "UNKNOWN")
	unknown.ask("A", "98=0|108=30")
	unknown.awaitEnd()
	a.ask("2", "7=|16=0", "35=3|371=7|373=4")
	a.ask("2", "7=-9000000000000000000|16=0", "35=3|371=7|373=5")
	a.ask("D", "11=1|54=2|38=5|44=1|"+series, "150=0")
}

func TestAMembersTextStaysText(t *testing.T) {
	r := newRig(t, patient, "A,orders-simple,1,day,block,")
	x := r.exchange("a", "A")
	a := r.logOn(x, "A")
	// The text quotes a whole order, on a line of its own and with the log's separator.
	const text = "\x1b[2J\n8=FIX.4.4!9=5!35=D!49=A!52=NOW!11=2!10=000!\n"
	_, err := a.Write([]byte(strings.ReplaceAll(string(a.Next("D", "11=1|54=2|38=5|44=1|"+series+"|58="+text)), "!", "|")))
	testenv.Must(t, err)
	a.next("150=0")
	stranger := r.dial(x, "\x1b[2J\nX")
	stranger.ask("A", "98=0|108=30")
	stranger.awaitEnd()

	if written := r.read(x.Log) + r.read(x.Events); strings.Contains(written, "\x1b") || strings.Count(written, "?[2J?") < 2 {
		t.Errorf("it wrote %q", written)
	}
	if triggers, err := r.Replay(); err != nil || len(triggers) > 0 {
		t.Errorf("the replay of one order found %v, %v", triggers, err)
	}
}
