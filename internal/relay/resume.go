package relay

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file is how the feeder knows what the daemon has applied. None of it needs a disk that takes writes.

const saveEvery = 5 * time.Second

func (f *feeder) progressFile() string { return f.Stream + ".json" }

// resume finds where to go on from.
func (f *feeder) resume(ctx context.Context, info *jetstream.StreamInfo) error {
	if !f.loaded {
		if err := f.load(ctx, info); err != nil {
			return err
		}
		f.loaded = true
	}
	if f.saved.Stream != info.Config.Metadata[idKey] {
		return f.otherStream()
	}
	f.checkFirst(f.unread(), info.State.FirstSeq)
	f.known = map[string]localUnit{}
	f.applied.Store(f.saved.Applied)
	return nil
}

func (f *feeder) otherStream() error {
	f.fail(fmt.Errorf("stream %s is not the one that this host has been following: give every host a new --stream", f.Stream))
	return context.Canceled
}

// load reads the saved progress, or works it out again if that is missing or ahead of the audit log.
func (f *feeder) load(ctx context.Context, info *jetstream.StreamInfo) (err error) {
	m, id := &f.saved, info.Config.Metadata[idKey]
	*m, err = loadProgress(f.path(f.progressFile()))
	if err != nil {
		return err
	} else if m.Version != 0 && m.Stream != id {
		return f.otherStream()
	}
	fits := false
	err = f.eachLine(m.Record, func(line *audit.Line) (bool, error) {
		fits = m.Version != 0 && (m.Hash == "" || m.Hash == line.Hash.String())
		return false, nil
	})
	if err == nil && !fits {
		err = f.rebuild(ctx, id)
	}
	if err == nil {
		err = f.takeReach(ctx)
	}
	if err != nil {
		return err
	}
	// A seat that is behind the saved progress has lost events with the power. One with no number may just be new.
	if fed := wire.Offset(f.gate.LastSeq()); fed > m.Fed {
		m.Applied, m.Fed = max(m.Applied, fed.Message()-1), fed
	} else if fed != 0 && fed < m.Fed {
		m.Applied, m.QuietTo, m.Fed = fed.Message()-1, 0, fed
	}
	var last wire.Message
	if _, err := f.broker.last(ctx, f.Pair, &last); err != nil && !errors.Is(err, wire.ErrDamaged) && !errors.Is(err, wire.ErrNewer) {
		return err
	}
	if last.ID == f.id {
		f.seenBefore = last.Seen.Message()
	}
	f.endAtStart = info.State.LastSeq
	return nil
}

// rebuild works the progress out from the whole of the audit log.
func (f *feeder) rebuild(ctx context.Context, id string) error {
	m := &f.saved
	*m = savedProgress{Version: factsVersion, Stream: id, Cleared: map[string]int64{}}
	var last record.Reach
	err := f.eachLine(1, func(line *audit.Line) (bool, error) {
		m.Record, m.Hash = line.Seq, line.Hash.String()
		if line.Kind != record.KindCommand {
			return true, nil
		}
		if r, damage := line.Record(); damage == nil {
			m.addCommand(r)
			if r.By.InTurn() {
				last.Advance(r.By)
			}
		}
		return true, nil
	})
	if err != nil {
		return err
	}
	m.Command, m.Setting, m.Early = 0, 0, 0
	if err := f.believe(ctx, last); err != nil {
		return err
	}
	f.queued = m.Record
	_ = f.save(f.progressFile(), m) // a failure is an alarm, and the next start would only do this again
	return nil
}

// takeReach asks the daemon what its state reflects. After a gap in the log, that is more than the log shows.
func (f *feeder) takeReach(ctx context.Context) error {
	resp, err := f.checkDaemon()
	if err != nil {
		return err
	}
	f.reach, f.recordsAtStart = resp.Reach, resp.Seq
	return f.believe(ctx, resp.Reach)
}

// believe takes the commands up to a message as carried out, if this stream bears it out. Its number may be an earlier stream's.
func (f *feeder) believe(ctx context.Context, last record.Reach) error {
	if last.Message <= f.saved.Command {
		return nil
	}
	raw, err := f.broker.get(ctx, f.Stream, query{Seq: last.Message})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	var brought wire.Message
	if brought.Decode(raw.Data) == nil && len(brought.Changes) > 0 && brought.Changes[0].By.Given.UnixNano() == last.Given {
		f.saved.Command = last.Message
	}
	return nil
}

// readLog brings the progress up to the end of the audit log.
func (f *feeder) readLog() (err error) {
	// The log may have been replaced while the daemon was down.
	if run := f.view.Run(); f.lines == nil || run != f.linesRun {
		f.closeLog()
		f.lines, err = f.followLog(f.saved.Record + 1)
		if err != nil {
			return err
		}
		f.linesRun = run
	}
	changed, err := f.saved.follow(f.lines)
	if changed {
		clear(f.known)
	}
	return err
}

func (f *feeder) closeLog() {
	if f.lines != nil {
		f.lines.Close()
		f.lines = nil
	}
}

// readRecords brings the progress up to all that the daemon has done, whether that is on disk or not.
// Records move from its queue to the log, so the queue is read first.
func (f *feeder) readRecords() error {
	for _, r := range f.view.Unwritten(max(f.saved.Record, f.queued)) {
		if r.Kind == record.KindCommand && r.Complete() && f.saved.addCommand(&r) {
			clear(f.known)
		}
		f.queued = r.Seq
	}
	return f.readLog()
}

// offerProgress hands a copy of the progress to keepSaving, if that is due.
func (f *feeder) offerProgress() {
	now := [3]uint64{f.saved.Applied, f.saved.QuietTo, f.saved.Record}
	if now == f.lastOffered || time.Since(f.offeredAt) < saveEvery {
		return
	}
	m := f.saved
	m.Cleared = maps.Clone(m.Cleared)
	select {
	case f.toSave <- m:
		f.lastOffered, f.offeredAt = now, time.Now()
	default:
	}
}

// keepSaving saves each copy of the progress once the daemon has on disk all that it covers.
// Until then a reboot could take a block back, and the stream must then be read again.
func (f *feeder) keepSaving(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-f.toSave:
			// The daemon raises its own alarm if it cannot sync, and save raises ours.
			for _, err := f.sync(); err != nil || f.save(f.progressFile(), &m) != nil; _, err = f.sync() {
				if !pause(ctx, time.Second) {
					return
				}
			}
		}
	}
}
