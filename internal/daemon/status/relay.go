package status

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// RelayVersion is the version of the file in which a relay describes itself.
const RelayVersion = 1

// RelayStaleAfter is the age at which that file shows that the relay has stopped.
const RelayStaleAfter = 3 * time.Second

const relayDown = "mwrprelay is not running, so this host neither hears the others nor tells them"

// A Relay describes the mwrprelay of this host.
type Relay struct {
	Version int       `json:"version"`
	Written time.Time `json:"written"`
	Running bool      `json:"running"` // if not, the rest is what it last said
	PID     int       `json:"pid"`
	Host    string    `json:"host"`
	Pair    string    `json:"pair"`
	Role    string    `json:"role"`    // primary, standby or fenced
	Primary string    `json:"primary"` // the host that the pair's key names
	// Connected reports that the broker has answered lately.
	Connected bool `json:"connected"`

	Published   uint64        `json:"published"`   // events, since the relay started
	Received    uint64        `json:"received"`    // events, since the relay started
	Unpublished uint64        `json:"unpublished"` // journal positions that the broker has yet to acknowledge
	Lag         uint64        `json:"lag"`         // messages that the broker holds and this host has yet to apply
	Delay       time.Duration `json:"delay_ns"`    // the greatest age of an event on arrival, in the last second or two
	Peers       []Peer        `json:"peers"`
	Alarms      []Alarm       `json:"alarms,omitempty"` // a Summary has them among its own

	// What the stream holds, and the size at which it drops its oldest messages. They are left out while unknown.
	StreamBytes    int64 `json:"stream_bytes,omitempty"`
	StreamMaxBytes int64 `json:"stream_max_bytes,omitempty"`
}

// A Peer is another host's relay.
type Peer struct {
	Host    string        `json:"host"`
	Pair    string        `json:"pair"`
	Role    string        `json:"role"`
	Silence time.Duration `json:"silence_ns"` // since it was last heard
	Lag     uint64        `json:"lag"`        // its own, as it last said
	Skew    time.Duration `json:"skew_ns"`    // its clock is at least this far ahead, or behind if negative
	// Behind, if set, is its own word on why it is not applying or not publishing all that it should.
	Behind string `json:"behind,omitempty"`
}

// RelayPath returns the path of the file that a relay keeps rewriting.
func RelayPath(runDir string) string { return filepath.Join(runDir, "relay.json") }

// addRelay adds the relay and its alarms, if this host has one.
func (r *Reader) addRelay(s *Summary) {
	path := RelayPath(r.runDir)
	b, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		// The role outlives a reboot, and the run directory does not.
		if _, err := os.Stat(filepath.Join(s.Daemon.StateDir, "role.json")); err == nil {
			s.Alarms = append(s.Alarms, Alarm{"relay-down", relayDown, s.Daemon.Started})
		}
		return
	}
	var relay Relay
	if err == nil {
		err = json.Unmarshal(b, &relay)
	}
	if relay.Version > RelayVersion {
		err = fmt.Errorf("it has version %d, and this program knows %d: use programs of one release", relay.Version, RelayVersion)
	}
	if err != nil {
		s.Alarms = append(s.Alarms, Alarm{"relay-down", fmt.Sprintf("cannot read %s: %v", path, err), time.Now()})
		return
	}
	relay.Running = relay.Running && time.Since(relay.Written).Abs() < RelayStaleAfter
	if !relay.Running {
		relay.Connected = false
		relay.Alarms = append(relay.Alarms, Alarm{"relay-down", relayDown, relay.Written})
	}
	for _, a := range relay.Alarms {
		s.Alarms = append(s.Alarms, Alarm{a.Name, a.Detail, r.time(a.Since.UnixNano())})
	}
	s.Relay, relay.Alarms = &relay, nil
}
