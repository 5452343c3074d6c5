package web

import (
	"net/http"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/status"
)

// A healthReport needs no account, so it names nobody.
type healthReport struct {
	Daemon     status.Health `json:"daemon"`
	Protecting bool          `json:"protecting"` // the daemon serves, and counts orders
	CountsFrom time.Time     `json:"orders_count_from,omitzero"`
	Engine     bool          `json:"engine_attached"`
}

// health answers /healthz. Its code speaks of the daemon alone: one that waits for the start of
// counting has not failed, and a load balancer must not drop it every night.
func (s *Server) health(w http.ResponseWriter, _ *http.Request) {
	now, code := s.source.Read(), http.StatusOK
	serving := now.Daemon.Health == status.Serving
	if !serving {
		code = http.StatusServiceUnavailable
	}
	reply(w, code, healthReport{now.Daemon.Health, serving && now.CountsFrom.IsZero(), now.CountsFrom, now.EngineAttached()})
}
