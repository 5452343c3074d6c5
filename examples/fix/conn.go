package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"strconv"
	"time"

	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/tag"
)

// This file keeps one member's connection from harming the rest. quickfixgo waits without end for a member that
// does not read, and panics at an absurd BodyLength or XmlDataLen or an empty MsgSeqNum, which would end every session.

// writePatience is how long a member may take nothing before it is disconnected.
var writePatience = 10 * time.Second

var (
	messageStart = regexp.MustCompile(`^8=FIX\.4\.4\x019=0{0,6}(\d{1,4})\x01`)
	messageEnd   = regexp.MustCompile(`\x0110=\d{3}\x01$`)
	errGarbled   = errors.New("disconnecting: expected a whole FIX 4.4 message, with a MsgSeqNum and a BodyLength below 10000")
)

type guardedListener struct{ net.Listener }

func (l guardedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &guardedConn{Conn: conn, in: bufio.NewReader(conn)}, nil
}

type guardedConn struct {
	net.Conn
	in      *bufio.Reader
	checked bytes.Buffer
}

func (c *guardedConn) Write(p []byte) (n int, err error) {
	err = c.SetWriteDeadline(time.Now().Add(writePatience))
	if err == nil {
		n, err = c.Conn.Write(p)
	}
	if err != nil {
		err = errors.Join(err, c.Close())
	}
	return n, err
}

// Read passes on only whole messages that are safe to parse.
func (c *guardedConn) Read(p []byte) (int, error) {
	if c.checked.Len() == 0 {
		msg, err := c.readMessage()
		if err != nil {
			return 0, err
		}
		c.checked.Write(msg)
	}
	return c.checked.Read(p)
}

func (c *guardedConn) readMessage() ([]byte, error) {
	start, err := c.in.Peek(len("8=FIX.4.4|9=0000009999|")) // every message is longer
	if err != nil {
		return nil, err
	}
	found := messageStart.FindSubmatch(start)
	if found == nil {
		return nil, errGarbled
	}
	length, _ := strconv.Atoi(string(found[1])) // the pattern has checked it
	msg := make([]byte, len(found[0])+length+len("10=000|"))
	if _, err := io.ReadFull(c.in, msg); err != nil {
		return nil, err
	}
	if !messageEnd.Match(msg) {
		return nil, errGarbled
	}
	return msg, tryParsing(msg)
}

// tryParsing does what the session is about to do, here where a panic can be caught.
func tryParsing(raw []byte) (err error) {
	defer func() {
		if recover() != nil {
			err = errGarbled
		}
	}()
	msg := quickfix.NewMessage()
	err = quickfix.ParseMessage(msg, bytes.NewBuffer(raw))
	if err == nil {
		_, err = msg.Header.GetInt(tag.MsgSeqNum)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errGarbled, err)
	}
	return nil
}
