package main

import (
	"errors"
	"time"
)

// A burst of a million events all leaves its period together. If nothing comes meanwhile, the next
// event finds that work waiting, unless the daemon has used the quiet time.
const (
	afterBurst = "the longest of 1,000 rounds, from the send until counted"

	burstStep = 5 * time.Nanosecond // so that the stamps never run ahead of the host's clock
	quietFor  = 1050 * time.Millisecond
)

func (s *suite) burst() error {
	return errors.Join(s.burstOn(false, ""), s.burstOn(true, ", on the events' own clock"))
}

func (s *suite) burstOn(eventClock bool, suffix string) error {
	r, err := s.newRig(setup{units: 1000, eventClock: eventClock, noJournal: true, limit: flowLimit, seconds: "1", maxWait: time.Minute})
	if err != nil {
		return err
	}
	f := newFlow(1000, 1)
	f.step = burstStep
	// pass lets time go by. Recorded flow has no present, so there only the next event can say that it has.
	pass := func(d time.Duration) {
		f.now += int64(d)
		if !eventClock {
			time.Sleep(d)
			f.now = time.Now().UnixNano()
		}
	}
	for range s.rounds/3 + 1 {
		pass(0)
		if err := errors.Join(s.longestRound(r, f, "with no burst"+suffix), f.send(r, s.size(flowWindow))); err != nil {
			return err
		}
		r.gate.Sync()
		pass(quietFor)
		if err := s.longestRound(r, f, "after a burst and a quiet second"+suffix); err != nil {
			return err
		}
	}
	return r.close()
}

func (s *suite) longestRound(r *rig, f *flow, name string) error {
	longest := int64(0)
	for range 1000 {
		start, before := ticks(), r.cursor()
		if err := f.send(r, 1); err != nil {
			return err
		}
		for r.cursor() == before {
			r.failIfGone()
		}
		longest = max(longest, ticks()-start)
	}
	s.add(afterBurst, name, "µs", nanos(longest)/1e3)
	return nil
}
