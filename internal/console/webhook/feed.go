package webhook

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/trail"
)

// batchSize bounds the messages that a feed holds in memory. The rest wait in the log.
const batchSize = 256

// A feed sends one member's messages, one at a time. It shares no queue and no
// connection with another, and holds no lock while it waits for its receiver.
type feed struct {
	Receiver
	*Sender
	key    string // the member's folded name
	client *http.Client
	wake   chan struct{}

	// The sender's mutex guards the rest.
	groups   map[string]bool // the folded names of those that it has been in; nil while that is not known
	unlisted bool
	waiting  time.Time // since when it has had a message to send; zero once it has none
	failure  error     // of the last attempt
}

func (f *feed) rouse() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

func (f *feed) run(ctx context.Context) {
	defer f.client.CloseIdleConnections()
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.wake:
			f.catchUp(ctx)
		}
	}
}

// catchUp sends all that the log has for the member, or as much as it can before ctx ends.
func (f *feed) catchUp(ctx context.Context) {
	var b *batch
	read := func() (err error) { b, err = f.read(); return err }
	for more := true; more; more = !b.last {
		if !f.insist(ctx, read) {
			return
		}
		for _, e := range b.entries {
			if !f.insist(ctx, func() error { return f.send(ctx, e) }) {
				return
			}
			f.locked(func() { f.move(past(e)) })
		}
		f.locked(func() { f.move(b.finish) })
	}
	f.locked(func() { f.waiting = time.Time{} })
}

func (f *feed) send(ctx context.Context, e *trail.Entry) error {
	f.locked(f.beginWaiting)
	err := f.post(ctx, f.client, e)
	if err == nil {
		f.delivered.Add(1)
	} else if ctx.Err() == nil {
		f.failed.Add(1)
	}
	return err
}

func (f *feed) beginWaiting() {
	if f.waiting.IsZero() {
		f.waiting = time.Now()
	}
}

// insist tries until it succeeds, with ever longer pauses. It returns false if ctx ends first.
func (f *feed) insist(ctx context.Context, try func() error) bool {
	for pause := f.pace.firstPause; ctx.Err() == nil; pause = min(2*pause, f.pace.longestPause) {
		err := try()
		if err == nil {
			f.locked(func() { f.failure = nil })
			return true
		} else if ctx.Err() != nil {
			break
		}
		if pause == f.pace.firstPause {
			f.opt.Log.Warn("a webhook failed, and will be tried again", "member", f.member, "cause", err)
		}
		f.locked(func() { f.beginWaiting(); f.failure = err })
		select {
		case <-ctx.Done():
		case <-time.After(pause/2 + rand.N(pause/2)): // so that members who share a receiver do not all come back at once
		}
	}
	return false
}

// move changes the member's cursor. The caller holds the mutex.
func (f *feed) move(change func(*cursor)) {
	c := f.progress.Members[f.key]
	change(&c)
	f.progress.Members[f.key], f.unsaved = c, true
}

// A batch is the next messages of a feed.
type batch struct {
	entries []*trail.Entry
	// finish moves the cursor once all have been taken, and last says that the log had no more.
	finish func(*cursor)
	last   bool
}

// past returns how the cursor moves once an entry has been taken. A hole is not sure of its place, so it waits for what follows.
func past(e *trail.Entry) func(*cursor) {
	if e.Gap != nil {
		return func(*cursor) {}
	}
	return advanceTo(e.Seq, e.Time)
}

func advanceTo(seq uint64, t time.Time) func(*cursor) {
	return func(c *cursor) {
		c.Through = seq
		if t.After(c.Time) {
			c.Time = t
		}
	}
}

// read returns the next batch, up to the last record that the sender has seen.
func (f *feed) read() (b *batch, err error) {
	f.readers <- struct{}{}
	defer func() { <-f.readers }()
	f.mu.Lock()
	c, head, trails := f.progress.Members[f.key], f.progress.Log, f.trails
	f.groups = nil // a record that comes meanwhile must wake it, whatever the groups turn out to be
	f.mu.Unlock()
	switch {
	case c.Replaced != nil:
		b = replacement(c.Replaced)
	case c.Rewound:
		b, err = resumption(trails.Dir(), c, head)
	default:
		b, err = f.readTrail(trails, c, head)
	}
	if err == nil { // if the log was replaced meanwhile, the numbers meant something else
		err = head.Check(trails.Dir().Audit())
	}
	return b, err
}

func (f *feed) readTrail(trails *trail.Reader, c cursor, head audit.Mark) (*batch, error) {
	log, err := trails.Dir().OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	t, err := trails.Open(log, trail.Query{Viewer: f.member, From: c.Through + 1, Before: head.Seq + 1})
	if err != nil {
		return nil, err
	}
	groups := map[string]bool{}
	for _, topic := range t.Candidates().Topics {
		groups[rule.Fold(topic.Program)] = true
	}
	f.locked(func() { f.groups, f.unlisted = groups, !t.Listed() })

	b := &batch{finish: advanceTo(head.Seq, head.Time), last: true}
	err = t.Each(log, func(e *trail.Entry) error {
		if !isMessage(e) {
			return nil
		}
		b.entries = append(b.entries, e)
		if len(b.entries) < batchSize {
			return nil
		}
		b.finish, b.last = past(e), false
		return store.Stop
	}, func(h audit.Hole) error {
		b.entries = append(b.entries, &trail.Entry{Record: h.Record()})
		return nil
	})
	if errors.Is(err, store.Stop) {
		err = nil
	}
	return b, err
}

// replacement returns the message that the log was replaced by one that lacks a record.
func replacement(lost *audit.Mark) *batch {
	notice := audit.ReplacedAfter(lost.Seq, lost.Time).Record()
	return &batch{entries: []*trail.Entry{{Record: notice}}, finish: func(c *cursor) {
		if c.Replaced == lost { // or it has been replaced again
			c.Replaced, c.Rewound = nil, true
		}
	}}
}

// resumption returns a batch that only finds the member's place in a log that has replaced
// its own. That waits for a new record, since a copy that is still growing brings only old ones.
func resumption(dir store.Dir, c cursor, head audit.Mark) (*batch, error) {
	through, err := lastKnown(dir, min(c.Through, head.Seq), c.Time)
	if through == head.Seq {
		return &batch{finish: func(*cursor) {}, last: true}, err
	}
	return &batch{finish: func(c *cursor) { c.Through, c.Rewound = through, false }}, err
}
