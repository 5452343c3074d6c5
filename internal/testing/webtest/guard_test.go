package webtest

import (
	"crypto/x509"
	"io"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/console/web"
)

func TestEveryOperationNeedsItsRole(t *testing.T) {
	d := newFixture(t)
	d.tokens["stranger"] = "mwrp_wrong"
	for _, r := range d.server.Routes() {
		var body any
		if r.Method == "POST" {
			body = object{}
		}
		d.send(d.request("", r.Path, body), 401)
		d.send(d.request("stranger", r.Path, body), 401)
		for who, role := range map[string]accounts.Role{"vic": accounts.Viewer, "alder": accounts.Member, "mon": accounts.Monitor} {
			if r.Method == "POST" || !slices.Contains(r.Roles, role) {
				d.send(d.request(who, r.Path, body), 403)
			}
		}
	}
}

func TestRevocationTakesEffectAtOnce(t *testing.T) {
	d := newFixture(t)
	d.ask("ada", "status", nil, 200)
	d.equal(accounts.Revoke(d.path("accounts.json"), "ADA"), nil)
	d.ask("ada", "status", nil, 401)
	d.ask("bob", "status", nil, 200)

	d.write("accounts.json", "{")
	d.ask("bob", "status", nil, 503)
	d.send(d.request("", "/metrics", nil), 200)
}

func TestForeignHostsAndSitesAreRefused(t *testing.T) {
	d := newFixture(t).serve(web.Options{Hosts: []string{"desk.example"}, Certificate: &x509.Certificate{DNSNames: []string{"certified.example"}}})
	for host, code := range map[string]int{
		"localhost:7140": 200, "127.0.0.1:7140": 200, "[::1]:7140": 200, "[::1]": 200, "DESK.example:443": 200,
		"certified.example": 200, "other.example": 421, "localhost.other.example": 421, "": 421,
	} {
		r := d.request("ada", "/api/v1/status", nil)
		r.Host = host
		d.send(r, code)
	}
	for header, value := range map[string]string{"Origin": "http://other.example", "Sec-Fetch-Site": "same-site"} {
		r := d.request("ada", "/api/v1/commands", object{})
		r.Header.Set(header, value)
		d.holds(d.send(r, 403), "another site")
	}
	w := httptest.NewRecorder()
	d.server.ServeHTTP(w, d.request("", "/", nil))
	d.holds(w.Header().Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'", "require-trusted-types-for")
}

func TestMetricsNeedATokenOffLoopback(t *testing.T) {
	d := newFixture(t).serve(web.Options{Hosts: []string{"desk.example"}})
	proxied := d.request("", "/metrics", nil)
	proxied.Host = "desk.example"
	d.send(proxied, 401)

	d.serve(web.Options{Exposed: true})
	for who, code := range map[string]int{"": 401, "alder": 403, "mon": 200} {
		d.send(d.request(who, "/metrics", nil), code)
	}
}

func TestBadRequests(t *testing.T) {
	d := newFixture(t)
	for _, path := range []string{"units?limit=501", "units?offset=-1", "units?state=odd", "programs?sort=odd", "triggers/x", "audit?before=x"} {
		d.ask("ada", path, nil, 400)
	}
	for _, body := range []object{{"op": "pause"}, {"op": "enable", "target": "A"}, {"op": "kill", "acton": "block"}, {"op": "kill", "action": "x"}} {
		d.ask("ada", "commands", body, 400)
	}
	huge := object{"reason": strings.Repeat("x", 1<<20)}
	d.ask("ada", "commands", huge, 413)
	unannounced := d.request("ada", "/api/v1/commands", huge)
	unannounced.ContentLength = -1
	d.send(unannounced, 413)
	form := d.request("ada", "/api/v1/commands", object{})
	form.Header.Set("Content-Type", "text/plain")
	d.send(form, 415)
	twice := d.request("ada", "/api/v1/commands", object{})
	twice.Body = io.NopCloser(strings.NewReader("{}{}"))
	d.holds(d.send(twice, 400), "goes on")
}
