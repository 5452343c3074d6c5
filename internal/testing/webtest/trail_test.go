package webtest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

func (d *fixture) uploadLimits(who, table, reason string) {
	sheet := object{"name": "limits.csv", "content": []byte(table), "reason": reason}
	sheet["base"] = answer[difference](d, who, "limits/diff", sheet).Base
	d.ask(who, "limits", sheet, 200)
}

// setBriefly gives a program a temporary limit that ends as soon as the daemon will take, however busy the machine is.
func (d *fixture) setBriefly(program string, limit uint64) {
	c := rule.Command{Op: rule.OpSetLimit, Target: program, Limit: rule.Limit{Limit: limit, Period: rule.Second, Action: rule.Block}}
	for span := 100 * time.Millisecond; ; span *= 2 {
		c.Until = time.Now().Add(span).UnixNano()
		if _, err := control.Call(d.path("run"), control.Request{Op: control.Do, Command: c, Reason: "expiry"}); err == nil {
			return
		} else if span > time.Minute {
			d.Fatal(err)
		}
	}
}

func TestATrailHasUploadsAndTheEndOfATemporaryLimitInChromium(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.ask("bob", "commands", object{"op": "set-limit", "target": "ALDER", "count": "orders-simple", "limit": "5", "seconds": "3600", "reason": "by phone"}, 200)
	d.uploadLimits("bob", strings.Replace(limitsTable, ",50,", ",51,", 1), "old form")
	d.uploadLimits("ada", strings.Replace(limitsTable, ",100,", ",5,", 1), "new form")
	d.setBriefly("ALDER", 900)
	d.awaitText("vic", "audit?program=ALDER", `"kind":"reverted"`, true)
	d.orders("ALDER-1", 6)

	const uploaded, ended = "ALDER orders-simple 5/3600s block (was 100/3600s block)", "temporary limit of ALDER orders-simple ended: back to 5/3600s block"
	b := d.browseAs("vic")
	b.visit("program=ALDER")
	b.sees("#why", "ada: “new form”, and in force again since")
	b.sees("#trail", uploaded)
	b.sees("#trail", ended)
	d.lacks(b.text("#why"), "bob")
	d.lacks(b.text("#trail"), "BIRCH")

	b = d.browseAs("alder")
	b.visit("program=ALDER")
	b.sees("#why", "by an operator")
	b.sees("#trail", uploaded)
	b.sees("#trail", ended)
	d.lacks(b.text("main"), "BIRCH", "ada:", "bob", "new form", "expiry")
}

func TestAGroupsOwnerAndALateComerAreToldWhyItIsBlocked(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.addMember("oak", "Oak")
	d.addMember("birch", "Birch")
	d.uploadLimits("ada", strings.Replace(limitsTable, ",7000,", ",76,", 1), "secret")
	d.orders("CEDAR", 77)
	d.killWith("CEDAR", "delete-and-block")
	trail, why := d.ask("oak", "audit", nil, 200), d.ask("oak", "triggers/1", nil, 200)
	d.holds(trail, "trigger 1: block POOL", "POOL orders-simple 76/3600s block (was 7,000/3600s block)")
	d.lacks(trail+why, "CEDAR", "ALDER", "secret", "at 77", `":77,`)
	d.ask("oak", "triggers/2", nil, 404)

	d.ask("birch", "triggers/1", nil, 404)
	units := d.write("joined.csv", strings.Replace(unitsTable, "BIRCH,Birch,ISE,,", "BIRCH,Birch,ISE,POOL,Oak", 1))
	limits := d.write("pool.csv", "target,count,limit,seconds,action\nALDER,orders-simple,100,3600,block\nPOOL,orders-simple,76,3600,block\n")
	d.apply("--units", units, "--limits", limits)
	d.lacks(d.ask("birch", "triggers/1", nil, 200), "CEDAR", `"value"`, `"window"`)

	// A unit's new member is not shown the flow that the last one left in its count.
	d.orders("ALDER-1", 93)
	units = d.write("sold.csv", strings.NewReplacer("ALDER-1,Alder", "ALDER-1,Birch", "ALDER-2,Alder", "ALDER-2,Birch").Replace(string(must(os.ReadFile(units)))))
	d.apply("--units", units)
	d.orders("ALDER-1", 8)
	d.holds(d.ask("ada", "triggers/3", nil, 200), `"value":101`, `"window"`)
	d.lacks(d.ask("birch", "triggers/3", nil, 200), `"value"`, `"window"`)
}

// A hookReceiver refuses every message until it is opened.
type hookReceiver struct {
	sync.Mutex
	open    bool
	refused int
	ids     []string
	types   []string
}

func (h *hookReceiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.Lock()
	defer h.Unlock()
	var message struct{ Type string }
	if id := r.Header.Get("webhook-id"); !h.open || json.NewDecoder(r.Body).Decode(&message) != nil {
		h.refused++
		w.WriteHeader(http.StatusServiceUnavailable)
	} else if !slices.Contains(h.ids, id) {
		h.ids, h.types = append(h.ids, id), append(h.types, message.Type)
	}
}

func TestWebhooksOutlastAKillOfMwrpweb(t *testing.T) {
	t.Parallel()
	d, hook := newFixture(t).start(smallHouse, ""), &hookReceiver{}
	site := httptest.NewServer(hook)
	t.Cleanup(site.Close)
	file := d.write("webhooks.toml", fmt.Sprintf("version = 1\n[[webhook]]\nmember = \"Birch\"\nurl = %q\nsecret = \"whsec_%s\"\n", site.URL, strings.Repeat("abcd", 8)))
	await := func(what string, done func() bool) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
			hook.Lock()
			ok := done()
			hook.Unlock()
			if ok {
				return
			} else if time.Now().After(deadline) {
				t.Fatalf("gave up waiting for %s", what)
			}
		}
	}
	start := func() (kill func()) {
		web := exec.Command(d.program("mwrpweb"), "--run-dir", d.path("run"), "--accounts", d.path("accounts.json"), "--listen", "127.0.0.1:0", "--webhooks", file)
		d.equal(web.Start(), nil)
		kill = sync.OnceFunc(func() { _, _ = web.Process.Kill(), web.Wait() })
		t.Cleanup(kill)
		return kill
	}
	kill := start()
	await("the cursors", func() bool { _, err := os.Stat(d.path("webhook-cursors.json")); return err == nil })
	d.orders("BIRCH", 51)
	await("a refusal", func() bool { return hook.refused > 0 })
	kill()
	d.enableAfter("BIRCH", 1)
	d.uploadLimits("ada", strings.Replace(limitsTable, ",50,", ",51,", 1), "form")
	hook.Lock()
	hook.open = true
	hook.Unlock()
	start()
	await("three messages", func() bool { return len(hook.types) >= 3 })
	hook.Lock()
	defer hook.Unlock()
	d.equal(hook.types, []string{"trigger", "enable", "limits"})
}
