// Package playback sends recorded flow to a running daemon, as an engine would.
package playback

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/input/events"
	"github.com/mwrp/mwrp/internal/replay/pace"
)

// Options say how flow is played.
type Options struct {
	Rate float64 // events a second; 0 for full speed
	// Resume numbers the events from 1, and leaves out those that the daemon has
	// counted. Otherwise the numbers go on from the engine's last.
	Resume bool
	Warn   func(string)
}

// A Tally is what the client answered. A cross is an order for each side.
type Tally struct {
	Accepted       uint64 `json:"accepted"`
	Rejected       uint64 `json:"rejected"`
	QuotesRejected uint64 `json:"quotes_rejected,omitempty"`
}

// A Result is the answers to a whole file.
type Result struct {
	Events  uint64 `json:"events"`
	Resumed uint64 `json:"resumed,omitempty"` // events that an earlier play had dealt with
	Tally
	Rejections map[string]uint64 `json:"rejections"` // of orders, by verdict
	Deletes    uint64            `json:"deletes"`    // requests acknowledged
	Units      map[string]*Tally `json:"units"`
	Counted    bool              `json:"-"` // the daemon has judged every event
}

type unit struct {
	id engine.Unit
	*Tally
}

type player struct {
	Result
	gate  *engine.Gate
	flow  *events.Reader
	opt   Options
	pacer *pace.Pacer
	units []unit // by events.Name; zero until it is looked up

	base, counted uint64 // event n has the sequence number base+n, and is sent if that is above counted
	rejections    [256]uint64
	operated      bool
}

// Play sends the engine events of flow through gate, at their own times.
func Play(gate *engine.Gate, flow *events.Reader, opt Options) (*Result, error) {
	p := &player{gate: gate, flow: flow, opt: opt, pacer: pace.New(opt.Rate), counted: gate.LastSeq()}
	p.Rejections, p.Units = map[string]uint64{}, map[string]*Tally{}
	if !opt.Resume {
		p.base = p.counted
	}
	if err := gate.Check(); err != nil { // an engine that was here before can open without a daemon
		opt.Warn("playing on the headroom that is left: " + err.Error())
	}
	var row events.Row
	for {
		if err := flow.Next(&row); errors.Is(err, io.EOF) {
			return p.finish(), nil
		} else if err != nil {
			return nil, err
		}
		if err := p.play(&row); err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", flow.File(), row.Line, err)
		}
	}
}

func (p *player) play(row *events.Row) error {
	first := p.base + p.Events + 1
	p.Events += uint64(row.Repeat)
	end := p.base + p.Events + 1
	if first <= p.counted {
		done := min(p.counted+1, end) - first
		p.Resumed, first = p.Resumed+done, first+done
	}
	if row.Kind >= events.Enable {
		if !p.operated {
			p.opt.Warn(fmt.Sprintf("%s: line %d: enable, kill and set-limit rows are skipped: an engine cannot send them, mwrpctl does", p.flow.File(), row.Line))
		}
		p.operated = true
		return nil
	}
	if row.Kind == events.Cross && row.Contra == events.NoName {
		row.Contra = row.Unit
	}
	u, err := p.lookup(row.Unit)
	if err != nil {
		return err
	}
	contra, err := p.lookup(row.Contra)
	if err != nil {
		return err
	}
	for seq := first; seq < end; seq++ {
		p.pacer.Wait()
		p.takeDeletes()
		p.send(row, u, contra, seq)
	}
	return nil
}

func (p *player) lookup(n events.Name) (unit, error) {
	if n == events.NoName {
		return unit{}, nil
	}
	for len(p.units) <= int(n) {
		p.units = append(p.units, unit{})
	}
	if p.units[n].id == 0 {
		id, err := p.gate.Lookup(p.flow.Name(n))
		if err != nil {
			return unit{}, err
		}
		p.units[n] = unit{id, new(Tally)}
		p.Units[p.gate.Name(id)] = p.units[n].Tally
	}
	return p.units[n], nil
}

// takeDeletes acknowledges at once, because a recording has no book.
func (p *player) takeDeletes() {
	for d, ok := p.gate.NextDelete(); ok; d, ok = p.gate.NextDelete() {
		p.gate.Acknowledge(d)
		p.Deletes++
	}
}

// send makes the call that one event needs. A modification or a cancel needs none.
func (p *player) send(row *events.Row, u, contra unit, seq uint64) {
	book := engine.Book(row.Book)
	switch row.Kind {
	case events.Order:
		verdict := p.checkPrice(row, u)
		if verdict == engine.Accepted {
			verdict = p.gate.Order(u.id, book, row.Time, seq)
		}
		p.tally(u, verdict)
	case events.Cross:
		verdict := p.gate.Cross(u.id, contra.id, book, row.Time, seq)
		p.tally(u, verdict)
		p.tally(contra, verdict)
	case events.Fill:
		if contra.id == 0 {
			p.gate.Fill(u.id, book, row.Quantity, row.Time, seq)
		} else {
			p.gate.CrossFill(u.id, contra.id, book, row.Quantity, row.Time, seq)
		}
	case events.Quote:
		if p.gate.Quote(u.id) != engine.Accepted {
			u.QuotesRejected++
			p.QuotesRejected++
		}
	case events.Curtailment:
		p.gate.Curtail(u.id, row.Time, seq)
	}
}

func (p *player) checkPrice(row *events.Row, u unit) engine.Verdict {
	switch row.Side {
	case events.Buy:
		return p.gate.CheckPrice(u.id, engine.Buy, row.Price, row.Opposite)
	case events.Sell:
		return p.gate.CheckPrice(u.id, engine.Sell, row.Price, row.Opposite)
	}
	return engine.Accepted
}

func (p *player) tally(u unit, verdict engine.Verdict) {
	if verdict == engine.Accepted {
		u.Accepted++
		p.Accepted++
		return
	}
	u.Rejected++
	p.Rejected++
	p.rejections[verdict]++
}

// finish waits for the daemon, so that a command that follows sees every event.
func (p *player) finish() *Result {
	if p.Counted = p.gate.Sync(); !p.Counted {
		why := cmp.Or(p.gate.Check(), errors.New("it did not answer in time"))
		p.opt.Warn("the daemon has not yet counted the last events: " + why.Error())
	}
	p.takeDeletes()
	for verdict, n := range p.rejections {
		if n != 0 {
			p.Rejections[engine.Verdict(verdict).String()] = n
		}
	}
	return &p.Result
}
