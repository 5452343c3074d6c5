package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/events"
)

// maxRecorded bounds the events of a file that are held in memory.
const maxRecorded = 20_000_000

type recordedEvent struct {
	time         int64
	unit, contra engine.Unit
	contracts    uint32 // 0 for an order
	book         engine.Book
}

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
	span, shift := flow[len(flow)-1].time-flow[0].time+1, int64(0)
	for range s.rounds {
		before, start := r.sent, ticks()
		for ; r.sent-before < uint64(s.size(2*flowWindow)) && flow[0].time+shift+span < rule.MaxTime; shift += span {
			r.play(flow, shift)
		}
		if r.gate.Sync(); r.sent > before {
			s.add(sustained, ours+", "+filepath.Base(s.events), perSecond, float64(r.sent-before)*1e3/nanos(ticks()-start))
		}
	}
	return r.close()
}

func (r *rig) play(flow []recordedEvent, shift int64) {
	for i := range flow {
		switch e := &flow[i]; {
		case e.contracts == 0 && e.contra == 0:
			r.gate.Order(e.unit, e.book, e.time+shift, r.next())
		case e.contracts == 0:
			r.gate.Cross(e.unit, e.contra, e.book, e.time+shift, r.next())
		case e.contra == 0:
			r.gate.Fill(e.unit, e.book, e.contracts, e.time+shift, r.next())
		default:
			r.gate.CrossFill(e.unit, e.contra, e.book, e.contracts, e.time+shift, r.next())
		}
	}
	r.sent += uint64(len(flow))
}

func (s *suite) readRecorded(gate *engine.Gate) (flow []recordedEvent, err error) {
	reader, err := events.Open(s.events, events.Options{Policy: rule.DefaultPolicy()})
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	for row := new(events.Row); len(flow) < maxRecorded; {
		if err := reader.Next(row); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if row.Kind > events.Fill || row.Kind == events.Fill && row.Book == rule.Stock {
			continue // it never reaches the daemon
		}
		e := recordedEvent{time: row.Time, contracts: row.Quantity, book: engine.Book(row.Book)}
		if e.unit, err = gate.Lookup(reader.Name(row.Unit)); err == nil && row.Contra != events.NoName {
			e.contra, err = gate.Lookup(reader.Name(row.Contra))
		} else if row.Kind == events.Cross {
			e.contra = e.unit
		}
		if err != nil {
			return nil, err
		}
		for range min(row.Repeat, int64(maxRecorded-len(flow))) {
			flow = append(flow, e)
		}
	}
	if len(flow) == 0 {
		return nil, fmt.Errorf("%s has no order or fill", s.events)
	}
	return flow, nil
}
