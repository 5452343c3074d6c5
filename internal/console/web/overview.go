package web

import (
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// near is the share of a limit from which a program is counted as near it.
const near = 0.8

// An overview is the top of every page.
type overview struct {
	Account accounts.Account `json:"account"`
	Health  status.Health    `json:"health"`
	Now     time.Time        `json:"now,omitzero"`
	Shadow  []rule.Market    `json:"shadow"`
	Modify  rule.Modify      `json:"modify_while_blocked,omitempty"`
	// Records changes whenever the audit log grows.
	Records uint64 `json:"records"`

	Units    int `json:"units"`
	Programs int `json:"programs"`
	Stopped  int `json:"stopped_units"`
	Refused  int `json:"refused_units"` // they are among Stopped
	Near     int `json:"near_programs"`

	// The rest is for the exchange's staff.
	Problem string          `json:"problem,omitempty"` // why the regions cannot be read
	System  *status.Summary `json:"system,omitempty"`
}

func (s *Server) status(r *request) (any, error) {
	now := s.source.Read()
	o := &overview{Account: r.account, Health: now.Daemon.Health, Now: now.Daemon.Now, Shadow: now.Shadow, Modify: now.Modify, Records: now.Daemon.Records}
	for _, p := range now.Index().Programs {
		units := r.unitsOf(p)
		if len(units) == 0 {
			continue
		}
		stopped := 0
		for _, u := range units {
			if u.Stopped() {
				stopped++
			}
			if u.Refused {
				o.Refused++
			}
		}
		o.Programs, o.Units, o.Stopped = o.Programs+1, o.Units+len(units), o.Stopped+stopped
		if p.Share >= near && stopped < len(units) && !r.shares(p) {
			o.Near++
		}
	}
	switch {
	case r.member:
	case now.Err != nil:
		o.Problem = now.Err.Error()
	default:
		o.System = new(now.Summary)
		o.System.Engines = slices.Clone(now.Engines)
		for i, e := range now.Engines { // a dead engine may have one waiting for every unit
			o.System.Engines[i].Deletes = e.Deletes[:min(len(e.Deletes), usualPage)]
		}
	}
	return o, nil
}
