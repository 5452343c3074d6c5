package main

import (
	"fmt"
	"log"
	"os"
	"strings"
	"sync"
	"unicode"

	"github.com/quickfixgo/quickfix"
)

// A fixLog writes every session's messages to one file, a line for each, which
// mwrpctl replay can read. What quickfixgo says about the sessions goes to standard error.
type fixLog struct {
	file   *os.File
	failed sync.Once
}

func (l *fixLog) Create() (quickfix.Log, error) { return sessionLog{l, "acceptor"}, nil }

func (l *fixLog) CreateSessionLog(id quickfix.SessionID) (quickfix.Log, error) {
	return sessionLog{l, id.TargetCompID}, nil
}

func (l *fixLog) OnIncoming(msg []byte) { l.write(msg) }
func (l *fixLog) OnOutgoing(msg []byte) { l.write(msg) }

func (l *fixLog) write(msg []byte) {
	if _, err := l.file.WriteString(printable(string(msg)) + "\n"); err != nil {
		l.failed.Do(func() { log.Printf("the FIX log is incomplete from now on: %v", err) })
	}
}

type sessionLog struct {
	*fixLog
	name string
}

func (l sessionLog) OnEvent(text string)                 { log.Print(l.name, ": ", printable(text)) }
func (l sessionLog) OnEventf(format string, args ...any) { l.OnEvent(fmt.Sprintf(format, args...)) }

// printable shows the separator as "|". A member's own "|", and whatever a terminal
// would obey, becomes "?", so its text can forge neither a field nor a line.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\x01':
			return '|'
		case r == '|' || !unicode.IsPrint(r):
			return '?'
		}
		return r
	}, text)
}
