package relay

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

const maxPeers = 4096

// A heartbeat is what each relay says of itself, twice a second. The broker does not keep it.
type heartbeat struct {
	Version  int    `json:"version"`
	Host     string `json:"host"`
	ID       string `json:"id"`
	Pair     string `json:"pair"`
	Role     string `json:"role"`
	Term     uint64 `json:"term,omitempty"`
	Time     int64  `json:"time"`
	Lag      uint64 `json:"lag,omitempty"`
	Settings string `json:"settings"`
	// NextPlan is when its next planned limit takes effect, in Unix nanoseconds.
	NextPlan int64 `json:"next_plan,omitempty"`
	// Behind says why it is not applying or not publishing all that it should. The first release never sets it.
	Behind string `json:"behind,omitempty"`
	// Missed is the last message that left the stream before it was read there. The first release never sets it.
	Missed uint64 `json:"missed,omitempty"`
	// Ahead lists the hosts whose clocks it finds too far ahead of its own. They cannot see that themselves.
	Ahead map[string]time.Duration `json:"ahead,omitempty"`
}

// peers are the other relays that have been heard since this one started.
type peers struct {
	mu    sync.Mutex
	heard map[string]*peer
}

type peer struct {
	heartbeat
	at time.Time
	// leads holds, for the last heartbeats, how long before it was sent each arrived. The trip
	// takes time, so a lead is never more than the true skew.
	leads [8]time.Duration
	beats int
}

// receive notes a heartbeat. It ignores garbage, and returns an error only for a later version.
func (p *peers) receive(self string, data []byte, now time.Time) error {
	var b heartbeat
	err := json.Unmarshal(data, &b)
	if b.Version > factsVersion {
		return fmt.Errorf("the heartbeat of host %.48q has version %d, and this program knows %d: %w", b.Host, b.Version, factsVersion, wire.ErrNewer)
	}
	if err != nil || b.Version != factsVersion || !wire.IsName(b.Host) || !wire.IsName(b.Pair) || b.ID == self {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.heard == nil {
		p.heard = map[string]*peer{}
	}
	q := p.heard[b.Host]
	if q == nil && len(p.heard) == maxPeers {
		return nil
	} else if q == nil {
		q = new(peer)
		p.heard[b.Host] = q
	}
	q.leads[q.beats%len(q.leads)] = time.Duration(b.Time - now.UnixNano())
	q.heartbeat, q.at, q.beats = b, now, q.beats+1
	return nil
}

// A survey is what the peers' heartbeats show.
type survey struct {
	peers                 []status.Peer
	ahead                 map[string]time.Duration
	silent, skewed, other []string // other: whose settings differ
	behind                []string
	missed                uint64
}

func (p *peers) survey(self *heartbeat, settings *ownSettings, maxSkew time.Duration, now time.Time) survey {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := survey{peers: []status.Peer{}, ahead: map[string]time.Duration{}}
	terms := map[string]uint64{self.Pair: self.Term}
	for _, q := range p.heard {
		terms[q.Pair] = max(terms[q.Pair], q.Term)
	}
	for _, host := range slices.Sorted(maps.Keys(p.heard)) {
		q := p.heard[host]
		silence, replaced := now.Sub(q.at), q.Role == record.Fenced || q.Term != 0 && q.Term < terms[q.Pair]
		skew := max(slices.Max(q.leads[:]), 0)
		switch {
		case replaced && silence > grace:
			delete(p.heard, host)
			continue
		case silence > grace:
			s.silent = append(s.silent, host)
		case !replaced:
			s.missed = max(s.missed, q.Missed)
			if skew > maxSkew {
				s.ahead[host] = skew
			} else if behind := q.Ahead[self.Host]; behind > 0 {
				skew = -behind
			}
			if skew.Abs() > maxSkew {
				s.skewed = append(s.skewed, fmt.Sprintf("%s (%v)", host, skew.Round(100*time.Microsecond)))
			}
			if q.Behind != "" {
				s.behind = append(s.behind, fmt.Sprintf("%s (%.200q)", host, q.Behind))
			}
			if q.Settings != self.Settings && !settings.match(&q.heartbeat, now.UnixNano()) {
				s.other = append(s.other, host)
			}
		}
		s.peers = append(s.peers, status.Peer{Host: host, Pair: q.Pair, Role: q.Role, Silence: silence, Lag: q.Lag, Skew: skew, Behind: q.Behind})
	}
	return s
}

// about returns a sentence on some hosts, or nil if there are none.
func about(format string, hosts []string) error {
	const most = 5
	if len(hosts) == 0 {
		return nil
	} else if len(hosts) > most {
		hosts = append(hosts[:most:most], fmt.Sprintf("and %d more", len(hosts)-most))
	}
	return fmt.Errorf(format, strings.Join(hosts, ", "))
}
