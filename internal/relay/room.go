package relay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// This file keeps room in the broker. A server whose store is full refuses every write, be it a kill
// or a promotion. So the stream has a bound that is well inside the store, and at that bound it drops
// its oldest messages and never refuses a new one.

const (
	// defaultMaxBytes is the bound that is asked for if the operator has named none.
	defaultMaxBytes = 8 << 30
	// leastMaxBytes is the lowest that the relay ever sets.
	leastMaxBytes = 256 << 10
	// boundKey is the stream's metadata that holds its bound to be, while the room around that is tried for.
	boundKey = "mwrp-bound"

	alarmPercent = 80
	lookEvery    = 2 * time.Second
	// electionTime outlasts an election among servers that are all up.
	electionTime = 10 * time.Second
)

// The errors of JetStream that say that there is no room. The client library has no names for them.
const (
	codeAccountFull jetstream.ErrorCode = 10002
	codeNoPeers     jetstream.ErrorCode = 10005 // no set of servers has that much
	codeServerFull  jetstream.ErrorCode = 10023
	codeCannotGrant jetstream.ErrorCode = 10047
)

func isFull(err error) bool {
	e, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (e.ErrorCode == codeAccountFull || e.ErrorCode == codeNoPeers || e.ErrorCode == codeServerFull || e.ErrorCode == codeCannotGrant)
}

// noteWrite passes on the result of a write, and wakes the roomKeeper if it was refused for want of room.
func (b *broker) noteWrite(err error) error {
	if isFull(err) {
		select {
		case b.full <- struct{}{}:
		default:
		}
	} else if errors.Is(err, context.DeadlineExceeded) && b.conn.IsConnected() {
		return fmt.Errorf("the broker did not answer, as it does not with no quorum or with a full disk: %w", err)
	}
	return err
}

// A roomKeeper bounds the stream, and watches how full it is. Every relay has one, and they need not agree.
type roomKeeper struct {
	*relay
	asked bool // the operator's bound has been set

	lastBound  int64     // at the last look
	leaderless time.Time // since when every server has been up and none the stream's leader; else zero
}

func (k *roomKeeper) run(ctx context.Context) {
	for {
		refused := false
		select {
		case <-ctx.Done():
			return
		case <-k.broker.full:
			refused = true
		case <-time.After(lookEvery):
		}
		k.look(ctx, refused)
		if refused { // the writes that were refused meanwhile say nothing about the new bound
			pause(ctx, heartbeatEvery)
			select {
			case <-k.broker.full:
			default:
			}
		}
	}
}

// look mends the stream's bound if need be, and raises or clears the alarm. refused says that a write found no room.
func (k *roomKeeper) look(ctx context.Context, refused bool) {
	stream, err := k.broker.js.Stream(ctx, k.Stream)
	if err != nil {
		k.alarms.raiseAfterGrace(alarmStore, fmt.Errorf("cannot tell how full stream %s is: %w", k.Stream, err))
		return
	}
	info := stream.CachedInfo()
	used := int64(info.State.Bytes)
	if info.Config.MaxBytes != k.lastBound { // another relay has just made room
		refused, k.leaderless = false, time.Time{}
	}
	refused = k.cannotElect(info.Cluster) || refused
	config, err := k.bound(ctx, info.Config, used, refused)
	k.lastBound = config.MaxBytes
	k.streamEnd.Store(info.State.LastSeq)
	k.streamStart.Store(info.State.FirstSeq)
	k.streamBytes.Store(min(used, max(config.MaxBytes, 0)))
	k.streamMaxBytes.Store(max(config.MaxBytes, 0))
	switch {
	case err != nil:
		k.streamBytes.Store(used)
		err = fmt.Errorf("cannot bound stream %s, which holds %d bytes, so a full broker would refuse kills and promotions: %w", k.Stream, used, err)
	case refused:
		err = fmt.Errorf("the broker's store is full, and stream %s is held to %d bytes: free room there, or kills and promotions may be refused", k.Stream, config.MaxBytes)
		k.Log.Warn("the broker's store is full", "stream", k.Stream, "max_bytes", config.MaxBytes)
	case used >= config.MaxBytes/100*alarmPercent:
		err = fmt.Errorf("stream %s holds %d%% of the %d bytes at which it drops its oldest messages, so a host that is away may miss some: raise --max-bytes", k.Stream, min(100*used/config.MaxBytes, 100), config.MaxBytes)
	default:
		err = k.checkAccount(ctx, config.Replicas)
	}
	k.alarms.raiseAfterGrace(alarmStore, err)
}

