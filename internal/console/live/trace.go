package live

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// Span is the number of seconds that a trace goes back.
const Span = 120

// A Point is the highest value that was read of a count in one second.
type Point struct {
	Ago   int    `json:"seconds_ago"`
	Value uint64 `json:"value"`
}

type traceKey struct {
	program string
	count   rule.Count
}

// traces has a slot for each second. A count that has been zero throughout takes no room.
type traces struct {
	seconds [Span]int64 // which second each slot holds
	values  map[traceKey]*[Span]uint64
}

func (t *traces) add(now time.Time, s *status.Status) {
	if t.values == nil {
		t.values = map[traceKey]*[Span]uint64{}
	}
	slot := now.Unix() % Span
	if t.seconds[slot] != now.Unix() {
		t.seconds[slot] = now.Unix()
		for key, values := range t.values {
			values[slot] = 0
			if *values == ([Span]uint64{}) {
				delete(t.values, key)
			}
		}
	}
	for _, p := range s.Programs {
		for _, c := range p.Counts {
			if c.Value == 0 {
				continue
			}
			key := traceKey{p.Name, c.Count}
			values := t.values[key]
			if values == nil {
				values = new([Span]uint64)
				t.values[key] = values
			}
			values[slot] = max(values[slot], c.Value)
		}
	}
}

func (t *traces) points(now time.Time, key traceKey) []Point {
	points, values := []Point{}, t.values[key]
	if values == nil {
		values = new([Span]uint64)
	}
	for ago := Span - 1; ago >= 0; ago-- {
		if second := now.Unix() - int64(ago); t.seconds[second%Span] == second {
			points = append(points, Point{ago, values[second%Span]})
		}
	}
	return points
}
