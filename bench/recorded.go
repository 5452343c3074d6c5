package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/events"
)

// maxRecorded bounds the events of a file that are held in memory.
const maxRecorded = 20_000_000

// recorded measures throughput on a file's orders, crosses and fills, under limits
// that are out of reach. The file is played again and again, each time later.
func (s *suite) recorded() error {
	r, err := s.newRig(setup{eventClock: true, noJournal: true, limit: rule.MaxLimit, seconds: "1", maxWait: time.Minute})
	if err != nil {
		return err
	}
	flow, err := s.readRecorded(r.gate)
	if err != nil {
		return err
	}
	span, shift := flow[len(flow)-1].Time-flow[0].Time+1, int64(0)
	for range s.rounds {
		before, start := r.sent, ticks()
		for ; r.sent-before < uint64(s.size(2*flowWindow)) && flow[0].Time+shift+span < rule.MaxTime; shift += span {
			r.play(flow, shift)
		}
		r.gate.Sync()
		if r.sent > before {
			s.add(sustained, ours+", "+filepath.Base(s.events), perSecond, float64(r.sent-before)*1e3/nanos(ticks()-start))
		}
	}
	return r.close()
}

func (r *rig) play(flow []rule.Event, shift int64) {
	for i := range flow {
		e := &flow[i]
		unit, contra, time := engine.Unit(e.Unit), engine.Unit(e.Contra), e.Time+shift
		switch isOrder := e.Count < rule.ContractsSimple; {
		case isOrder && contra == 0:
			r.gate.Order(unit, engine.Book(e.Count), time, r.next())
		case isOrder:
			r.gate.Cross(unit, contra, engine.Book(e.Count), time, r.next())
		case contra == 0:
			r.gate.Fill(unit, engine.Book(e.Count-rule.ContractsSimple), e.Amount, time, r.next())
		default:
			r.gate.CrossFill(unit, contra, engine.Book(e.Count-rule.ContractsSimple), e.Amount, time, r.next())
		}
	}
	r.sent += uint64(len(flow))
}

func (s *suite) readRecorded(gate *engine.Gate) (flow []rule.Event, err error) {
	reader, err := events.Open(s.events, events.Options{Policy: rule.DefaultPolicy()})
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	for row := new(input.Row); len(flow) < maxRecorded; {
		if err := reader.Next(row); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		count, counted := row.AddsTo()
		if !counted || count == rule.Curtailments {
			continue
		}
		var contra engine.Unit
		unit, err := gate.Lookup(reader.Name(row.Unit))
		if err == nil && row.OtherSide() != input.NoName {
			contra, err = gate.Lookup(reader.Name(row.OtherSide()))
		}
		if err != nil {
			return nil, err
		}
		e := rule.Event{Time: row.Time, Unit: uint32(unit), Contra: uint32(contra), Amount: row.Quantity, Count: count}
		for range min(row.Repeat, int64(maxRecorded-len(flow))) {
			flow = append(flow, e)
		}
	}
	if len(flow) == 0 {
		return nil, fmt.Errorf("%s has no order or fill", s.events)
	}
	return flow, nil
}
