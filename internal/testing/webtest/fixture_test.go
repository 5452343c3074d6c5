package webtest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/console/web"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

const (
	unitsTable = `unit,member,market,group,owner
ALDER-1,Alder,ISE,ALDER,
ALDER-2,Alder,GEMINI,ALDER,
BIRCH,Birch,ISE,,
ALDER-3,Alder,ISE,POOL,Oak
CEDAR,Cedar,ISE,POOL,Oak
`
	limitsTable = `target,count,limit,seconds,action
ALDER,orders-simple,100,3600,block
BIRCH,orders-simple,50,3600,delete-and-block
POOL,orders-simple,7000,3600,block
`
	smallHouse = "[capacity]\nunits = 64\npool = \"1MiB\"\n"
)

// A fixture is a console, with an account of each role, in front of a real daemon.
type fixture struct {
	*testing.T
	server *web.Server
	dir    string
	daemon *launch.Daemon
	tokens map[string]string
}

func newFixture(t *testing.T) *fixture {
	d := &fixture{T: t, dir: testenv.RunDir(t), tokens: map[string]string{}}
	for _, a := range []accounts.Account{
		{Name: "ada", Role: accounts.Operator}, {Name: "bob", Role: accounts.Operator}, {Name: "vic", Role: accounts.Viewer},
		{Name: "alder", Role: accounts.Member, Member: "ALDER"}, {Name: "mon", Role: accounts.Monitor},
	} {
		d.tokens[a.Name] = must(accounts.Add(d.path("accounts.json"), a))
	}
	return d.serve(web.Options{})
}

func (d *fixture) addMember(name, member string) {
	d.tokens[name] = must(accounts.Add(d.path("accounts.json"), accounts.Account{Name: name, Role: accounts.Member, Member: member}))
}

// addKiller is addMember for an account that may kill its own units.
func (d *fixture) addKiller(name, member string) {
	d.tokens[name] = must(accounts.Add(d.path("accounts.json"), accounts.Account{Name: name, Role: accounts.Member, Member: member, MayKill: true}))
}

// serve replaces the console by one with these options.
func (d *fixture) serve(opt web.Options) *fixture {
	opt.RunDir, opt.Accounts, opt.Log = d.path("run"), d.path("accounts.json"), slog.New(slog.DiscardHandler)
	d.server = web.New(opt)
	d.Cleanup(d.server.Close)
	return d
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (d *fixture) path(name string) string { return filepath.Join(d.dir, name) }

func (d *fixture) write(name, content string) string {
	if err := os.WriteFile(d.path(name), []byte(content), 0o600); err != nil {
		d.Fatal(err)
	}
	return d.path(name)
}

func (d *fixture) program(name string) string { return filepath.Join(testenv.Build(d.T, name), name) }

// start runs a daemon. Without units it has those of unitsTable.
func (d *fixture) start(config, units string) *fixture {
	config = fmt.Sprintf("time_zone = %q\n%s", zone.OfNoon(time.Now()), config)
	daemon, err := launch.Start(d.program("mwrpd"), d.path("run"), d.path("state"), "--config", d.write("exchange.toml", config),
		"--units", d.write("units.csv", cmp.Or(units, unitsTable)), "--limits", d.write("limits.csv", limitsTable))
	if err != nil {
		d.Fatal(err)
	}
	d.daemon = daemon
	d.Cleanup(daemon.Kill)
	d.server.Expire()
	return d
}

// orders has simengine send n orders of a unit, and waits until they are on record.
func (d *fixture) orders(unit string, n int) {
	events := fmt.Sprintf("time,unit,event,book,quantity,repeat\n%s,%s,order,simple,,%d\n", time.Now().Format(time.RFC3339Nano), unit, n)
	play := exec.Command(d.program("simengine"), "play", "--run-dir", d.path("run"), "--max-wait", "30s", d.write("events.csv", events))
	if out, err := play.CombinedOutput(); err != nil {
		d.Fatalf("%v\n%s", err, out)
	}
	must(control.Call(d.path("run"), control.Request{Op: control.Sync}))
	d.server.Expire()
}

// attach seats an engine that does nothing unless the test makes it, and so is stalled.
func (d *fixture) attach(name string) *engine.Gate {
	gate := must(engine.Open(d.path("run"), engine.Options{Name: name, MaxWait: time.Minute, Yield: true}))
	d.Cleanup(func() { d.equal(gate.Close(), nil) })
	d.server.Expire()
	return gate
}

func (d *fixture) request(who, path string, body any) *http.Request {
	r := httptest.NewRequest("GET", "http://localhost"+path, nil)
	if body != nil {
		r = httptest.NewRequest("POST", "http://localhost"+path, bytes.NewReader(must(json.Marshal(body))))
		r.Header.Set("Content-Type", "application/json")
	}
	if who != "" {
		r.Header.Set("Authorization", "Bearer "+d.tokens[who])
	}
	return r
}

// try returns the answer, which must fit openapi.yaml.
func (d *fixture) try(r *http.Request) (code int, body string) {
	d.Helper()
	w := httptest.NewRecorder()
	d.server.ServeHTTP(w, r)
	body = string(must(io.ReadAll(w.Body)))
	d.checkAgainstSpec(r, w.Code, w.Header(), body)
	return w.Code, body
}

// send is try, for an answer that must have this code.
func (d *fixture) send(r *http.Request, code int) string {
	d.Helper()
	got, body := d.try(r)
	if got != code {
		d.Fatalf("%s %s: got %d, want %d: %s", r.Method, r.URL, got, code, body)
	}
	return body
}

// ask sends a GET, or a POST if there is a body, to the API.
func (d *fixture) ask(who, path string, body any, code int) string {
	d.Helper()
	return d.send(d.request(who, "/api/v1/"+path, body), code)
}

func answer[T any](d *fixture, who, path string, body any) (v T) {
	d.Helper()
	if err := json.Unmarshal([]byte(d.ask(who, path, body, 200)), &v); err != nil {
		d.Fatal(err)
	}
	return v
}

func (d *fixture) equal(got, want any) {
	d.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		d.Fatalf("got %v, want %v", got, want)
	}
}

func (d *fixture) holds(text string, parts ...string) {
	d.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			d.Fatalf("%q is not in %s", part, text)
		}
	}
}

func (d *fixture) lacks(text string, parts ...string) {
	d.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			d.Fatalf("%q is in %s", part, text)
		}
	}
}

type object = map[string]any

// These are the parts of answers that tests look into.
type (
	listPage struct {
		Total int
		Rows  []struct{ Name string }
	}
	overview struct {
		Units, Programs int
		Stopped         int `json:"stopped_units"`
		Near            int `json:"near_programs"`
	}
	programPage struct{ Program struct{ Trigger uint64 } }
	auditPage   struct {
		Older uint64
		Rows  []struct {
			Text    string
			Trigger uint64
			By      struct{ Name string }
		}
	}
	difference struct {
		Base    string
		Changes []struct {
			Now    string
			Undoes time.Time `json:"undoes_set_limit"`
		}
	}
)

// names lists the rows of a page.
func (d *fixture) names(who, path string) (names []string) {
	d.Helper()
	for _, row := range answer[listPage](d, who, path, nil).Rows {
		names = append(names, row.Name)
	}
	return names
}
