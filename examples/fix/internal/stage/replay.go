package stage

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"
)

// A Trigger is a breach that mwrpctl replay has found, and the message that it blames.
type Trigger struct {
	Target, Count string
	Value, Limit  uint64
	Time          time.Time
	Message       Message
}

// Replay gives the logs of every exchange, end to end, to mwrpctl replay.
func (s *Stage) Replay() ([]Trigger, error) {
	var logs []byte
	for _, x := range s.exchanges {
		log, err := os.ReadFile(x.Log)
		if err != nil {
			return nil, err
		}
		logs = append(logs, log...)
	}
	if err := os.WriteFile(s.path("all.fix"), logs, 0o600); err != nil {
		return nil, err
	}
	out, err := s.Ctl(append([]string{"replay", "--json", s.path("all.fix")}, s.settings()...)...)
	if err != nil {
		return nil, err
	}
	var result struct{ Triggers []Trigger }
	if err := json.Unmarshal(out, &result); err != nil {
		return nil, err
	}
	// A trigger has the SendingTime of its event, and no two messages of a Member share one.
	for i := range result.Triggers {
		t := &result.Triggers[i]
		for line := range strings.Lines(string(logs)) {
			if m := Message(line); m.Has(fmt.Sprintf("49=%s|52=%s", t.Target, t.Time.UTC().Format(timeLayout))) {
				t.Message = m
			}
		}
	}
	return result.Triggers, nil
}
