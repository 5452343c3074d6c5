package webtest

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/console/web"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// These tests look for a screen that is calm, or wrong, when it should not be.

func (d *fixture) killWith(target, action string) {
	d.Helper()
	d.ask("bob", "commands", killOf(target, action, "test"), 200)
}

func (d *fixture) enableAfter(target string, trigger int) {
	d.Helper()
	d.ask("bob", "commands", object{"op": "enable", "target": target, "trigger": trigger, "reason": "test"}, 200)
}

func (d *fixture) pause(target string) {
	pause := rule.Command{Op: rule.OpPause, Target: target, Until: time.Now().Add(30 * time.Minute).UnixNano()}
	must(control.Call(d.path("run"), control.Request{Op: control.Do, Command: pause, Reason: "test"}))
	d.server.Expire()
}

func (b *browser) titled(text string) {
	b.Helper()
	b.until(fmt.Sprintf("document.title.includes(%q)", text))
}

func TestACancelIsPendingUntilTheEngineHasDoneIt(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	stalled := d.attach("east-7")
	d.killWith("ALDER-1", "delete-and-block")
	staff, member := d.browseAs("vic"), d.browseAs("alder")
	staff.sees("#held", "cancel pending\nresting orders may still trade on east-7")
	staff.lacks("#held", "cancelled")
	staff.sees("#programs", "cancel pending: 1 of 2 units")
	member.sees("#held", "cancel pending")
	member.sees("#health", "Cancel pending")
	staff.sees("#health", "Alarm: cancel-pending")
	staff.titled("ALARM cancel-pending · 1 blocked")
	staff.until("!document.querySelector('#health .good')")
	for _, path := range []string{"status", "units", "program?name=ALDER", "audit"} {
		d.lacks(d.ask("alder", path, nil, 200), "east-7")
	}

	request, _ := stalled.NextDelete()
	stalled.Acknowledge(request)
	for _, b := range []*browser{staff, member} {
		b.until(`/resting orders cancelled at \d\d:\d\d:\d\d/.test(document.querySelector('#held').innerText)`)
		b.sees("#health .good", "Protection is running")
		b.lacks("main", "cancel pending")
	}

	d.pause("ALDER")
	d.pause("BIRCH")
	for _, b := range []*browser{staff, member} {
		b.refresh()
		b.sees("#health", "no limit can trigger, for ALDER until ")
		b.titled("PAUSED")
		b.until("!document.querySelector('#health .good')")
	}
	staff.sees("#health", "BIRCH until ")
	d.lacks(d.ask("alder", "status", nil, 200), "BIRCH")
}

func TestThePageSaysWhenOrdersAreNotCounted(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start("count_orders_from = \"23:30\"\n"+smallHouse, "") // in the fixture's zone it is about noon
	d.attach("idle")
	d.holds(d.send(d.request("", "/healthz", nil), 200), `"protecting":false`, `"daemon":"serving"`, "T23:30:00", `"engine_attached":true`)
	d.holds(d.send(d.request("", "/metrics", nil), 200), "mwrp_counting_orders 0\n")
	d.holds(d.ask("vic", "status", nil, 200), `"orders_count_from"`)
	b := d.browseAs("alder")
	b.sees("#health", "Orders are not being counted")
	b.sees("#health", "Counting starts at 23:30:00")
	b.lacks("#health", "Protection is running")
	b.titled("NOT COUNTING")
}

func TestUnknownIsNeverShownAsNone(t *testing.T) {
	t.Parallel()
	d := newFixture(t).serve(web.Options{Alarms: func() []status.Alarm { return []status.Alarm{{Name: "webhook-behind", Since: time.Now()}} }})
	d.addMember("typo", "Aldre")
	member := d.browseAs("alder")
	member.sees("#health", "Nothing is known of any unit")
	member.sees("#held", "This is not known")
	member.sees(".tile", "unknown")
	member.lacks("body", d.dir)
	d.ask("vic", "units?state=held", nil, 503)

	d.start(smallHouse, "")
	member.refresh()
	member.sees("#health", "No engine is attached")
	member.until("!document.querySelector('#health .good')")
	d.attach("idle")
	member.refresh()
	member.sees("#health .good", "Protection is running")
	member.sees("#held", "No unit is blocked")
	d.holds(d.send(d.request("", "/healthz", nil), 200), `"protecting":true`)
	d.holds(d.send(d.request("", "/metrics", nil), 200), "mwrp_counting_orders 1\n")

	typo := d.browseAs("typo")
	typo.sees("#health", "No unit or group is listed for “Aldre”")
	typo.sees("#held", "This is not known")
	typo.until("!document.querySelector('#health .good')")

	staff := d.browseAs("vic")
	staff.meddle.Store(new(func(w http.ResponseWriter, r *http.Request) bool {
		fails := r.URL.Path != "/api/v1/status"
		if fails {
			http.Error(w, `{"error": "the disk is on fire"}`, http.StatusServiceUnavailable)
		}
		return fails
	}))
	d.killWith("BIRCH", "block")
	staff.refresh()
	for _, card := range []string{"#held", "#programs", "#proposals", "#trail"} {
		staff.sees(card, "This is not known: the disk is on fire")
	}

	d.daemon.Kill()
	d.equal(os.RemoveAll(d.path("run")), nil)
	member.refresh()
	member.sees("#held", "This is not known")
	member.titled("NOT PROTECTING")
	d.lacks(d.ask("alder", "status", nil, 200), "webhook")
	staff.refresh()
	staff.sees("#health", "Nothing is known of any unit")
	staff.sees("#health", "Alarm: webhook-behind")
}

