package fix

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// A decoder makes records of messages.
type decoder struct {
	opt       Options
	log       *Log
	records   []*record             // in file order
	spellings map[string]input.Name // by the name as it is written
	units     map[string]input.Name // by folded name
}

func newDecoder(opt Options) *decoder {
	return &decoder{opt: opt, log: new(Log), spellings: map[string]input.Name{}, units: map[string]input.Name{}}
}

// decodeAll reads every message. It tallies those that give no record.
func (d *decoder) decodeAll(s *scanner) error {
	var (
		m     = message{keepTerms: d.opt.KeepFigures}
		open  place // of the previous message, if it was incomplete
		tally = &d.log.Tally
	)
	for {
		if err := s.next(&m); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if open.line != 0 {
			tally.by[incomplete]++
			tally.describe(open, "the message has no end: expected CheckSum (10) within 1 MiB and before the next message")
			open = place{}
		}
		tally.messages++
		at := place{m.line, tally.messages}
		switch {
		case m.shapeless:
			tally.by[shapeless]++
			tally.describe(at, "8=FIX has no fields after it: expected a version, and then a separator before each tag=value")
		case !m.whole:
			open = at
		default:
			d.take(&m, at)
		}
	}
	tally.inFields = s.beginStrings - tally.messages
	tally.cutOff = open.line
	if open.line != 0 {
		tally.by[incomplete]++
	}
	return nil
}

// take makes the records of a whole message, or tallies why it has none.
func (d *decoder) take(m *message, at place) {
	tally := &d.log.Tally
	kind, why, err := classify(m)
	tellsOfOrder := kind == input.Fill && (m.showsStock() || m.reportsModification())
	if err == nil && (why == used || tellsOfOrder) {
		r := &record{packedRow: packedRow{Kind: kind, Line: at.line}, number: at.number, skipped: why}
		err = d.decode(m, r)
		if err == nil {
			d.add(m, r)
			return
		}
	}
	if err != nil && (why == used || why == unreadable) {
		why = unreadable
		tally.describe(at, err.Error())
	}
	tally.by[why]++
}

// add keeps r or, if the message is a list, a copy of r for each of its orders.
func (d *decoder) add(m *message, r *record) {
	if string(m.msgType) != "E" {
		r.terms = terms(m.terms)
		d.records = append(d.records, r)
		return
	}
	// An order's fields run from its ClOrdID to the next. The first order also has those before its own.
	from := 0
	for i := range m.clOrdIDs {
		to := len(m.terms)
		if i+1 < len(m.clOrdIDs) {
			to = m.clOrdIDs[i+1].terms
		}
		one := *r
		one.listed, one.id, one.terms, from = int32(i), m.id(i), terms(m.terms[from:to]), to
		d.records = append(d.records, &one)
	}
}

// decode fills in r. Only orders, their changes and their reports come here, so an error never
// quotes a Logon.
func (d *decoder) decode(m *message, r *record) error {
	if err := d.decodeTime(m, r); err != nil {
		return err
	}
	r.id, r.otherID, r.ratio = m.id(0), string(m.origClOrdID), m.ratio()
	r.resent = string(m.possDup) == "Y" || string(m.possResend) == "Y"
	if len(m.seqNum) > 0 {
		r.fingerprint, r.header, r.bare = m.fingerprint, m.header(), m.bare
	}
	switch r.Kind {
	case input.Fill:
		if err := decodeReport(m, r); err != nil {
			return err
		}
	case input.Cross:
		r.Book, r.otherID = m.book(), m.id(1)
	case input.Order:
		if string(m.msgType) == "E" && len(m.clOrdIDs) == 0 {
			return badField("ClOrdID (11)", nil, "one for each order of the list")
		}
		r.Book = m.book()
	case input.Modify:
		if string(m.msgType) == "AC" {
			r.Book, r.multileg = m.book(), true
		}
	}
	return d.decodeUnit(m, r)
}

// decodeTime dates a message that was sent again by its first sending. After a reconnect,
// minutes of fills arrive in one millisecond, and would otherwise pass any limit.
func (d *decoder) decodeTime(m *message, r *record) error {
	value, field := m.sendingTime, "SendingTime (52)"
	if string(m.possDup) == "Y" && len(m.origSendingTime) > 0 {
		value, field = m.origSendingTime, "OrigSendingTime (122)"
	}
	t, ok := parseTime(value)
	if !ok {
		return badField(field, value, "a UTC time such as 20160725-13:30:00.450")
	}
	r.Time, r.day = t.UnixNano(), dayNumber(t.In(d.opt.Zone))
	return nil
}

func dayNumber(t time.Time) int32 {
	year, month, day := t.Date()
	return int32(year*10000 + int(month)*100 + day)
}

func decodeReport(m *message, r *record) error {
	r.report, r.stock = m.part(), m.showsStock()
	if r.id == "" {
		r.orderID = string(m.orderID)
	}
	if r.skipped != used {
		return nil
	}
	if len(m.execID) > 0 {
		r.execution = string(m.execID) + "\x01" + string(m.multiLeg) + "\x01" + string(m.symbol)
	}
	r.trade, r.legLastQty = m.trade, m.legLastQty.total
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

// decodeUnit takes the member from the sender's side of the header, or from the receiver's in a report.
func (d *decoder) decodeUnit(m *message, r *record) error {
	name, field, behind, fieldBehind := m.sender, "SenderCompID (49)", m.onBehalfOf, "OnBehalfOfCompID (115)"
	if r.Kind == input.Fill {
		name, field, behind, fieldBehind = m.target, "TargetCompID (56)", m.deliverTo, "DeliverToCompID (128)"
	}
	switch {
	case len(behind) == 0:
	case d.opt.OnBehalfOf:
		name, field = behind, fieldBehind
	case r.skipped == used && !bytes.EqualFold(behind, name):
		d.log.behindHub.add(r.place(), func() string { return fmt.Sprintf("%s is %.40q behind %.40q", fieldBehind, behind, name) })
	}
	var err error
	r.Unit, err = d.unit(name)
	if err != nil {
		return fmt.Errorf("%s: %w", field, err)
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
