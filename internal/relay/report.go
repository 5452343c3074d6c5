package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A reporter tells the peers and the host's operators how the relay is doing. It never waits for the broker.
type reporter struct {
	*relay
	records  uint64 // when settings was worked out
	settings *ownSettings
	delays   [4]int64 // of the last heartbeats
	beats    int

	owed      journal.Cursor // where the daemon was, when the publisher was last found to have caught up
	owedSince time.Time
}

func (r *relay) report(ctx context.Context) {
	p := &reporter{relay: r, owedSince: time.Now()}
	for running := true; running; {
		p.write(true)
		running = pause(ctx, heartbeatEvery)
	}
	p.write(false)
}

func (p *reporter) write(running bool) {
	s := p.collect()
	s.Running = running
	content, _ := json.Marshal(s) // plain values
	path := status.RelayPath(p.RunDir)
	p.alarms.wrote(path, replaceReadable(path, content)) // the log and the peers tell what the file cannot
}

// replaceReadable replaces a file that anyone may read. The run directory's own
// rights say who gets that far.
func replaceReadable(path string, content []byte) error {
	draft, err := os.OpenFile(path+"~", os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	if err := draft.Chmod(0o644); err != nil {
		return errors.Join(err, disk.Discard(draft))
	}
	return disk.Publish(unsynced{draft}, path, content)
}

// unsynced is a draft that need not outlive a power loss. A sync would hold the
// heartbeats up, if the run directory were on a disk.
type unsynced struct{ *os.File }

func (unsynced) Sync() error { return nil }

// collect sends a heartbeat, and returns the relay's status.
func (p *reporter) collect() *status.Relay {
	stats, records, _ := p.view.Progress()
	if p.settings == nil || records != p.records {
		p.records, p.settings = records, newOwnSettings(p.view.Settings())
	}
	role, primary := p.election.state()
	self := heartbeat{
		Version: factsVersion, Host: p.Host, ID: p.id, Pair: p.Pair, Role: cmp.Or(role.Name, "starting"), Term: p.election.term.Load(),
		Lag: p.lag.Load(), Missed: p.missed.Load(), Settings: p.settings.fingerprintAt(0), NextPlan: p.settings.nextPlan(),
		Behind: p.whyBehind(journal.Cursor{Position: stats.Position, Seq: records}),
	}
	found := p.peers.survey(&self, p.settings, p.MaxSkew, time.Now())
	p.missedElsewhere.Store(found.missed)
	self.Ahead, self.Time = found.ahead, time.Now().UnixNano()
	data, _ := json.Marshal(self)                                // plain values
	_ = p.broker.conn.Publish(p.broker.heartbeatSubject(), data) // the peers notice its lack

	p.alarms.set(alarmPartition, about("%s cannot be heard, so counts here may be low, and blocks may be missing on either side", found.silent), 0)
	p.alarms.set(alarmBehind, about("counts, enables and settings may differ on %s", found.behind), 0)
	p.alarms.raiseAfterGrace(alarmSkew, about("the clocks of %s differ from this host's by at least so much, and counts are off by what arrives in that time", found.skewed))
	p.alarms.set(alarmSettings, about("the settings in force on %s are not those here", found.other), 2*grace)
	if role.Name == record.Fenced {
		p.alarms.raiseUntilRestart(alarmFenced, "this host neither publishes nor enables: "+role.Why)
	}

	p.delays[p.beats%len(p.delays)], p.beats = p.delay.Swap(0), p.beats+1
	s := &status.Relay{
		Version: status.RelayVersion, Written: time.Now(), PID: os.Getpid(), Host: p.Host, Pair: p.Pair, Role: self.Role, Primary: primary,
		Published: p.published.Load(), Received: p.received.Load(), Lag: self.Lag, Delay: time.Duration(slices.Max(p.delays[:])),
		StreamBytes: p.streamBytes.Load(), StreamMaxBytes: p.streamMaxBytes.Load(),
		Peers: found.peers, Alarms: p.alarms.list(p.Log),
	}
	s.Connected = p.broker.conn.IsConnected() && !slices.ContainsFunc(s.Alarms, func(a status.Alarm) bool { return a.Name == alarmBroker })
	if sent := p.position.Load(); p.relay.records.Load() != 0 {
		s.Unpublished = stats.Position - min(sent, stats.Position)
	}
	return s
}

// whyBehind says what keeps this host from keeping up with the others, if anything does. now is where its daemon is.
func (p *reporter) whyBehind(now journal.Cursor) string {
	if p.election.term.Load() == 0 || p.position.Load() >= p.owed.Position && p.relay.records.Load() >= p.owed.Seq {
		p.owed, p.owedSince = now, time.Now()
	}
	why := cmp.Or(p.alarms.detail(alarmFeed), p.alarms.detail(alarmPublish))
	if why == "" && time.Since(p.owedSince) > grace {
		why = "its latest events are not published: its disk may be full or slow"
	}
	return fmt.Sprintf("%.200s", cmp.Or(why, p.alarms.detail(alarmDisk)))
}
