package web

import (
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// This file finds the programs that a member has taken over from another firm today. Counts, peaks
// and plots go with a program, so for a while they tell of that firm's flow. All start afresh at midnight.

// handovers says when each of one member's programs became its own.
type handovers struct {
	now     time.Time
	at      map[string]time.Time // by folded name
	unknown bool                 // the log cannot be read, so any program may just have changed hands
}

func (s *Server) handoversOf(member string) handovers {
	reading := s.source.Read()
	h := handovers{now: reading.Daemon.Now}
	dir, err := stateDir(reading)
	if err == nil {
		h.at, err = s.lookups.trailsOf(dir).Uploads().Handovers(member, h.now)
	}
	h.unknown = err != nil
	if h.unknown && s.handoverFault.Swap(err.Error()) != err.Error() { // every open page asks each second
		s.opt.Log.Error("members are shown no counts, because the records cannot say whose they are", "error", err)
	}
	return h
}

func (h handovers) today(p *live.Program) bool {
	at, changed := h.at[rule.Fold(p.Name)]
	return h.unknown || changed && upload.InPeriod(at, h.now, rule.Day)
}

// inCounts reports whether a count of p, or its plot, still reaches back to before p changed hands.
func (h handovers) inCounts(p *live.Program) bool {
	return h.unknown || h.today(p) && slices.ContainsFunc(p.Counts, func(c status.Count) bool {
		return upload.InPeriod(h.at[rule.Fold(p.Name)].Add(live.Span*time.Second), h.now, c.Period)
	})
}
