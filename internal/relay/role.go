package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// A claim is the value of a pair's key.
type claim struct {
	Version int          `json:"version"`
	Host    string       `json:"host"`
	ID      string       `json:"id"`
	Time    time.Time    `json:"time"`
	By      record.Actor `json:"by,omitzero"` // who promoted it
}

// The election is the host's role in its pair. A host becomes the primary in three steps:
// the key names it, it publishes a fence, and it applies the stream up to that fence.
type election struct {
	usingKey sync.Mutex // held while the key is read and acted on
	// following ends when the host is fenced. It is nil until the key has first been read.
	following context.Context
	stop      context.CancelFunc
	by        record.Actor
	// stored is the term that is on disk. No value of the key from before it is believed.
	stored storedTerm

	term atomic.Uint64 // the key's revision, once it names this host
	goal atomic.Uint64 // the message to apply before this host is the primary; 0 if unknown

	settingRole sync.Mutex // held while the daemon is told
	mu          sync.Mutex
	role        record.Role
	primary     string
}

func (o *election) state() (role record.Role, primary string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.role, o.primary
}

func (o *election) is(name string) bool {
	role, _ := o.state()
	return role.Name == name
}

// followElection watches the pair's key, and starts the feeder when the role is known.
func (r *relay) followElection(ctx context.Context) {
	o := &r.election
	if o.is(record.Fenced) {
		return
	}
	for {
		err := r.broker.open(ctx, r.Replicas, r.MaxAge)
		r.alarms.raiseAfterGrace(alarmBroker, err)
		if err == nil {
			break
		} else if !pause(ctx, 4*retry) {
			return
		}
	}
	keeper := &roomKeeper{relay: r}
	keeper.look(ctx, false) // before anything is published
	r.work.Go(func() { keeper.run(ctx) })
	r.work.Go(func() { r.checkPasses(ctx) })
	for wait := time.Duration(0); pause(ctx, wait) && !o.is(record.Fenced); {
		o.usingKey.Lock()
		err := r.readAndApplyClaim(ctx)
		o.usingKey.Unlock()
		wait = heartbeatEvery
		if err != nil {
			wait = 4 * retry
		}
		r.alarms.raiseAfterGrace(alarmBroker, err)
	}
	r.alarms.raiseAfterGrace(alarmBroker, nil)
	for o.is(record.Fenced) && r.tellFenced() != nil && pause(ctx, heartbeatEvery) {
	}
}

// readAndApplyClaim reads the key and acts on it. The caller holds usingKey.
func (r *relay) readAndApplyClaim(ctx context.Context) error {
	o := &r.election
	c, revision, err := r.readKey(ctx)
	if err == nil && revision == 0 && (!r.Standby || o.is(record.Primary)) {
		c, revision, err = r.writeKey(ctx, 0, record.Actor{})
	}
	if err != nil {
		return err
	}
	return r.applyClaim(ctx, c, revision)
}

// applyClaim brings the host into line with a value of the key. The caller holds usingKey.
func (r *relay) applyClaim(ctx context.Context, c claim, revision uint64) error {
	o := &r.election
	if err := r.checkFresh(ctx, c, revision); err != nil {
		return err
	}
	o.mu.Lock()
	o.primary = c.Host
	o.mu.Unlock()
	if c.ID != r.id && (o.term.Load() != 0 || o.is(record.Primary)) {
		r.fenceOff(c)
		return r.tellFenced()
	}
	first := o.following == nil
	if first {
		o.following, o.stop = context.WithCancel(ctx)
	}
	following := o.following
	if c.ID == r.id && o.term.CompareAndSwap(0, revision) {
		o.by = c.By
		r.work.Go(func() { r.keepTrying(following, alarmPublish, (&publisher{relay: r}).run) })
	}
	if first {
		f := &feeder{relay: r, toSave: make(chan savedProgress)}
		r.work.Go(func() { r.keepTrying(following, alarmFeed, f.run) })
		r.work.Go(func() { f.keepSaving(following) })
	}
	if c.ID != r.id {
		return r.setRole(record.Standby, "give it on a primary, or run mwrpctl promote here")
	}
	// A host that is the primary already stays so if this fails: an alarm says it, and it is tried again.
	if err := r.storeTerm(); err != nil && !o.is(record.Primary) {
		return err
	}
	return r.becomePrimary()
}

