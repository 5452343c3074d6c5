package live

import (
	"slices"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/status"
)

func TestViewersShareAReading(t *testing.T) {
	s := &Source{RunDir: t.TempDir()}
	first := s.Read()
	if first.Err == nil || first.Daemon.Health != status.Dead {
		t.Fatalf("an empty run directory reads as %+v", first)
	}
	s.expires = time.Now().Add(time.Hour)
	if second := s.Read(); second != first || second.Index() != first.Index() {
		t.Error("a fresh reading was not shared")
	}
	s.Expire()
	if s.Read() == first {
		t.Error("an expired reading was shared")
	}
}

func TestAReadingHasTheConsolesOwnAlarms(t *testing.T) {
	s := &Source{RunDir: t.TempDir(), Alarms: func() []status.Alarm { return []status.Alarm{{Name: "webhook-behind"}} }}
	if got := s.Read().Alarms; len(got) != 1 || got[0].Name != "webhook-behind" {
		t.Errorf("got %v", got)
	}
}

func TestTraces(t *testing.T) {
	var all traces
	read := func(second int64, value uint64) {
		all.add(time.Unix(second, 0), &status.Status{Programs: map[string]*status.Program{"A": {Name: "A", Counts: []status.Count{{Value: value}}}}})
	}
	read(1000, 9) // older than the span below
	read(1100, 7)
	read(1100, 5)
	read(1125, 0)
	if got, want := all.points(time.Unix(1126, 0), traceKey{program: "A"}), []Point{{26, 7}, {1, 0}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for second := range int64(Span) {
		read(2000+second, 0)
	}
	if len(all.values) != 0 {
		t.Error("an idle count still takes room")
	}
}
