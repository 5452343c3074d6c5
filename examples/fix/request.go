package main

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/tag"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
)

// A request is a member's message, read and checked. It has the fields that its kind needs.
type request struct {
	kind           enum.MsgType
	id, originalID string
	symbol         string
	product        product
	side           enum.Side
	quantity       uint32
	price          int64            // in cents
	timeInForce    enum.TimeInForce // empty if it is not stated
	scope          enum.MassCancelRequestType
}

// A product names an order book: that of a series, or of a strategy.
type product struct {
	name      string
	book      engine.Book
	contracts uint32 // in one lot
}

func (r *request) engineSide() engine.Side {
	if r.side == enum.Side_BUY {
		return engine.Buy
	}
	return engine.Sell
}

func (r *request) life() match.Life {
	if r.timeInForce == enum.TimeInForce_GOOD_TILL_CANCEL {
		return match.GoodTillCancelled
	}
	return match.Day
}

// A format is what a field may hold. The bounds keep an order below 10^9 contracts, so no sum or product overflows.
type format struct {
	pattern *regexp.Regexp
	words   string
}

func newFormat(pattern, words string) format {
	return format{regexp.MustCompile(`^(?:` + pattern + `)$`), words}
}

var (
	identifier  = newFormat(`[ -~]{1,64}`, "up to 64 printable ASCII characters")
	side        = newFormat(`[12]`, "1 (buy) or 2 (sell)")
	quantity    = newFormat(`0*[1-9]\d{0,4}(\.0*)?`, "a whole number from 1 to 99999")
	ratio       = newFormat(`0*[1-9]\d{0,2}(\.0*)?`, "a whole number from 1 to 999")
	legCount    = newFormat(`0*([2-9]|10)`, "from 2 to 10 legs")
	price       = newFormat(`-?(0*\d{1,5}(\.\d{0,2}0*)?|\.\d{1,2}0*)`, "whole cents, below 100000")
	limitOrder  = newFormat(`2`, "2 (limit)")
	timeInForce = newFormat(`[01]`, "0 (Day) or 1 (good till cancelled)")
	cancelScope = newFormat(`[1-7]`, "7 (all orders)")
)

// A reader keeps the first fault that it finds.
type reader struct{ fault quickfix.MessageRejectError }

func (rd *reader) expect(t quickfix.Tag, words string) {
	const valueIsIncorrect = 5 // a SessionRejectReason
	rd.fault = cmp.Or(rd.fault, quickfix.NewMessageRejectError(fmt.Sprintf("tag %d: expected %s", t, words), valueIsIncorrect, &t))
}

// text returns a field that is required, or "" after a fault.
func (rd *reader) text(from *quickfix.FieldMap, t quickfix.Tag, f format) string {
	switch value, missing := from.GetString(t); {
	case missing != nil:
		rd.fault = cmp.Or(rd.fault, quickfix.RequiredTagMissing(t))
	case !f.pattern.MatchString(value):
		rd.expect(t, f.words)
	default:
		return value
	}
	return ""
}

func (rd *reader) optional(from *quickfix.FieldMap, t quickfix.Tag, f format) string {
	if !from.Has(t) {
		return ""
	}
	return rd.text(from, t, f)
}

func (rd *reader) number(from *quickfix.FieldMap, t quickfix.Tag, f format) float64 {
	n, _ := strconv.ParseFloat(rd.text(from, t, f), 64) // the format has checked it
	return n
}

func readRequest(msg *quickfix.Message) (*request, quickfix.MessageRejectError) {
	kind, _ := msg.MsgType() // quickfixgo has checked that there is one
	rd, body, r := new(reader), &msg.Body.FieldMap, &request{kind: enum.MsgType(kind)}
	r.id = rd.text(body, tag.ClOrdID, identifier)
	switch r.kind {
	case enum.MsgType_ORDER_SINGLE, enum.MsgType_NEW_ORDER_MULTILEG:
		rd.terms(body, r)
	case enum.MsgType_ORDER_CANCEL_REPLACE_REQUEST, enum.MsgType_MULTILEG_ORDER_CANCEL_REPLACE:
		r.originalID = rd.text(body, tag.OrigClOrdID, identifier)
		rd.terms(body, r)
	case enum.MsgType_ORDER_CANCEL_REQUEST:
		r.originalID = rd.text(body, tag.OrigClOrdID, identifier)
	case enum.MsgType_ORDER_MASS_CANCEL_REQUEST:
		r.scope = enum.MassCancelRequestType(rd.text(body, tag.MassCancelRequestType, cancelScope))
	default:
		return nil, quickfix.UnsupportedMessageType()
	}
	return r, rd.fault
}

// terms reads what an order or a modification asks for.
func (rd *reader) terms(body *quickfix.FieldMap, r *request) {
	rd.text(body, tag.OrdType, limitOrder)
	r.side = enum.Side(rd.text(body, tag.Side, side))
	r.quantity = uint32(rd.number(body, tag.OrderQty, quantity))
	r.price = int64(math.Round(100 * rd.number(body, tag.Price, price)))
	r.timeInForce = enum.TimeInForce(rd.optional(body, tag.TimeInForce, timeInForce))
	if r.kind == enum.MsgType_NEW_ORDER_MULTILEG || r.kind == enum.MsgType_MULTILEG_ORDER_CANCEL_REPLACE {
		r.symbol, r.product = cmp.Or(rd.optional(body, tag.Symbol, identifier), "[N/A]"), rd.strategy(body)
		return
	}
	r.symbol = rd.text(body, tag.Symbol, identifier)
	r.product = product{r.symbol, engine.Simple, 1}
	if r.price <= 0 { // only a strategy can be priced at a credit
		rd.expect(tag.Price, "a price above 0")
	}
}

// legFields are those that a leg may have, since quickfixgo takes any other for the end of the group. Most are not read.
var legFields = func() (template quickfix.GroupTemplate) {
	for _, t := range []quickfix.Tag{
		tag.LegSymbol, tag.LegSecurityID, tag.LegSecurityIDSource, tag.LegProduct, tag.LegCFICode, tag.LegSecurityType,
		tag.LegMaturityMonthYear, tag.LegMaturityDate, tag.LegStrikePrice, tag.LegContractMultiplier, tag.LegSecurityExchange,
		tag.LegSecurityDesc, tag.LegRatioQty, tag.LegSide, tag.LegQty, tag.LegPositionEffect, tag.LegRefID, tag.LegPrice,
	} {
		template = append(template, quickfix.GroupElement(t))
	}
	return template
}()

// strategy reads the legs. The same legs in any order are the same product.
func (rd *reader) strategy(body *quickfix.FieldMap) product {
	p, legs := product{book: engine.Complex}, quickfix.NewRepeatingGroup(tag.NoLegs, legFields)
	if rd.text(body, tag.NoLegs, legCount) != "" {
		rd.fault = cmp.Or(rd.fault, body.GetGroup(legs))
	}
	var names []string
	for i := range legs.Len() {
		leg := &legs.Get(i).FieldMap
		contracts := uint32(rd.number(leg, tag.LegRatioQty, ratio))
		p.contracts += contracts
		names = append(names, fmt.Sprintf("%q %s %d", rd.text(leg, tag.LegSymbol, identifier), rd.text(leg, tag.LegSide, side), contracts))
		if rd.optional(leg, tag.LegSecurityType, identifier) == "CS" || strings.HasPrefix(rd.optional(leg, tag.LegCFICode, identifier), "E") {
			p.book = engine.Stock
		}
	}
	slices.Sort(names)
	p.name = strings.Join(names, " ")
	return p
}
