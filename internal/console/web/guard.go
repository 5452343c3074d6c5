package web

import (
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/console/accounts"
)

// policy lets the page load only its own files, and makes the browser refuse to
// turn any string into markup or script.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// guard refuses what another site has made a browser send. The token goes in a
// header and never in a cookie, so such a request would have no account either.
func (s *Server) guard(next http.Handler) http.Handler {
	crossOrigin := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		switch {
		case !s.ourHost(hostOf(r)):
			fail(w, refuse(http.StatusMisdirectedRequest, "this console does not go by that name: start mwrpweb with --host to allow it"))
		case crossOrigin.Check(r) != nil:
			fail(w, refuse(http.StatusForbidden, "the request came from another site"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func hostOf(r *http.Request) string {
	if host, _, err := net.SplitHostPort(r.Host); err == nil {
		return host
	}
	return strings.Trim(r.Host, "[]")
}

// ourHost stops DNS rebinding, by which a foreign page would be of our origin.
func (s *Server) ourHost(host string) bool {
	return Loopback(host) ||
		slices.ContainsFunc(s.opt.Hosts, func(ours string) bool { return strings.EqualFold(ours, host) }) ||
		s.opt.Certificate != nil && s.opt.Certificate.VerifyHostname(host) == nil
}

// Loopback reports whether host, a name or an address, can only be this machine.
func Loopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// guardMetrics asks for a token off loopback, and of what a proxy passes on from there.
func (s *Server) guardMetrics(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.opt.Exposed || !Loopback(hostOf(r)) {
			if _, err := s.authorise(r, scrapers); err != nil {
				fail(w, err)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

// authorise returns the request's account, if it has one of these roles.
func (s *Server) authorise(r *http.Request, roles []accounts.Role) (accounts.Account, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return accounts.Account{}, refuse(http.StatusUnauthorized, "this needs an account's token, as Authorization: Bearer TOKEN")
	}
	account, err := accounts.Find(s.opt.Accounts, strings.TrimSpace(token))
	switch {
	case errors.Is(err, accounts.ErrUnknownToken):
		return account, refuse(http.StatusUnauthorized, "the token is wrong, or its account has been revoked")
	case err != nil:
		s.opt.Log.Error("cannot read the accounts", "error", err)
		return account, refuse(http.StatusServiceUnavailable, "the console cannot read its accounts: its log says why")
	case !slices.Contains(roles, account.Role):
		return account, refuse(http.StatusForbidden, "an account with the role %s may not do this", account.Role)
	}
	return account, nil
}
