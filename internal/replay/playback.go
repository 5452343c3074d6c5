package replay

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/events"
	"github.com/mwrp/mwrp/internal/replay/pace"
)

// This file sends recorded flow to a running daemon, as an engine would.

// PlaybackOptions say how flow is sent.
type PlaybackOptions struct {
	Rate float64 // events a second; 0 for full speed
	// Resume numbers the events from 1, so that the gate drops those that the daemon has
	// counted. Otherwise the numbers go on from the engine's last.
	Resume bool
	Warn   func(string)
	// Settings are the daemon's, as the play begins. They say where a figure that cannot be read is an error.
	Settings *rule.Settings
}

// A Tally is what the client answered. A cross is an order for each side.
type Tally struct {
	Accepted              uint64 `json:"accepted"`
	Rejected              uint64 `json:"rejected"`
	QuotesRejected        uint64 `json:"quotes_rejected,omitempty"`
	ModificationsRejected uint64 `json:"modifications_rejected,omitempty"`
}

// A PlaybackResult is the answers to a whole file.
type PlaybackResult struct {
	Events  uint64 `json:"events"`
	Resumed uint64 `json:"resumed,omitempty"` // events that an earlier play had dealt with
	Tally
	Rejections map[string]uint64 `json:"rejections"` // of orders, by verdict
	Deletes    uint64            `json:"deletes"`    // requests acknowledged
	Units      map[string]*Tally `json:"units"`
	Counted    bool              `json:"-"` // the daemon has judged every event
}

type talliedUnit struct {
	id       engine.Unit
	mirrored uint32 // its number in the mirror; 0 if the settings do not name it
	*Tally
}

type playback struct {
	PlaybackResult
	gate   *engine.Gate
	flow   *events.Reader
	opt    PlaybackOptions
	pacer  *pace.Pacer
	mirror *Local
	plans  schedule
	units  []talliedUnit // by input.Name; zero until it is looked up

	base, counted uint64 // event n has the sequence number base+n, and is a resend unless that is above counted
	rejections    [256]uint64
	operated      bool
}

// Playback sends the engine events of flow through gate, at their own times.
func Playback(gate *engine.Gate, flow *events.Reader, opt PlaybackOptions) (*PlaybackResult, error) {
	// A unit for each row is room enough for the names, and for the plans.
	mirror, err := newMirror(len(opt.Settings.Units)+len(opt.Settings.Limits)+1, opt.Settings)
	if err != nil {
		return nil, fmt.Errorf("the daemon's settings: %w", err)
	}
	p := &playback{gate: gate, flow: flow, opt: opt, pacer: pace.New(opt.Rate), mirror: mirror, plans: newSchedule(opt.Settings), counted: gate.LastSeq()}
	p.Rejections, p.Units = map[string]uint64{}, map[string]*Tally{}
	if !opt.Resume {
		p.base = p.counted
	}
	if err := gate.Check(); err != nil { // an engine that was here before can open without a daemon
		opt.Warn("playing on the headroom that is left: " + err.Error())
	}
	var row input.Row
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

func (p *playback) play(row *input.Row) error {
	first := p.base + p.Events + 1
	p.Events += uint64(row.Repeat)
	end := p.base + p.Events + 1
	fresh := min(max(first, p.counted+1), end)
	p.Resumed += fresh - first
	if row.IsCommand() {
		if !p.operated {
			p.opt.Warn(fmt.Sprintf("%s: line %d: enable, kill and set-limit rows are skipped: an engine cannot send them, mwrpctl does", p.flow.File(), row.Line))
		}
		p.operated = true
		return nil
	}
	u, err := p.lookup(row.Unit)
	if err != nil {
		return err
	}
	contra, err := p.lookup(row.OtherSide())
	if err != nil {
		return err
	}
	// The mirror's event. Its Unit is 0 if the settings name neither side.
	e := rule.Event{Time: row.Time, Unit: cmp.Or(u.mirrored, contra.mirrored), Contra: contra.mirrored}
	if err := p.readFigures(row, &e); err != nil {
		return err
	}
	// An earlier play's answers are gone. Of its rejections, only those by a cap can be worked out again.
	accepted := first < fresh && (e.Unit == 0 || !p.mirror.OverCap(row, &e))
	for seq := first; seq < fresh; seq++ {
		resend(p.gate, row, u.id, contra.id, seq)
	}
	for seq := fresh; seq < end; seq++ {
		p.pacer.Wait()
		p.Deletes += acknowledgeDeletes(p.gate)
		accepted = p.send(row, u, contra, seq) || accepted
	}
	if accepted {
		p.flow.Accept()
	}
	return nil
}

// readFigures reads all that it can, since an operator may set a limit during the play.
func (p *playback) readFigures(row *input.Row, e *rule.Event) error {
	if err := p.plans.reach(row.Time, p.mirror); err != nil {
		return err
	}
	var need input.Figures
	if e.Unit != 0 {
		need = p.mirror.Needs(row, e)
	}
	return p.flow.ReadFigures(row, need)
}

func (p *playback) lookup(n input.Name) (talliedUnit, error) {
	if n == input.NoName {
		return talliedUnit{}, nil
	}
	for len(p.units) <= int(n) {
		p.units = append(p.units, talliedUnit{})
	}
	if p.units[n].id == 0 {
		id, err := p.gate.Lookup(p.flow.Name(n))
		if err != nil {
			return talliedUnit{}, err
		}
		mirrored, _ := p.mirror.machine.Lookup(p.flow.Name(n))
		p.units[n] = talliedUnit{id, mirrored, new(Tally)}
		p.Units[p.gate.Name(id)] = p.units[n].Tally
	}
	return p.units[n], nil
}

// send makes the call for one event, and tallies the answer.
func (p *playback) send(row *input.Row, u, contra talliedUnit, seq uint64) (accepted bool) {
	verdict := call(p.gate, row, u.id, contra.id, seq)
	switch row.Kind {
	case input.Order:
		p.tally(u, verdict)
	case input.Cross:
		p.tally(u, verdict)
		p.tally(contra, verdict)
	case input.Quote:
		if verdict != engine.Accepted {
			u.QuotesRejected++
			p.QuotesRejected++
		}
	case input.Modify:
		if verdict != engine.Accepted {
			u.ModificationsRejected++
			p.ModificationsRejected++
		}
	}
	return verdict == engine.Accepted
}

func (p *playback) tally(u talliedUnit, verdict engine.Verdict) {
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
func (p *playback) finish() *PlaybackResult {
	p.Counted = p.gate.Sync()
	if !p.Counted {
		why := cmp.Or(p.gate.Check(), errors.New("it did not answer in time"))
		p.opt.Warn("the daemon has not yet counted the last events: " + why.Error())
	}
	p.Deletes += acknowledgeDeletes(p.gate)
	for verdict, n := range p.rejections {
		if n != 0 {
			p.Rejections[engine.Verdict(verdict).String()] = n
		}
	}
	return &p.PlaybackResult
}