// cannotElect reports the only sign that a cluster gives of being full: a server with no room gives up
// the lead and stands in no election, so writes go unanswered although every server is up.
func (k *roomKeeper) cannotElect(c *jetstream.ClusterInfo) bool {
	if c == nil || c.Leader != "" || len(c.Replicas) == 0 || slices.ContainsFunc(c.Replicas, func(p *jetstream.PeerInfo) bool { return p.Offline }) {
		k.leaderless = time.Time{}
		return false
	}
	if k.leaderless.IsZero() {
		k.leaderless = time.Now()
	} else if time.Since(k.leaderless) > electionTime {
		k.leaderless = time.Time{}
		return true
	}
	return false
}

// checkAccount returns an error if the account's streams have together nearly reached its limit.
// A server's own limit cannot be seen from an account.
func (k *roomKeeper) checkAccount(ctx context.Context, replicas int) error {
	account, err := k.broker.js.AccountInfo(ctx)
	if err != nil {
		return fmt.Errorf("cannot tell how full the broker's account is: %w", err)
	}
	used, limit := int64(account.Store), account.Limits.MaxStore
	if tier, ok := account.Tiers[fmt.Sprint("R", replicas)]; ok {
		used, limit = int64(tier.Store), tier.Limits.MaxStore
	}
	if limit > 0 && used >= limit/100*alarmPercent {
		return fmt.Errorf("the broker's account uses %d of its %d bytes, and once it is full kills and promotions may be refused", used, limit)
	}
	return nil
}

// bound returns the stream's configuration, which it has changed if that was needed.
func (k *roomKeeper) bound(ctx context.Context, config jetstream.StreamConfig, used int64, refused bool) (_ jetstream.StreamConfig, err error) {
	pending, _ := strconv.ParseInt(config.Metadata[boundKey], 10, 64) // 0 if there is none
	switch {
	case pending > 0: // a relay was stopped halfway through reserve
		return k.setBound(ctx, config, pending, 0)
	case !k.asked && k.MaxBytes != 0 && k.MaxBytes != config.MaxBytes:
		config, err = k.reserve(ctx, config, k.MaxBytes)
	case config.MaxBytes <= 0: // a stream of the first release keeps what it has, if that fits
		config, err = k.reserve(ctx, config, cmp.Or(k.MaxBytes, max(defaultMaxBytes, 2*used)))
	case refused && min(used, config.MaxBytes) > leastMaxBytes:
		// Something else has filled the store. Old events are worth less than a new kill.
		return k.setBound(ctx, config, max(min(used, config.MaxBytes)/4*3, leastMaxBytes), 0)
	case config.Discard != jetstream.DiscardOld:
		return k.setBound(ctx, config, config.MaxBytes, 0)
	}
	k.asked = k.asked || err == nil
	return config, err
}

// reserve gives the stream the highest bound, up to want, that takes no more than three quarters of what the
// broker would grant. The rest is for the pair's keys, and for the message that is written before an old one goes.
// A broker does not say what it would grant, so it is asked for less and less.
func (k *roomKeeper) reserve(ctx context.Context, config jetstream.StreamConfig, want int64) (jetstream.StreamConfig, error) {
	for bound := want; ; bound = max(bound/8*7, leastMaxBytes) {
		granted, err := k.setBound(ctx, config, bound+bound/3, bound)
		if err == nil {
			k.Log.Info("bounding the stream", "stream", k.Stream, "max_bytes", bound, "wanted", want)
			return k.setBound(ctx, granted, bound, 0)
		} else if !isFull(err) || bound <= leastMaxBytes {
			return config, err
		}
	}
}

// setBound changes the stream's bound. If that is only to try for room, next is the bound that must follow.
func (k *roomKeeper) setBound(ctx context.Context, was jetstream.StreamConfig, bound, next int64) (jetstream.StreamConfig, error) {
	config := was
	config.MaxBytes, config.Discard, config.Metadata = bound, jetstream.DiscardOld, map[string]string{}
	maps.Copy(config.Metadata, was.Metadata)
	delete(config.Metadata, boundKey)
	if next != 0 {
		config.Metadata[boundKey] = strconv.FormatInt(next, 10)
	}
	if _, err := k.broker.js.UpdateStream(ctx, config); err != nil {
		return was, err
	}
	return config, nil
}
