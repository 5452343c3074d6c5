package daily

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// The rule keeps each count's peak until the day ends, and a checkpoint has them.
// So only the journal after the day's last checkpoint needs to be played.

// peaks is what one replay has found.
type peaks struct {
	*maker
	highest map[peakKey]peak
	clock   int64  // the latest time before the day's end that the rule reached
	pastEnd bool   // the records go on after the day
	lacking string // why events of the day may be missing; empty if none is
}

type peakKey struct {
	program string // folded
	count   rule.Count
}

type peak struct {
	value uint64
	at    int64
}

const (
	journalOff = "the journal was off, or does not have the day's last events"
	logGap     = "the audit log has a gap, after which events cannot be replayed"
)

var whyLacking = map[journal.GapReason]string{
	journal.Pruned:  "the journal of this day has been pruned",
	journal.Dropped: "the journal has a gap, or was off for a time",
	journal.Damaged: "the journal is damaged",
	store.Unwritten: journalOff,
}

// replayPeaks plays from the last checkpoint before a time to the end of the day.
func (k *maker) replayPeaks(before int64) (*peaks, error) {
	from, err := k.checkpointBefore(before)
	if err != nil {
		return nil, err
	}
	player, err := k.dir.Play(from)
	if err != nil {
		return nil, err
	}
	defer player.Close()
	p := &peaks{maker: k, highest: map[peakKey]peak{}}
	err = player.Run(func(s *store.Step) error { return p.visit(player.Machine, s) })
	if errors.As(err, new(*disk.VersionError)) || errors.As(err, new(*fs.PathError)) && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if err != nil {
		p.lacking = "the records cannot be replayed, and mwrpctl verify says why"
	}
	p.take(player.Machine)
	p.clock = player.Machine.Wall()
	return p, nil
}

func (p *peaks) visit(m *rule.Machine, s *store.Step) error {
	var t int64
	switch r := s.Record; {
	case p.pastEnd:
	case s.Kind == journal.Gap && s.To.Position > s.From.Position:
		p.lacking = cmp.Or(p.lacking, whyLacking[s.Reason])
	case len(s.Events) > 0:
		t = s.Events[0].Time - m.Skew()
		if n := slices.IndexFunc(s.Events, func(e rule.Event) bool { return e.Time-m.Skew() >= p.end }); n > 0 {
			s.Events, s.To.Position, p.pastEnd = s.Events[:n], s.From.Position+uint64(n), true
			p.passed(t)
			return nil
		}
	case r == nil:
	case r.Kind == record.KindGap:
		p.lacking = logGap
	case r.Trigger != nil, r.Command != nil && r.Kind != record.KindProposal:
		t = history.TimeOf(r, m)
		if r.Command != nil && r.Command.Op == rule.OpSettings {
			p.take(m) // it may end a program
		}
	}
	if p.pastEnd || t >= p.end {
		p.pastEnd = true
		return store.Stop
	}
	p.passed(t)
	return nil
}

// passed forgets what was missing before a time, if that is before the day. After a gap in the log no event is played.
func (p *peaks) passed(t int64) {
	if t != 0 && t < p.start && p.lacking != logGap {
		p.lacking = ""
	}
}

func (p *peaks) take(m *rule.Machine) {
	if m.Wall() < p.start {
		return
	}
	for i := uint32(1); i <= m.Programs(); i++ {
		name, _ := m.ProgramName(i)
		for counter := range rule.Counter(rule.NumSums) {
			if c := m.Count(i, counter, 0); c.Peak > 0 {
				p.raise(peakKey{rule.Fold(name), c.Count}, peak{c.Peak, c.PeakAt})
			}
		}
	}
}

func (p *peaks) raise(key peakKey, to peak) {
	if to.value > p.highest[key].value {
		p.highest[key] = to
	}
}

// checkEnd finds out whether events may follow the last record. With the journal off, nothing shows that they are missing.
func (p *peaks) checkEnd() error {
	if p.crashed {
		p.lacking = "the daemon lost its memory, and with it the last events before that"
	}
	if p.lacking != "" || p.pastEnd || len(p.lives) == 0 {
		return nil
	}
	last := p.lives[len(p.lives)-1]
	if last.Kind == record.KindStop {
		return nil
	}
	r := journal.NewReader(p.dir.Journal(), journal.Cursor{Position: last.Position, Seq: last.Seq - 1})
	defer r.Close()
	_, err := r.Next()
	if errors.Is(err, io.EOF) {
		p.lacking, err = journalOff, nil
	}
	return err
}

// addCounts lists each count with its limits and its peak.
func (k *maker) addCounts(w *walk, latest *peaks) (err error) {
	whole := latest
	if w.regrouped { // the last checkpoint lacks the programs that had ended
		whole, err = k.replayPeaks(k.start)
		if err != nil {
			return err
		}
		for key, p := range whole.highest {
			latest.raise(key, p)
		}
	}
	if err := errors.Join(latest.checkEnd(), whole.checkEnd()); err != nil {
		return err
	}
	if latest.lacking != "" {
		for _, v := range slices.Concat(k.Triggers, k.Warnings) {
			latest.raise(peakKey{rule.Fold(v.Target), v.Count}, peak{v.Value, v.Time.UnixNano()})
		}
	}
	lacking, shared := "", false
	for _, name := range slices.Sorted(maps.Keys(w.programs)) {
		pr, why := w.programs[name], latest.lacking
		if pr.ended {
			why = whole.lacking
		}
		for _, count := range slices.Sorted(maps.Keys(pr.counts)) {
			k.Counts = append(k.Counts, k.withPeak(pr, pr.counts[count], latest.highest[peakKey{name, count}], why == ""))
			lacking, shared = max(lacking, why), shared || pr.shared
		}
	}
	if lacking != "" {
		k.note(noteJournal, "Peaks are not fully known, because %s. One that is given is the least that it can have been.", lacking)
	}
	if shared {
		k.note(noteScope, "No count is given for a program that is shared with other members, since it holds their flow too.")
	}
	return nil
}

func (k *maker) withPeak(pr *program, c *Count, p peak, exact bool) Count {
	c.Since, c.Until = k.time(pr.since), k.time(pr.until)
	switch {
	case c.Count.IsCap():
	case pr.shared:
		c.PeakKnown = Shared
	case exact:
		c.PeakKnown, c.Peak, c.PeakAt = All, &p.value, k.time(p.at)
	case p.value > 0:
		c.PeakKnown, c.Peak, c.PeakAt = Some, &p.value, k.time(p.at)
	default:
		c.PeakKnown = None
	}
	return *c
}
