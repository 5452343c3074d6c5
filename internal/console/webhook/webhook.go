// Package webhook pushes to each member what package trail lets it see of its warnings, triggers, enables and
// changes of limits. Messages are signed by Standard Webhooks, and arrive in order and at least once.
//
// The audit log is the only queue. The sender watches its end, and wakes the feeds that a new record may
// concern. Each feed reads its member's trail through the index, from a cursor that a file keeps.
package webhook

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/trail"
)

// Options configure a Sender.
type Options struct {
	Receivers []Receiver
	Cursors   string // the path of the file that keeps each member's place
	// StateDir finds the records. While it fails, the last directory that it gave is used.
	StateDir func() (store.Dir, error)
	Log      *slog.Logger
}

// pace holds the sender's times.
type pace struct {
	poll, locate             time.Duration // between looks at the log, and for it
	timeout                  time.Duration // of one attempt
	firstPause, longestPause time.Duration // between attempts
	patience                 time.Duration // before a wait is an alarm
}

var usualPace = pace{
	poll: 100 * time.Millisecond, locate: time.Second, timeout: 10 * time.Second, firstPause: time.Second, longestPause: time.Minute, patience: 30 * time.Second,
}

// maxReaders bounds the feeds that have the log open at once, since an upload wakes them all.
const maxReaders = 4

// A Sender sends the webhooks of one state directory.
type Sender struct {
	opt               Options
	pace              pace
	file              *cursorFile
	feeds             []*feed
	readers           chan struct{}
	delivered, failed atomic.Uint64

	mu       sync.Mutex
	progress *progress
	unsaved  bool
	trails   *trail.Reader // nil until the records have been found
	alarms   []status.Alarm
	lastRead time.Time // when the log could last be read
}

// New takes the file of cursors, which Run gives back. A member that is not in it is sent what happens from now on.
func New(opt Options) (*Sender, error) { return newSender(opt, usualPace) }

func newSender(opt Options, pace pace) (*Sender, error) {
	file, p, err := openCursors(opt.Cursors)
	if err != nil {
		return nil, err
	}
	s := &Sender{opt: opt, pace: pace, file: file, progress: p, readers: make(chan struct{}, maxReaders), lastRead: time.Now()}
	for _, r := range opt.Receivers {
		f := &feed{Receiver: r, Sender: s, key: rule.Fold(r.member), client: newClient(pace.timeout), wake: make(chan struct{}, 1)}
		if _, known := p.Members[f.key]; !known {
			p.Members[f.key] = cursor{Time: time.Now(), New: true}
		}
		s.feeds = append(s.feeds, f)
	}
	if err := file.save(p); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot save the webhooks' cursors: %w", err), file.lock.Close())
	}
	return s, nil
}

// StateDirOf returns a value for Options.StateDir that asks the regions of a run directory.
func StateDirOf(runDir string) func() (store.Dir, error) {
	return func() (store.Dir, error) {
		r, err := status.Open(runDir)
		if err != nil {
			return "", err
		}
		defer r.Close()
		return store.OpenDir(r.Summary().Daemon.StateDir)
	}
}

// Run sends until ctx ends. It returns an error only if it cannot then save the cursors.
func (s *Sender) Run(ctx context.Context) error {
	var feeds sync.WaitGroup
	for _, f := range s.feeds {
		feeds.Go(func() { f.run(ctx) })
	}
	w := &watcher{Sender: s}
	for ctx.Err() == nil {
		s.review(w.look(), s.save(nil))
		select {
		case <-ctx.Done():
		case <-time.After(s.pace.poll):
		}
	}
	feeds.Wait()
	return errors.Join(s.save(nil), s.file.lock.Close())
}

func (s *Sender) locked(fn func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fn()
}

// save writes the cursors if they have moved. With a change, it saves them as that leaves them, and only then
// makes the change for the feeds to see. It does so even if the disk fails, since members must still be told.
func (s *Sender) save(change func(*progress)) error {
	s.mu.Lock()
	p, due := *s.progress, s.unsaved || change != nil
	if due {
		p.Members, s.unsaved = maps.Clone(p.Members), false
	}
	s.mu.Unlock()
	if !due {
		return nil
	} else if change != nil {
		change(&p)
	}
	err := s.file.save(&p)
	s.locked(func() {
		s.unsaved = s.unsaved || err != nil
		if change != nil {
			change(s.progress)
		}
	})
	return err
}
