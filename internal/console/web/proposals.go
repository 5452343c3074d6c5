package web

import (
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// A proposal is an enable that awaits a second operator.
type proposal struct {
	Target     string `json:"target"`
	Trigger    uint64 `json:"trigger"`
	Only       string `json:"only,omitempty"`
	KeepCounts bool   `json:"keep_counts"`
	KeepHolds  bool   `json:"keep_holds"`
	By         *actor `json:"by"`
}

func newProposal(p *control.Proposal) *proposal {
	if p == nil {
		return nil
	}
	c := &p.Command
	return &proposal{c.Target, c.Trigger, c.Only, c.KeepCounts, c.KeepHolds, newActor(&p.By)}
}

// proposals asks a daemon that makes none only once, because a request makes it allocate.
func (s *Server) proposals(*request) (any, error) {
	rows, daemon := []proposal{}, s.source.Read().Daemon
	if known := s.onePerson.Load(); daemon.Health == status.Serving && (known == nil || !known.Equal(daemon.Started)) {
		resp, err := s.call(control.Request{Op: control.Describe})
		if err != nil {
			return nil, err
		}
		if !resp.Info.TwoPersonEnable {
			s.onePerson.Store(&daemon.Started)
		}
		for _, p := range resp.Info.Proposals {
			rows = append(rows, *newProposal(&p))
		}
	}
	return map[string]any{"rows": rows}, nil
}