func TestAClearingFirmSeesItsGroup(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.addMember("oak", "oak")
	d.orders("CEDAR", 7001)
	b := d.browseAs("oak")
	b.sees("#held", "Units are blocked in 1 group that you own")
	b.sees("#programs", "POOL\n■ orders blocked")
	b.titled("1 group blocked")
	b.press("#programs td a")
	b.sees("#units", "2 units of other members")
	b.sees("#why", "orders-simple of POOL went above its limit of 7,000")
	for _, path := range []string{"status", "units", "programs?sort=member", "program?name=POOL", "audit", "triggers/1"} {
		d.lacks(strings.ToLower(d.ask("oak", path, nil, 200)), "cedar", "alder", "birch", ":7001", "7,001")
	}
	d.ask("oak", "program?name=CEDAR", nil, 404)
	d.equal(d.names("oak", "programs?q=cedar"), []string{})
	d.equal(d.names("oak", "units?name=CEDAR"), []string{})
}

func TestAPageExplainsOnlyWhatHoldsItsProgram(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.orders("ALDER-1", 101)                  // trigger 1
	d.killWith("BIRCH", "block")              // trigger 2
	d.killWith("ALDER-2", "delete-and-block") // trigger 3
	d.enableAfter("ALDER-2", 3)
	b := d.browseAs("ada")
	b.visit("program=ALDER")
	b.sees("#why .head", "Why trigger 1 fired\n■ in force")
	b.until("document.querySelector('#why').getBoundingClientRect().bottom < 768")
	b.until("JSON.parse(document.querySelector('.title [data-act=enable]').dataset.on).trigger === 3")

	b.visit("program=ALDER&trigger=3")
	b.sees("#why .head", "no longer the cause\nTrigger 1 is in force")
	b.visit("program=ALDER&trigger=2")
	b.sees("#why", "This is not a trigger of ALDER")
	b.lacks("#why", "Kill Switch")
	b.press("#why a")
	b.sees("#why", "The Kill Switch was used on BIRCH")

	d.enableAfter("BIRCH", 2)
	b.visit("program=BIRCH")
	b.sees("#why .head", "An earlier trigger, 2\nlifted")
}

func TestHoldsAndPartialStatesAreShown(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.killWith("BIRCH", "remove-quotes")
	d.ask("bob", "commands", setLimit("BIRCH", "orders-simple", "10", "day", ""), 200)
	d.orders("BIRCH", 9)
	d.orders("ALDER-1", 101)
	d.equal(d.names("vic", "programs?state=near"), []string{"BIRCH"}) // whose orders go on
	b := d.browseAs("ada")
	b.sees("#held [data-key=BIRCH]", "■ quotes blocked\norders go on")
	b.sees("#programs [data-key=BIRCH]", "quotes blocked")
	b.lacks("#programs [data-key=BIRCH]", "orders blocked")
	b.sees("#held [data-key=ALDER-2]", "■ orders blocked\nresting orders stay, quotes go on")

	b.press("#held [data-key=ALDER-2] [data-act=kill]")
	b.sees("#dialog-title", "ALDER-2")
	d.killWith("ALDER-2", "block") // which raises nothing
	b.refresh()
	b.sees("#held [data-key=ALDER-2]", "held by a kill\nkill of this unit alone at ")
	b.lacks("#held [data-key=ALDER-1]", "held by a kill")
	b.sees("#programs [data-key=ALDER]", "held by a kill: 1 of 2 units")
}

func TestEachAccountIsOfferedOnlyWhatItMayDo(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.addKiller("desk", "Alder")
	d.killWith("POOL", "block")
	for who, want := range map[string]string{
		"ada":   "Enable… Set limit… Kill… Enable… Kill… Enable… Kill… Kill member Alder… Kill member Cedar…",
		"desk":  "Kill…", // its own unit, and not the group that it shares
		"alder": "",
	} {
		b := d.browseAs(who)
		b.visit("program=POOL")
		b.sees("#units", "ALDER-3")
		b.until(fmt.Sprintf("[...document.querySelectorAll('.title button, #units button')].map(e => e.innerText).join(' ') === %q", want))
	}
}
