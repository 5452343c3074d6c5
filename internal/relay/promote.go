package relay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// This file is an operator's promotion of a standby.

const (
	// promoteTime bounds an operator's wait for a promotion, which goes on regardless.
	promoteTime = 15 * time.Second
	// roomTime bounds the part of that in which a full broker is given time to make room.
	roomTime = 5 * time.Second
)

// takeKey is writeKey once the stream has shown that it takes a write. The key can take one when
// the stream cannot, and the primary would then be fenced by a host that cannot take its place.
func (r *relay) takeKey(ctx context.Context, was uint64, by record.Actor) (claim, uint64, error) {
	if err := r.broker.probe(ctx); err != nil {
		return claim{}, 0, fmt.Errorf("promote is refused, and the primary stays as it is, because stream %s takes no write: %w", r.Stream, err)
	}
	return r.writeKey(ctx, was, by)
}

// promote makes this host the primary, and returns when its daemon knows.
func (r *relay) promote(ctx context.Context, by record.Actor) error {
	o := &r.election
	o.usingKey.Lock()
	defer o.usingKey.Unlock()
	switch {
	case o.is(record.Fenced):
		return errors.New("this host is fenced, and may hold what the others never saw: start it again as a standby, with an empty state directory and no run directory")
	case o.following == nil:
		return errors.New("mwrprelay has not reached the broker, which alone can say who is the primary")
	case o.is(record.Primary):
		return fmt.Errorf("this host is the primary of %s already", r.Pair)
	}
	start := time.Now()
	if err := r.checkDisk(); err != nil {
		return fmt.Errorf("promote is refused, and the primary stays as it is, because %w", err)
	}
	c, revision, err := r.readKey(ctx)
	if err == nil && c.ID != r.id {
		was := revision
		c, revision, err = r.takeKey(ctx, was, by)
		for isFull(err) && time.Since(start) < roomTime && pause(ctx, 4*retry) {
			c, revision, err = r.takeKey(ctx, was, by)
		}
	}
	if err != nil {
		return fmt.Errorf("%w; see mwrpctl status, and try again", err)
	}
	err = r.applyClaim(ctx, c, revision)
	for ; err == nil && !o.is(record.Primary); err = r.becomePrimary() {
		if !pause(ctx, time.Millisecond) || time.Since(start) > promoteTime {
			why := cmp.Or(r.alarms.detail(alarmPublish), r.alarms.detail(alarmFeed), fmt.Sprintf("it is %d messages behind", r.lag.Load()))
			return fmt.Errorf("the key names this host, which becomes the primary when it has caught up: %s", why)
		}
	}
	return err
}
