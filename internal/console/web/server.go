// Package web is the operations console: a page, the JSON API behind it, /healthz
// and /metrics. It maps the daemon's regions read-only, and changes things only
// through the control socket.
package web

import (
	"crypto/x509"
	"embed"
	"io/fs"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/console/metrics"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

//go:embed page/*.html page/*.css page/*.js page/*.svg
var pageFiles embed.FS

//go:embed openapi.yaml
var openAPI []byte

// Options configure a Server.
type Options struct {
	RunDir   string
	Accounts string // the path of the accounts file
	// Hosts are the names that a request's Host may have, besides those of loopback
	// and of Certificate.
	Hosts       []string
	Certificate *x509.Certificate
	// Exposed says that the server listens off loopback, so /metrics needs a token.
	Exposed bool
	Log     *slog.Logger
	// Alarms, if set, gives those of this process, which are shown with the daemon's. Collectors add to /metrics.
	Alarms     func() []status.Alarm
	Collectors []prometheus.Collector
}

// A Server is an http.Handler.
type Server struct {
	http.Handler
	opt     Options
	source  *live.Source
	lookups lookupCache
	// killing holds a *sync.Mutex for each member whose account has given a kill.
	killing sync.Map
	// onePerson is when a daemon started that is known to make no proposals.
	onePerson atomic.Pointer[time.Time]
	// handoverFault is the text of the last error that handoversOf has logged.
	handoverFault atomic.Value
}

// A Route is one operation of the API. openapi.yaml describes each.
type Route struct {
	Method, Path string
	Roles        []accounts.Role
	answer       func(*request) (any, error)
}

var (
	operators = []accounts.Role{accounts.Operator}
	killers   = []accounts.Role{accounts.Operator, accounts.Member} // a member only with MayKill
	staff     = []accounts.Role{accounts.Operator, accounts.Viewer}
	readers   = []accounts.Role{accounts.Operator, accounts.Viewer, accounts.Member}
	scrapers  = []accounts.Role{accounts.Operator, accounts.Viewer, accounts.Monitor}
)

// Routes returns the operations of the API.
func (s *Server) Routes() []Route {
	return []Route{
		{"GET", "/api/v1/status", readers, s.status},
		{"GET", "/api/v1/units", readers, s.units},
		{"GET", "/api/v1/programs", readers, s.programs},
		{"GET", "/api/v1/program", readers, s.program},
		{"GET", "/api/v1/audit", readers, s.audit},
		{"GET", "/api/v1/triggers/{id}", readers, s.trigger},
		{"GET", "/api/v1/proposals", staff, s.proposals},
		{"POST", "/api/v1/commands/preview", killers, s.previewCommand},
		{"POST", "/api/v1/commands", killers, s.doCommand},
		{"POST", "/api/v1/limits/diff", operators, s.diffLimits},
		{"POST", "/api/v1/limits", operators, s.applyLimits},
		{"GET", "/api/v1/openapi.yaml", readers, func(*request) (any, error) { return yaml(openAPI), nil }},
	}
}

// New returns a server for a run directory, in which there need be no daemon yet.
func New(opt Options) *Server {
	s := &Server{opt: opt, source: &live.Source{RunDir: opt.RunDir, Alarms: opt.Alarms}}
	mux := http.NewServeMux()
	for _, r := range s.Routes() {
		mux.HandleFunc(r.Method+" "+r.Path, s.serve(r))
	}
	mux.HandleFunc("GET /api/", func(w http.ResponseWriter, r *http.Request) {
		fail(w, refuse(http.StatusNotFound, "the API has no such operation"))
	})
	mux.HandleFunc("GET /healthz", s.health)
	mux.Handle("GET /metrics", s.guardMetrics(metrics.Handler(s.source.Read, opt.Collectors...)))
	page, _ := fs.Sub(pageFiles, "page") // the name is valid
	mux.Handle("GET /", http.FileServerFS(page))
	s.Handler = s.guard(mux)
	return s
}

// Expire makes the next request read the regions afresh. Otherwise all share one
// reading for half a second.
func (s *Server) Expire() { s.source.Expire() }

// Close unmaps the regions.
func (s *Server) Close() { s.source.Close() }