// becomePrimary tells the daemon that it is the primary, if that is so by now. The caller holds usingKey.
func (r *relay) becomePrimary() error {
	o := &r.election
	if goal := o.goal.Load(); goal == 0 || !o.is(record.Primary) && r.applied.Load() < goal {
		return nil
	}
	return r.setRole(record.Primary, "")
}

// fenceOff ends this host's part. Its daemon goes on enforcing what it has. The host is fenced from
// here on, whether or not its daemon can be told and its disk can hold that.
func (r *relay) fenceOff(c claim) {
	o := &r.election
	if o.stop != nil {
		o.stop()
	}
	why := fmt.Sprintf("%s became the primary of %s at %s", c.Host, r.Pair, c.Time.UTC().Format(time.RFC3339))
	if c.By.User != "" {
		why += fmt.Sprintf(", promoted by %s: %q", c.By.User, c.By.Reason)
	}
	o.settingRole.Lock()
	defer o.settingRole.Unlock()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.role = record.Role{Name: record.Fenced, Paired: r.paired, Why: why}
	r.Log.Info("role changed", "role", record.Fenced, "why", why)
}

// tellFenced returns nil once the daemon has the role on disk.
func (r *relay) tellFenced() error {
	role, _ := r.election.state()
	_, err := r.call(control.Request{Op: control.SetRole, Relay: &control.Relay{Role: role}})
	r.alarms.wrote(r.state.RolePath(), err)
	return err
}

// setRole gives the daemon its role. It is told again at each heartbeat, in case it has restarted.
func (r *relay) setRole(name, why string) error {
	o := &r.election
	o.settingRole.Lock()
	defer o.settingRole.Unlock()
	if o.is(record.Fenced) {
		return nil
	}
	req := &control.Relay{Role: record.Role{Name: name, Paired: r.paired, Why: why}}
	if name == record.Primary {
		req.By = o.by
	}
	if _, err := r.call(control.Request{Op: control.SetRole, Relay: req}); err != nil {
		return err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.role != req.Role {
		r.Log.Info("role changed", "role", name, "why", why)
	}
	o.role = req.Role
	return nil
}

func (r *relay) key() string { return "primary." + r.Pair }

// readKey returns revision 0 if the pair has never had a primary.
func (r *relay) readKey(ctx context.Context) (c claim, revision uint64, err error) {
	raw, err := r.broker.get(ctx, "KV_"+r.Stream, query{LastFor: "$KV." + r.Stream + "." + r.key()})
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && len(raw.Data) == 0 { // or it was deleted
		return c, 0, nil
	} else if err == nil {
		err = json.Unmarshal(raw.Data, &c)
	}
	if c.Version > factsVersion {
		err = fmt.Errorf("it has version %d: %w", c.Version, wire.ErrNewer)
	}
	if err != nil {
		return c, 0, fmt.Errorf("cannot read the key %s: %w", r.key(), err)
	}
	return c, raw.Sequence, nil
}

// writeKey names this host, if the key still has the revision that was read.
func (r *relay) writeKey(ctx context.Context, was uint64, by record.Actor) (c claim, revision uint64, err error) {
	c = claim{factsVersion, r.Host, r.id, time.Now(), by}
	value, _ := json.Marshal(c) // plain values
	revision, err = r.broker.keys.Update(ctx, r.key(), value, was)
	if err != nil {
		err = fmt.Errorf("cannot change the key %s: %w", r.key(), r.broker.noteWrite(err))
	}
	return c, revision, err
}
