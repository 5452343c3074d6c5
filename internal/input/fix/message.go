package fix

import (
	"bytes"
	"math"
	"strconv"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

const (
	tagBodyLength   = 9
	tagCheckSum     = 10
	tagClOrdID      = 11
	tagExecID       = 17
	tagLastPx       = 31
	tagLastQty      = 32
	tagMsgType      = 35
	tagOrderID      = 37
	tagOrderQty     = 38
	tagOrdType      = 40
	tagOrigClOrdID  = 41
	tagPossDupFlag  = 43
	tagPrice        = 44
	tagSenderCompID = 49
	tagSendingTime  = 52
	tagTargetCompID = 56
	tagText         = 58
	tagTimeInForce  = 59
	tagPossResend   = 97
	tagExecType     = 150
	tagMultiplier   = 231
	tagMultiLegType = 442
	tagLegSymbol    = 600
	tagLegCFICode   = 608
	tagLegSecType   = 609
	tagLegRatioQty  = 623
	tagLegQty       = 687
	tagLegLastQty   = 1418
)

// A message holds the fields that bear on the rule. No other is kept, so none
// can reach a warning.
type message struct {
	line  int
	whole bool // it ended with a CheckSum

	msgType, sender, target, sendingTime []byte
	clOrdID, origClOrdID, orderID        []byte
	otherClOrdID                         []byte // of a cross's second side
	execID, execType, lastQty, multiLeg  []byte
	resent                               bool

	legs               int
	stockLeg           bool
	ratios, legLastQty sum

	keepTerms bool
	terms     []byte // packed; its memory serves the next message too
}

// set takes a field. Outside repeating groups a tag's first value stands, since
// a later one can only be part of some text.
func (m *message) set(tag int, value []byte) {
	if m.keepTerms && isTerm(m.msgType, tag) {
		m.terms = appendTerm(m.terms, tag, value)
	}
	if field := m.field(tag); field != nil {
		if *field == nil {
			*field = bytes.TrimSpace(value)
		}
		return
	}
	switch tag {
	case tagPossDupFlag, tagPossResend:
		m.resent = m.resent || string(bytes.TrimSpace(value)) == "Y"
	case tagLegSymbol:
		m.legs++
	case tagLegCFICode:
		m.stockLeg = m.stockLeg || bytes.HasPrefix(value, []byte("E"))
	case tagLegSecType:
		m.stockLeg = m.stockLeg || string(bytes.TrimSpace(value)) == "CS"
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
	case tagSenderCompID:
		return &m.sender
	case tagTargetCompID:
		return &m.target
	case tagSendingTime:
		return &m.sendingTime
	case tagClOrdID:
		if m.clOrdID != nil {
			return &m.otherClOrdID
		}
		return &m.clOrdID
	case tagOrigClOrdID:
		return &m.origClOrdID
	case tagOrderID:
		return &m.orderID
	case tagExecID:
		return &m.execID
	case tagExecType:
		return &m.execType
	case tagLastQty:
		return &m.lastQty
	case tagMultiLegType:
		return &m.multiLeg
	}
	return nil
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
	value = bytes.TrimSpace(value)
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
