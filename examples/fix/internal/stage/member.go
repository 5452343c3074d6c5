package stage

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"
)

const timeLayout = "20060102-15:04:05.000"

// A Message is a whole FIX message, with "|" after each field.
type Message string

// Get returns the first value of a tag, or "".
func (m Message) Get(tag int) string {
	_, rest, _ := strings.Cut(string(m), fmt.Sprintf("|%d=", tag))
	value, _, _ := strings.Cut(rest, "|")
	return value
}

// Has reports whether the message has each of these fields, such as "35=8|150=0".
func (m Message) Has(fields string) bool {
	for field := range strings.SplitSeq(fields, "|") {
		if !strings.Contains(string(m), "|"+field+"|") {
			return false
		}
	}
	return true
}

// A Member is the far end of a FIX session.
type Member struct {
	Name string
	// Unclaimed is what has come that no call of Await has returned.
	Unclaimed []Message
	// Check, if it is set, is asked about each message as it came.
	Check func(raw string) error
	// Seq is the last MsgSeqNum that was sent.
	Seq int

	io.WriteCloser
	in *bufio.Reader
}

// NewMember returns a member that talks over these two.
func NewMember(name string, in io.Reader, out io.WriteCloser) *Member {
	return &Member{Name: name, WriteCloser: out, in: bufio.NewReader(in)}
}

// Dial connects a member to an exchange. It has yet to log on.
func (s *Stage) Dial(x *Exchange, name string) (*Member, error) {
	conn, err := net.Dial("tcp", x.Address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(s.ctx, func() { conn.Close() })
	return NewMember(name, conn, conn), nil
}

// LogOn asks for heartbeats so rare that a Member need send none.
func (m *Member) LogOn() error {
	if err := m.Send("A", "98=0|108=3600"); err != nil {
		return err
	}
	_, err := m.Await("35=A")
	return err
}

// Send sends a message with this body. It first lets a millisecond pass, which is the precision
// of SendingTime: a replay of several logs has nothing else to put the messages in order by.
func (m *Member) Send(kind, body string) error {
	time.Sleep(time.Millisecond)
	_, err := m.Write(m.Next(kind, body))
	return err
}

// Next returns the member's next message. NOW in the body stands for the time.
func (m *Member) Next(kind, body string) []byte {
	m.Seq++
	return Frame(fmt.Sprintf("35=%s|34=%d|49=%s|52=NOW|56=EXCHANGE|%s|", kind, m.Seq, m.Name, body))
}

// Frame puts BeginString, BodyLength and CheckSum around the other fields.
func Frame(fields string) []byte {
	fields = strings.NewReplacer("|", "\x01", "NOW", time.Now().UTC().Format(timeLayout)).Replace(fields)
	msg, sum := fmt.Appendf(nil, "8=FIX.4.4\x019=%d\x01%s", len(fields), fields), byte(0)
	for _, b := range msg {
		sum += b
	}
	return fmt.Appendf(msg, "10=%03d\x01", sum)
}

// Await claims the earliest message that has these fields, and waits for one if it must.
func (m *Member) Await(fields string) (Message, error) {
	for i := 0; ; i++ {
		if i == len(m.Unclaimed) {
			if err := m.receive(); err != nil {
				return "", fmt.Errorf("%s is waiting for %s: %w", m.Name, fields, err)
			}
		}
		if msg := m.Unclaimed[i]; msg.Has(fields) {
			m.Unclaimed = slices.Delete(m.Unclaimed, i, i+1)
			return msg, nil
		}
	}
}

func (m *Member) receive() error {
	var raw string
	for last := false; !last; {
		field, err := m.in.ReadString('\x01')
		if err != nil {
			return err
		}
		raw, last = raw+field, strings.HasPrefix(field, "10=")
	}
	m.Unclaimed = append(m.Unclaimed, Message(strings.ReplaceAll(raw, "\x01", "|")))
	if m.Check != nil {
		return m.Check(raw)
	}
	return nil
}
