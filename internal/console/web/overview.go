package web

import (
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// An overview is the top of every page.
type overview struct {
	Account accounts.Account `json:"account"`
	Health  status.Health    `json:"health"`
	Now     time.Time        `json:"now,omitzero"`
	Shadow  []rule.Market    `json:"shadow"`
	Modify  rule.Modify      `json:"modify_while_blocked,omitempty"`
	// Records changes whenever the audit log grows.
	Records uint64 `json:"records"`

	// These are what a member, who is not shown System, needs in order to know that it is protected.
	CountsFrom     time.Time `json:"orders_count_from,omitzero"`
	EngineAttached bool      `json:"engine_attached"`
	Standby        bool      `json:"standby,omitempty"`
	PausedPrograms int       `json:"paused_programs,omitempty"`
	Paused         []pause   `json:"paused,omitempty"` // the first maxPaused, by name

	tally
	Programs int `json:"programs"`
	Refused  int `json:"refused_units"` // they are among Stopped
	Near     int `json:"near_programs"`
	Shared   int `json:"shared_programs,omitempty"` // those whose counts are withheld, and so are never Near
	// A clearing firm's groups are among Programs, but only its own units are in the tally.
	Owned        int `json:"owned_groups,omitempty"`
	OwnedStopped int `json:"stopped_owned_groups,omitempty"`

	// Problem says that the regions cannot be read, so that the totals mean nothing. Only staff are told why.
	Problem string          `json:"problem,omitempty"`
	System  *status.Summary `json:"system,omitempty"` // for the exchange's staff
	// Alarms are the console's own, for staff, while there is no System to hold them.
	Alarms []status.Alarm `json:"alarms,omitempty"`
}

// A pause is a program whose events are not being counted.
type pause struct {
	Program string    `json:"program"`
	Until   time.Time `json:"until"`
}

const maxPaused = 10

func (s *Server) status(r *request) (any, error) {
	now := s.source.Read()
	o := &overview{
		Account: r.account, Health: now.Daemon.Health, Now: now.Daemon.Now, Shadow: now.Shadow, Modify: now.Modify, Records: now.Daemon.Records,
		CountsFrom: now.CountsFrom, EngineAttached: now.EngineAttached(), Standby: now.Relay != nil && now.Relay.Role == "standby",
	}
	for _, p := range now.Index().Programs {
		if !r.lists(p) {
			continue
		}
		units := r.unitsOf(p)
		o.add(units)
		for _, u := range units {
			o.Refused += one(u.Refused)
		}
		o.Programs++
		o.Near += one(r.near(p))
		o.Shared += one(r.shares(p))
		if !p.PausedUntil.IsZero() {
			o.Paused = append(o.Paused, pause{p.Name, p.PausedUntil})
		}
		if r.owns(p) {
			o.Owned++
			o.OwnedStopped += one(r.stopped(p))
		}
	}
	slices.SortFunc(o.Paused, func(a, b pause) int { return strings.Compare(a.Program, b.Program) })
	o.PausedPrograms, o.Paused = len(o.Paused), o.Paused[:min(len(o.Paused), maxPaused)]
	switch {
	case now.Err != nil && r.member:
		o.Problem = "the console cannot read the daemon's state"
	case now.Err != nil:
		o.Problem, o.Alarms = now.Err.Error(), now.Alarms
	case r.member:
	default:
		o.System = new(now.Summary)
		o.System.Engines = slices.Clone(now.Engines)
		for i, e := range now.Engines { // a dead engine may have one waiting for every unit
			o.System.Engines[i].Deletes = e.Deletes[:min(len(e.Deletes), usualPage)]
		}
	}
	return o, nil
}
