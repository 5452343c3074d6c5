package audit

import (
	"bytes"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/mwrp/mwrp/internal/core/record"
)

// plainTrigger decodes a trigger or a warning that has only the usual keys, in their order, and no escape. A
// flood is made of those, and this is several times as fast as package json. For any other line it returns nil.
func (l *Line) plainTrigger() *record.Record {
	if l.Kind != record.KindTrigger && l.Kind != record.KindWarning || !plain(l.Bytes) {
		return nil
	}
	both := new(struct {
		record.Record
		trigger record.Trigger
	})
	r, v, s := &both.Record, &both.trigger, &scanner{rest: l.Bytes}
	must := func(ok bool) { s.failed = s.failed || !ok }

	must(s.whole(`{"version":`) == Version)
	r.Seq = s.whole(`,"seq":`)
	must(r.Time.UnmarshalText(s.quoted(timeKey)) == nil)
	must(string(s.quoted(`,"kind":"`)) == string(l.Kind))
	r.Kind, r.Position, r.Trigger = l.Kind, s.whole(`,"position":`), v

	// Up to the target any key may be the first, so there the comma goes with the value before it.
	must(s.take(`,"verdict":{`))
	if s.has(`"id":`) {
		v.ID = s.whole(`"id":`)
		must(s.take(","))
	}
	if s.has(`"event":`) {
		v.Event = s.whole(`"event":`)
		must(s.take(","))
	}
	if s.has(`"engine":"`) {
		v.Engine = string(s.quoted(`"engine":"`))
		must(s.take(","))
	}
	v.Target, v.Program = string(s.quoted(`"target":"`)), string(s.quoted(`,"program":"`))
	v.Unit, v.Member, v.Owner = s.anyText(`,"unit":"`), s.anyText(`,"member":"`), s.anyText(`,"owner":"`)
	must(v.Count.UnmarshalText(s.quoted(`,"count":"`)) == nil)
	v.Value, v.Slack, v.Limit.Limit = s.anyWhole(`,"value":`), s.anyWhole(`,"slack":`), s.whole(`,"limit":`)
	must(v.Period.UnmarshalJSON(s.decimal(`,"seconds":`)) == nil)
	if s.has(`,"action":"`) {
		must(v.Action.UnmarshalText(s.quoted(`,"action":"`)) == nil)
	}
	warn := s.anyWhole(`,"warn":`)
	v.Warn, v.Shadow = uint8(warn), s.take(`,"shadow":true`)
	if s.failed || warn > math.MaxUint8 || !s.take("}") || len(s.rest) != chainBytes {
		return nil
	}
	return r
}

// plain reports whether each string in a line stands for its own bytes.
func plain(b []byte) bool {
	for _, c := range b {
		if c < ' ' || c == '\\' {
			return false
		}
	}
	return utf8.Valid(b)
}

func (s *scanner) has(key string) bool { return bytes.HasPrefix(s.rest, []byte(key)) }

// quoted is text, and passes the closing quote too.
func (s *scanner) quoted(key string) []byte {
	value := s.text(key)
	s.take(`"`)
	return value
}

// decimal returns a number as JSON writes it, with no sign and no exponent.
func (s *scanner) decimal(key string) []byte {
	found, n := s.take(key), 0
	for n < len(s.rest) && (s.rest[n] == '.' || '0' <= s.rest[n] && s.rest[n] <= '9') {
		n++
	}
	value := s.rest[:n]
	s.rest = s.rest[n:]
	if !found || n == 0 || value[0] == '.' || value[n-1] == '.' || n > 1 && value[0] == '0' && value[1] != '.' {
		s.failed = true
	}
	return value
}

func (s *scanner) whole(key string) uint64 {
	n, err := strconv.ParseUint(string(s.decimal(key)), 10, 64)
	s.failed = s.failed || err != nil
	return n
}

// anyText and anyWhole are for a key that is left out when its value is zero.

func (s *scanner) anyText(key string) string {
	if !s.has(key) {
		return ""
	}
	return string(s.quoted(key))
}

func (s *scanner) anyWhole(key string) uint64 {
	if !s.has(key) {
		return 0
	}
	return s.whole(key)
}
