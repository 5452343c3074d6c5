package fix

import (
	"bytes"
	"hash/maphash"
	"math"
	"strconv"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A message holds the fields that bear on the rule. No other is kept, so none
// can reach a warning.
type message struct {
	line      int
	whole     bool // it ended with a CheckSum, or else it is bare and its line ended
	bare      bool // its logger writes no CheckSum
	shapeless bool // it has a BeginString, but no fields that can be told apart

	msgType, seqNum                       []byte
	sender, target, onBehalfOf, deliverTo []byte
	sendingTime, origSendingTime          []byte
	possDup, possResend                   []byte

	clOrdIDs             []clOrdID // a cross has one for each side, and a list one for each order
	origClOrdID, orderID []byte

	execID, execType, execTransType, ordStatus []byte
	lastQty, multiLeg                          []byte
	symbol, securityType, cfiCode              []byte

	noLegs             []byte
	legs               int
	stockLeg           bool
	ratios, legLastQty sum

	// These two are sums of hashes of fields, so the order of the fields makes no difference to them.
	fingerprint uint64 // of every field
	trade       uint64 // of the fields that say what traded, on which side and at what price

	keepTerms bool
	terms     []byte // packed; its memory serves the next message too
}

// A clOrdID is one ClOrdID of a message, and how many bytes of terms came before it.
type clOrdID struct {
	value []byte
	terms int
}

// reset empties m for the message that starts on a line.
func (m *message) reset(line int) {
	*m = message{line: line, keepTerms: m.keepTerms, terms: m.terms[:0], clOrdIDs: m.clOrdIDs[:0]}
}

// seed is new in each process. Only equality of hashes is ever used, so no result depends on it.
var seed = maphash.MakeSeed()

// hashField mixes the tag into the hash of a value, so that two fields cannot swap values unnoticed.
func hashField(tag int, value []byte) uint64 {
	return (maphash.Bytes(seed, value) | 1) * (maphash.Comparable(seed, tag) | 1)
}

// set takes a field. Outside repeating groups a tag's first value stands, since
// a later one can only be part of some text.
func (m *message) set(tag int, value []byte) {
	value = bytes.TrimSpace(value)
	hash := hashField(tag, value)
	m.fingerprint += hash
	if describesTrade(tag) {
		m.trade += hash
	}
	if m.keepTerms && isTerm(m.msgType, tag) {
		m.terms = appendTerm(m.terms, tag, value)
	}
	if field := m.field(tag); field != nil {
		if *field == nil {
			*field = value
		}
		return
	}
	switch tag {
	case tagClOrdID:
		m.clOrdIDs = append(m.clOrdIDs, clOrdID{value, len(m.terms)})
	case tagLegSymbol:
		m.legs++
	case tagLegCFICode:
		m.stockLeg = m.stockLeg || isEquityCode(value)
	case tagLegSecType:
		m.stockLeg = m.stockLeg || string(value) == commonStock
	case tagLegRatioQty:
		m.ratios.add(value)
	case tagLegLastQty:
		m.legLastQty.add(value)
	}
}

func (m *message) field(tag int) *[]byte {
	switch tag {
	case tagMsgType:
		return &m.msgType
	case tagMsgSeqNum:
		return &m.seqNum
	case tagSenderCompID:
		return &m.sender
	case tagTargetCompID:
		return &m.target
	case tagOnBehalfOfCompID:
		return &m.onBehalfOf
	case tagDeliverToCompID:
		return &m.deliverTo
	case tagSendingTime:
		return &m.sendingTime
	case tagOrigSendingTime:
		return &m.origSendingTime
	case tagPossDupFlag:
		return &m.possDup
	case tagPossResend:
		return &m.possResend
	case tagOrigClOrdID:
		return &m.origClOrdID
	case tagOrderID:
		return &m.orderID
	case tagExecID:
		return &m.execID
	case tagExecType:
		return &m.execType
	case tagExecTransType:
		return &m.execTransType
	case tagOrdStatus:
		return &m.ordStatus
	case tagLastQty:
		return &m.lastQty
	case tagMultiLegType:
		return &m.multiLeg
	case tagSymbol:
		return &m.symbol
	case tagSecurityType:
		return &m.securityType
	case tagCFICode:
		return &m.cfiCode
	case tagNoLegs:
		return &m.noLegs
	}
	return nil
}

// header returns a hash of the fields that tell one sending from another.
func (m *message) header() uint64 {
	return hashField(tagMsgType, m.msgType) + hashField(tagMsgSeqNum, m.seqNum) + hashField(tagSendingTime, m.sendingTime) +
		hashField(tagSenderCompID, m.sender) + hashField(tagTargetCompID, m.target)
}

// id returns the message's ith ClOrdID, or "".
func (m *message) id(i int) string {
	if i >= len(m.clOrdIDs) {
		return ""
	}
	return string(m.clOrdIDs[i].value)
}

// ratio returns the contracts in one unit of the strategy, or 0 if the message
// has no legs. A leg that states no ratio has 1.
func (m *message) ratio() float64 {
	return m.ratios.total + float64(max(0, m.legs-m.ratios.terms))
}

// A sum adds up one tag over a repeating group.
type sum struct {
	total float64
	terms int
	bad   []byte // a value that is not a quantity
}

func (s *sum) add(value []byte) {
	if len(value) == 0 {
		return
	}
	q, ok := parseQuantity(value)
	if !ok {
		s.bad = value
	}
	s.total += q
	s.terms++
}

// parseQuantity reads a FIX Qty, which may have decimals. A float64 holds every
// whole quantity that the rule allows exactly.
func parseQuantity(value []byte) (float64, bool) {
	q, err := strconv.ParseFloat(string(value), 64)
	if err != nil || q < 0 || math.IsNaN(q) || math.IsInf(q, 0) {
		return 0, false
	}
	return q, true
}

// parseTime reads a UTCTimestamp. Decimals past the ninth are dropped, and a
// leap second is the last instant of its minute.
func parseTime(value []byte) (time.Time, bool) {
	const layout, seconds = "20060102-15:04:05", len("20060102-15:04:")
	text := string(bytes.TrimSuffix(value, []byte("Z")))
	if len(text) >= len(layout) && text[seconds:len(layout)] == "60" {
		text = text[:seconds] + "59.999999999"
	}
	t, err := time.Parse(layout, text)
	return t, err == nil && t.Year() >= 1970 && t.Before(time.Unix(0, rule.MaxTime))
}
