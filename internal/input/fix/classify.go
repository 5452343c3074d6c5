package fix

import (
	"bytes"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// classify returns the kind of event that a message is, or why it is none.
// Every execution report has the kind Fill, whether it is an event or not.
func classify(m *message) (input.Kind, reason, error) {
	switch string(m.msgType) {
	case "D", "AB", "E":
		return input.Order, used, nil
	case "s":
		return input.Cross, used, nil
	case "G", "AC":
		return input.Modify, used, nil
	case "F":
		return input.Cancel, used, nil
	case "8":
		why, err := classifyReport(m)
		return input.Fill, why, err
	case "0", "1", "2", "3", "4", "5", "A":
		return 0, session, nil
	case "":
		return 0, unreadable, badField("MsgType (35)", nil, "one in every message")
	}
	return 0, otherType, nil
}

// classifyReport says whether an execution report is of a new execution.
//
// Up to FIX 4.2, a bust, a correction or an answer about status repeats the ExecType and the
// quantity of the execution that it is about, under a new ExecID. Only ExecTransType tells them apart.
func classifyReport(m *message) (reason, error) {
	state := string(m.execType)
	switch {
	case state == "" && len(m.ordStatus) == 0:
		return noStatus, nil
	case state == "": // FIX 4.0 has no ExecType
		if status := string(m.ordStatus); status == "1" || status == "2" {
			state = status
		}
	case len(state) > 1 || !isDigit(state[0]) && (state[0] < 'A' || state[0] > 'N'):
		return unreadable, badField("ExecType (150)", m.execType, "one that FIX defines: 0 to 9, or A to N")
	}
	switch transaction := string(m.execTransType); {
	case len(transaction) > 1 || transaction != "" && (transaction < "0" || transaction > "3"):
		return unreadable, badField("ExecTransType (20)", m.execTransType, "one that FIX defines: 0 to 3")
	case transaction == "1" || transaction == "2" || state == "G" || state == "H":
		return bustOrCorrection, nil
	case (transaction == "" || transaction == "0") && (state == "1" || state == "2" || state == "F"):
		return used, nil
	}
	return noExecution, nil
}

// book returns the book of an order or a cross, or of the order that an AC modifies.
func (m *message) book() rule.Book {
	msgType := string(m.msgType)
	switch {
	case msgType == "E":
		return rule.Simple
	case m.stockLeg:
		return rule.Stock
	case msgType == "AB" || msgType == "AC" || string(m.securityType) == "MLEG" || len(bytes.TrimLeft(m.noLegs, "0")) > 0:
		return rule.Complex
	}
	return rule.Simple
}

// part returns what part of a strategy an execution report covers.
func (m *message) part() report {
	switch string(m.multiLeg) {
	case "2":
		return legReport
	case "3":
		return summaryReport
	}
	return plainReport
}

// showsStock reports whether an execution report lists a stock leg, or is the report of one.
func (m *message) showsStock() bool {
	return m.stockLeg || m.part() == legReport && (string(m.securityType) == commonStock || isEquityCode(m.cfiCode))
}

// reportsModification reports whether an execution report says that an order now has a new ClOrdID.
func (m *message) reportsModification() bool {
	return len(m.origClOrdID) > 0 && (string(m.execType) == "5" || len(m.execType) == 0 && string(m.ordStatus) == "5")
}
