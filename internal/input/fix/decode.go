package fix

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// A record is an event as far as its own message tells. The rest depends on
// messages that may come later.
type record struct {
	packedRow
	figures
	number int   // of the message in its file, from 1
	day    int32 // yyyymmdd at the exchange

	id      string // ClOrdID
	otherID string // OrigClOrdID, or the ClOrdID of a cross's second side
	execID  string
	orderID string // of an execution without a ClOrdID

	resent   bool
	multileg bool // an order or a modification of a strategy
	report   report

	ratio               float64 // see message.ratio
	lastQty, legLastQty float64
}

// report says what part of a strategy an execution report covers.
type report uint8

const (
	plainReport report = iota
	legReport
	summaryReport
)

// A decoder makes records of messages.
type decoder struct {
	log         *Log
	keepFigures bool
	zone        *time.Location
	spellings   map[string]input.Name
	units       map[string]input.Name // by folded name
}

func (d *decoder) decodeAll(s *scanner) ([]*record, error) {
	var (
		records []*record
		m       = message{keepTerms: d.keepFigures}
		open    place // of the previous message, if it was incomplete
	)
	tally := &d.log.Tally
	for {
		if err := s.next(&m); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if open.line != 0 {
			tally.fault(incomplete, open, "the message has no end: expected CheckSum (10) within 1 MiB and before the next message")
			open = place{}
		}
		tally.messages++
		at := place{m.line, tally.messages}
		if !m.whole {
			open = at
			continue
		}
		kind, why := classify(&m)
		if why != used {
			tally.by[why]++
			continue
		}
		r := &record{packedRow: packedRow{Kind: kind, Line: at.line}, number: at.number}
		if err := d.decode(&m, r); err != nil {
			tally.fault(unreadable, at, err.Error())
			continue
		}
		records = append(records, r)
	}
	tally.cutOff = open.line
	if open.line != 0 {
		tally.by[incomplete]++
	}
	return records, nil
}

// classify returns the kind of event that a message is, or why it is none.
func classify(m *message) (input.Kind, reason) {
	switch string(m.msgType) {
	case "D", "AB":
		return input.Order, used
	case "s":
		return input.Cross, used
	case "G", "AC":
		return input.Modify, used
	case "F":
		return input.Cancel, used
	case "8":
		if t := string(m.execType); t == "1" || t == "2" || t == "F" {
			return input.Fill, used
		}
		return 0, noExecution
	case "0", "1", "2", "3", "4", "5", "A":
		return 0, session
	}
	return 0, otherType
}

// decode fills in r. Only messages that are events come here, so an error never
// quotes a Logon.
func (d *decoder) decode(m *message, r *record) error {
	t, ok := parseTime(m.sendingTime)
	if !ok {
		return badField("SendingTime (52)", m.sendingTime, "a UTC time such as 20160725-13:30:00.450")
	}
	year, month, day := t.In(d.zone).Date()
	r.Time, r.day = t.UnixNano(), int32(year*10000+int(month)*100+day)
	r.id, r.otherID, r.resent, r.ratio = string(m.clOrdID), string(m.origClOrdID), m.resent, m.ratio()
	r.terms = terms(m.terms)

	compID, field := m.sender, "SenderCompID (49)"
	switch {
	case r.Kind == input.Fill:
		compID, field = m.target, "TargetCompID (56)"
		if err := decodeExecution(m, r); err != nil {
			return err
		}
	case r.Kind == input.Cross:
		r.otherID = string(m.otherClOrdID)
	case string(m.msgType) == "AB" || string(m.msgType) == "AC":
		r.multileg, r.Book = true, rule.Complex
		if m.stockLeg {
			r.Book = rule.Stock
		}
	}
	var err error
	r.Unit, err = d.unit(compID)
	if err != nil {
		return fmt.Errorf("%s: %w", field, err)
	}
	return nil
}

func decodeExecution(m *message, r *record) error {
	r.execID, r.legLastQty = string(m.execID), m.legLastQty.total
	if r.id == "" {
		r.orderID = string(m.orderID)
	}
	switch string(m.multiLeg) {
	case "2":
		r.report = legReport
	case "3":
		r.report = summaryReport
	}
	var ok bool
	r.lastQty, ok = parseQuantity(m.lastQty)
	switch {
	case !ok && (len(m.lastQty) > 0 || r.legLastQty == 0):
		return badField("LastQty (32)", m.lastQty, "a number of contracts")
	case m.legLastQty.bad != nil:
		return badField("LegLastQty (1418)", m.legLastQty.bad, "a number of contracts")
	case m.ratios.bad != nil:
		return badField("LegRatioQty (623)", m.ratios.bad, "a number")
	}
	return nil
}

// unit returns the index in Log.Units of a CompID.
func (d *decoder) unit(compID []byte) (input.Name, error) {
	if i, ok := d.spellings[string(compID)]; ok {
		return i, nil
	}
	name := string(compID)
	if err := rule.CheckName(name); err != nil {
		return 0, err
	}
	i, ok := d.units[rule.Fold(name)]
	if !ok {
		i = input.Name(len(d.log.Units))
		d.units[rule.Fold(name)] = i
		d.log.Units = append(d.log.Units, name)
	}
	d.spellings[name] = i
	return i, nil
}

func badField(name string, value []byte, expected string) error {
	if len(value) == 0 {
		return fmt.Errorf("%s is missing: expected %s", name, expected)
	}
	return fmt.Errorf("%s is %.40q: expected %s", name, value, expected)
}
