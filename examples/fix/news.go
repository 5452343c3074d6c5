package main

import (
	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/tag"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
)

// This file tells a member the state of its unit, in News messages.

// headlines leaves out the notices about quotes, which these sessions cannot send.
var headlines = map[engine.NoticeKind]string{
	engine.NoticeWarning:    "warning",
	engine.NoticeExceeded:   "limit exceeded",
	engine.NoticeBlocked:    "blocked",
	engine.NoticeDayDeleted: "blocked and Day orders deleted",
	engine.NoticeDeleted:    "blocked and deleted",
	engine.NoticeReleased:   "released",
}

var noticeOfState = map[engine.State]engine.NoticeKind{
	engine.StateBlocked: engine.NoticeBlocked, engine.StateDayDeleted: engine.NoticeDayDeleted, engine.StateDeleted: engine.NoticeDeleted,
}

func (v *venue) notify(u *match.Unit, n engine.Notice) {
	for _, m := range v.members {
		if m.unit == u {
			v.tell(m, n.Kind, n.Cause)
		}
	}
}

// greet tells a member that logs on if it is blocked, since it may have missed the notice.
func (v *venue) greet(m *member) {
	why := v.exchange.Why(m.unit)
	v.tell(m, noticeOfState[why.State], why.Cause)
}

func (v *venue) tell(m *member, kind engine.NoticeKind, cause engine.Cause) {
	if headlines[kind] == "" {
		return
	}
	text := cause.String()
	if kind == engine.NoticeReleased {
		text = "orders are accepted again"
	} else if cause.Count == 0 && v.exchange.Why(m.unit).Unlisted {
		text = unlisted
	}
	lines := quickfix.NewRepeatingGroup(tag.NoLinesOfText, quickfix.GroupTemplate{quickfix.GroupElement(tag.Text)})
	lines.Add().SetString(tag.Text, text)
	news := message(enum.MsgType_NEWS, fields{tag.Headline: headlines[kind]})
	news.Body.SetGroup(lines)
	m.send(news)
}
