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
	noStatus
	bustOrCorrection
	loggedTwice
	resentOrder
	repeatedExecution
	summaryOfLegs
	shapeless
	incomplete
	unreadable
	numReasons
)

var reasonNames = [numReasons]string{
	session:           "session-level",
	otherType:         "of other types",
	noExecution:       "reporting no execution",
	noStatus:          "with neither ExecType (150) nor OrdStatus (39)",
	bustOrCorrection:  "busting or correcting an execution",
	loggedTwice:       "logged twice",
	resentOrder:       "resending an order",
	repeatedExecution: "repeating an execution",
	summaryOfLegs:     "summarising legs already counted",
	shapeless:         "with no fields",
	incomplete:        "incomplete",
	unreadable:        "with a missing or bad field",
}

// maxFaults is how many faulty messages are described one by one.
const maxFaults = 10

// A Tally accounts for every 8=FIX of a log: each starts a message that is used, or one that
// is skipped for a reason, or else it is inside a field or other text.
type Tally struct {
	messages int
	by       [numReasons]int
	inFields int
	faults   []string
	cutOff   int // the line of a last message that is incomplete, or 0

	behindHub     doubt // events that name another firm than their unit
	unlikeRepeats doubt // repeated executions that differ from the first in what traded
}

// A doubt counts the messages that were read by the rules, but perhaps not as they were meant.
type doubt struct {
	count int
	first string
}

// add counts a message. It calls detail only for the first.
func (d *doubt) add(at place, detail func() string) {
	if d.count == 0 {
		d.first = at.String() + ": " + detail()
	}
	d.count++
}

// A place finds a message, also in a log that is all one line.
type place struct{ line, number int }

func (p place) String() string { return fmt.Sprintf("line %d, message %d", p.line, p.number) }

// describe keeps the cause of one of the first faults. It does not count the message.
func (t *Tally) describe(at place, problem string) {
	if len(t.faults) < maxFaults {
		t.faults = append(t.faults, at.String()+": "+problem)
	}
}

// Warnings describes the messages that were skipped for a fault, and those that may have been misread.
func (t *Tally) Warnings() []string {
	var lines []string
	for _, f := range t.faults {
		lines = append(lines, f+"; skipped")
	}
	more := t.by[shapeless] + t.by[incomplete] + t.by[unreadable] - len(t.faults)
	if t.cutOff != 0 {
		more--
	}
	if more > 0 {
		lines = append(lines, fmt.Sprintf("%d more with faults were skipped", more))
	}
	if t.cutOff != 0 {
		lines = append(lines, fmt.Sprintf("line %d: the last message is cut off; skipped", t.cutOff))
	}
	if d := t.behindHub; d.count > 0 {
		lines = append(lines, fmt.Sprintf(`%s (messages like this: %d). All firms behind one CompID count as one unit; `+
			`to tell them apart, set fix.unit = "on-behalf-of" in exchange.toml`, d.first, d.count))
	}
	if d := t.unlikeRepeats; d.count > 0 {
		lines = append(lines, fmt.Sprintf("%s, with the same tags 17, 11, 442, 55 and 32, though its side, series or price differs "+
			"(messages like this: %d). If these are separate executions, too few contracts are counted", d.first, d.count))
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
	if t.inFields > 0 {
		text += fmt.Sprintf("; 8=FIX inside a field or other text, and not read: %d", t.inFields)
	}
	return text
}
