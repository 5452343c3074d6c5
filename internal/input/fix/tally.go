package fix

import (
	"fmt"
	"strings"
)

// A reason says why a message is not an event.
type reason uint8

const (
	used reason = iota
	session
	otherType
	noExecution
	resentOrder
	repeatedExecution
	summaryOfLegs
	incomplete
	unreadable
	numReasons
)

var reasonNames = [numReasons]string{
	session:           "session-level",
	otherType:         "of other types",
	noExecution:       "reporting no execution",
	resentOrder:       "resending an order",
	repeatedExecution: "repeating an execution",
	summaryOfLegs:     "summarising legs already counted",
	incomplete:        "incomplete",
	unreadable:        "with a missing or bad field",
}

// maxFaults is how many faulty messages are described one by one.
const maxFaults = 10

// A Tally accounts for every message of a log.
type Tally struct {
	messages int
	by       [numReasons]int
	faults   []string
	cutOff   int // the line of a last message that is incomplete, or 0
}

// A place finds a message, also in a log that is all one line.
type place struct{ line, number int }

func (t *Tally) fault(why reason, at place, problem string) {
	t.by[why]++
	if len(t.faults) < maxFaults {
		t.faults = append(t.faults, fmt.Sprintf("line %d, message %d: %s", at.line, at.number, problem))
	}
}

// Warnings describes the messages that were skipped for a fault.
func (t *Tally) Warnings() []string {
	var lines []string
	for _, f := range t.faults {
		lines = append(lines, f+"; skipped")
	}
	more := t.by[incomplete] + t.by[unreadable] - len(t.faults)
	if t.cutOff != 0 {
		more--
	}
	if more > 0 {
		lines = append(lines, fmt.Sprintf("%d more with faults were skipped", more))
	}
	if t.cutOff != 0 {
		lines = append(lines, fmt.Sprintf("line %d: the last message is cut off; skipped", t.cutOff))
	}
	return lines
}

// Summary says how many messages were used, and how many skipped for each reason.
func (t *Tally) Summary() string {
	var reasons []string
	for why := used + 1; why < numReasons; why++ {
		if n := t.by[why]; n > 0 {
			reasons = append(reasons, fmt.Sprintf("%d %s", n, reasonNames[why]))
		}
	}
	text := fmt.Sprintf("FIX messages: %d used, %d skipped", t.by[used], t.messages-t.by[used])
	if len(reasons) > 0 {
		text += " (" + strings.Join(reasons, ", ") + ")"
	}
	return text
}
