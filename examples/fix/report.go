package main

import (
	"math"
	"strconv"
	"time"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/tag"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
)

// This file tells a member what has become of its requests and its orders.

// fields are the body of a message. One that is empty is left out.
type fields map[quickfix.Tag]string

func message(kind enum.MsgType, bodies ...fields) *quickfix.Message {
	msg := quickfix.NewMessage()
	msg.Header.SetString(tag.MsgType, string(kind))
	for _, body := range bodies {
		for t, value := range body {
			if value != "" {
				msg.Body.SetString(t, value)
			}
		}
	}
	return msg
}

// report sends an ExecutionReport with the order's present state.
func (v *venue) report(o *order, what enum.ExecType, more fields) {
	state := fields{
		tag.OrderID: o.id, tag.ClOrdID: o.terms.id, tag.ExecID: v.newID(), tag.ExecType: string(what), tag.OrdStatus: string(o.status),
		tag.Symbol: o.terms.symbol, tag.Side: string(o.terms.side), tag.OrderQty: whole(o.terms.quantity), tag.Price: dollars(o.terms.price, 1),
		tag.LeavesQty: whole(o.Size), tag.CumQty: whole(o.filled), tag.AvgPx: dollars(o.filledAmount, max(o.filled, 1)),
		tag.TransactTime: string(quickfix.FIXUTCTimestamp{Time: time.Now()}.Write()),
	}
	if o.terms.product.book != engine.Simple {
		state[tag.MultiLegReportingType] = string(enum.MultiLegReportingType_MULTI_LEG_SECURITY)
	}
	o.member.send(message(enum.MsgType_EXECUTION_REPORT, state, more))
	if o.Size == 0 {
		delete(v.live, &o.Order)
	}
}

func (v *venue) accepted(accepted *match.Order) {
	o, r := v.live[accepted], v.current
	o.member.orders[r.id] = o
	if r.originalID == "" {
		o.status = enum.OrdStatus_NEW
		v.report(o, enum.ExecType_NEW, nil)
		return
	}
	previous := o.terms.id
	o.terms = *r
	v.report(o, enum.ExecType_REPLACED, fields{tag.OrigClOrdID: previous})
}

func (v *venue) traded(traded *match.Order, size uint32, price int64) {
	o := v.live[traded]
	o.filled += size
	o.filledAmount += int64(size) * price
	o.status = enum.OrdStatus_PARTIALLY_FILLED
	if o.Size == 0 {
		o.status = enum.OrdStatus_FILLED
	}
	v.report(o, enum.ExecType_TRADE, fields{tag.LastQty: whole(size), tag.LastPx: dollars(price, 1)})
}

// cancelled answers the member's own cancel.
func (v *venue) cancelled(o *order, r *request) {
	previous := o.terms.id
	o.terms.id, o.status, o.member.orders[r.id] = r.id, enum.OrdStatus_CANCELED, o
	v.report(o, enum.ExecType_CANCELED, fields{tag.OrigClOrdID: previous})
}

// deleted sends an unsolicited cancel.
func (v *venue) deleted(deleted *match.Order) {
	o := v.live[deleted]
	o.status = enum.OrdStatus_CANCELED
	v.report(o, enum.ExecType_CANCELED, fields{
		tag.ExecRestatementReason: string(enum.ExecRestatementReason_MARKET), tag.Text: "deleted: " + v.exchange.Why(o.Unit).Cause.String(),
	})
}

func (v *venue) rejectOrder(o *order, reason enum.OrdRejReason, text string) {
	v.report(o, enum.ExecType_REJECTED, fields{tag.OrdRejReason: string(reason), tag.Text: text})
}

// rejectChange refuses a cancel or a modification. o is nil if the order is unknown.
func (m *member) rejectChange(r *request, o *order, reason enum.CxlRejReason, text string) {
	body := fields{
		tag.OrderID: "NONE", tag.OrdStatus: string(enum.OrdStatus_REJECTED), tag.ClOrdID: r.id, tag.OrigClOrdID: r.originalID,
		tag.CxlRejResponseTo: string(enum.CxlRejResponseTo_ORDER_CANCEL_REPLACE_REQUEST), tag.CxlRejReason: string(reason), tag.Text: text,
	}
	if o != nil {
		body[tag.OrderID], body[tag.OrdStatus] = o.id, string(o.status)
	}
	if r.kind == enum.MsgType_ORDER_CANCEL_REQUEST {
		body[tag.CxlRejResponseTo] = string(enum.CxlRejResponseTo_ORDER_CANCEL_REQUEST)
	}
	m.send(message(enum.MsgType_ORDER_CANCEL_REJECT, body))
}

// answerKill says that a kill was taken, unless there is a refusal.
func (v *venue) answerKill(m *member, r *request, refusal enum.MassCancelRejectReason, text string) {
	response := enum.MassCancelResponse_CANCEL_ALL_ORDERS
	if refusal != "" {
		response = enum.MassCancelResponse_CANCEL_REQUEST_REJECTED
	}
	m.send(message(enum.MsgType_ORDER_MASS_CANCEL_REPORT, fields{
		tag.OrderID: v.newID(), tag.ClOrdID: r.id, tag.MassCancelRequestType: string(r.scope),
		tag.MassCancelResponse: string(response), tag.MassCancelRejectReason: string(refusal), tag.Text: text,
	}))
}

func whole(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

// dollars returns so many cents, shared among so many lots, as a price.
func dollars(cents int64, lots uint32) string {
	millionths := math.Round(float64(cents) * 1e4 / float64(lots))
	return strconv.FormatFloat(millionths/1e6, 'f', -1, 64)
}
