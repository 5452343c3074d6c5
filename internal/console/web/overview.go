package web

import (
	"slices"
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
}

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
		if r.owns(p) {
			o.Owned++
			o.OwnedStopped += one(r.stopped(p))
		}
	}
	switch {
	case now.Err != nil && r.member:
		o.Problem = "the console cannot read the daemon's state"
	case now.Err != nil:
		o.Problem = now.Err.Error()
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
