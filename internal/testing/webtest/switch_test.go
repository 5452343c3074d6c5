package webtest

import (
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// These tests are of the Kill Switch and of enables, by operators and by a member.

func killOf(target, action, reason string) object {
	return object{"op": "kill", "target": target, "action": action, "reason": reason}
}

func (d *fixture) stopped() []string {
	d.Helper()
	d.server.Expire()
	return d.names("vic", "units?state=held&limit=9")
}

func TestEnableAndKillDialogs(t *testing.T) {
	t.Parallel()
	b := newFixture(t).start(smallHouse, "").browseAs("ada")
	for _, scene := range []func(*browser){holdOutlastsAnEnable, partialStates, killAFirm, everyKillIsNamed, aUnitKilledAloneComesFirst} {
		scene(b)
	}
}

func holdOutlastsAnEnable(b *browser) {
	b.orders("ALDER-1", 101)
	b.visit("program=ALDER")
	b.sees("#units", "orders blocked")
	b.open("#units [data-key=ALDER-2] [data-act=kill]")
	b.sees(".effect", "Places a hold on 1 unit")
	b.reason("rogue desk")
	b.sees("#toast", "Placed a hold on ALDER-2")

	b.open(".title [data-act=enable]")
	b.sees(".effect", "Leaves shut ALDER-2. Killed alone at ")
	b.sees(".effect", "by ada: “rogue desk”")
	b.reason("router is fixed")
	b.sees("#toast", "Orders stay blocked for ALDER-2.")
	b.equal(b.stopped(), []string{"ALDER-2"})

	b.open(".title [data-act=enable]")
	b.sees(".effect", "This would open nothing")
	b.choose("holds", "lift")
	b.sees(".effect", "Lifts the Kill Switch on ALDER-2. Killed alone at ")
	b.reason("desk is cleared")
	b.sees("main h1", "open")
	b.equal(b.stopped(), []string{})
}

func partialStates(b *browser) {
	b.open(".title [data-act=kill]")
	b.choose("action", "delete-day-and-block")
	b.sees(".effect", "Good-till-cancelled orders stay, and can still trade, for ALDER-1, ALDER-2.")
	b.sees(".effect", "Quotes stay in the book")
	b.choose("action", "remove-quotes")
	b.sees(".effect", "Stops the quotes of 2 units")
	b.sees(".effect", "Orders are NOT stopped for ALDER-1, ALDER-2.")
	b.reason("bad prices")
	b.sees("#units", "quotes blocked")

	b.open(".title [data-act=kill]")
	b.choose("action", "delete-and-block")
	b.sees(".effect", "cancel all resting orders")
	b.lacks(".effect", "stay")
	b.reason("bad orders")
	b.sees("#units", "orders blocked")

	b.open(".title [data-act=enable]")
	b.choose("only", "quotes")
	b.sees(".effect", "Orders stay blocked for ALDER-1, ALDER-2.")
	b.sees(".effect", "Quotes are accepted again")
	b.sees(".effect", "“bad prices”")
	b.lacks(".effect", "Orders are accepted")
	b.reason("prices are fixed")
	b.sees("#toast", "Enabled ALDER for quotes only.")
}

func killAFirm(b *browser) {
	b.open("[data-act=killMember]")
	b.sees(".effect", "Stops the orders of 1 unit of Alder:\n\nALDER-3")
	b.reason("whole firm")
	b.sees("#toast", "Killed the orders of Alder.")
	b.equal(b.stopped(), []string{"ALDER-3", "ALDER-1", "ALDER-2"})
}

func everyKillIsNamed(b *browser) {
	b.addKiller("birch", "Birch")
	b.ask("bob", "commands", killOf("BIRCH", "block", "long since lifted"), 200)
	b.enableAfter("BIRCH", int(answer[programPage](b.fixture, "bob", "program?name=BIRCH", nil).Program.Trigger))
	b.attach("east-7")
	b.ask("bob", "commands", killOf("BIRCH", "delete-and-block", "referred to surveillance"), 200)
	b.visit("program=BIRCH")
	b.sees("main h1", "BIRCH")
	b.open(".title [data-act=kill]")
	b.sees(".effect", "This adds your name and reason to the hold")
	b.sees(".effect", "east-7. The resting orders may still trade for BIRCH.")
	b.reason("unpaid margin")
	b.sees("#toast", "Added your name and reason to the hold on BIRCH.")

	own := b.ask("birch", "commands/preview", killOf("BIRCH", "remove-quotes", ""), 200)
	b.holds(own, `"pending_cancels":[{"kind":"all"`)
	b.fixture.lacks(own, "east-7")
	b.ask("birch", "commands", killOf("BIRCH", "remove-quotes", "nothing to see"), 200)
	for range 11 {
		must(control.Call(b.path("run"), control.Request{
			Op: control.Do, Account: "birch", ForMember: "Birch", Reason: "again",
			Command: rule.Command{Op: rule.OpKill, Target: "BIRCH", Limit: rule.Limit{Action: rule.Block}},
		}))
	}
	b.refresh()
	b.sees("#units", "quotes blocked")
	b.open(".title [data-act=enable]")
	b.until(`/ada: “unpaid margin”\n.*bob: “referred to surveillance”(\n.*of member Birch: “again”){10}\nThere may be earlier kills/.test(document.querySelector('.effect').innerText)`)
	b.sees(".effect", "east-7. The resting orders may still trade for BIRCH.")
	b.lacks(".effect", "long since lifted")
	b.choose("only", "quotes")
	b.sees(".effect", "“nothing to see”")
	b.lacks(".effect", "surveillance")
	b.dismiss()
}

func aUnitKilledAloneComesFirst(b *browser) {
	b.ask("bob", "commands", killOf("ALDER-1", "block", "this desk"), 200)
	b.visit("")
	b.sees("#held [data-key=ALDER-1]", "kill of this unit alone")
	b.open("#held [data-key=ALDER-1] [data-act=enable]")
	b.sees(".effect", "Opens 1 unit of Alder:\n\nALDER-1")
	b.sees(".effect", "“this desk”\nKilled with its group")
	b.sees(".effect", "“bad orders”")
	b.lacks(".effect", "bad prices") // an enable of only the quotes has lifted it
}

func TestProposeOrConfirm(t *testing.T) {
	t.Parallel()
	b := newFixture(t).start(smallHouse+"[access]\ntwo_person_enable = true\n", "").browseAs("ada")
	b.ask("bob", "commands", killOf("BIRCH", "block", "test"), 200)
	enable := object{"op": "enable", "target": "BIRCH", "trigger": 1, "keep_counts": true, "reason": "first thoughts"}
	b.ask("bob", "commands", enable, 200)
	b.refresh()

	b.open("#proposals [data-act=enable]")
	b.sees(".effect", "This confirms the proposal of bob: “first thoughts”")
	b.sees("dialog [type=submit]", "Confirm and enable")
	b.choose("counts", "")
	b.sees(".effect", "This only proposes the enable.")
	b.sees(".effect", "It replaces the proposal of bob: “first thoughts”, which is for orders and quotes, keeping the counts")
	b.sees("dialog [type=submit]", "Propose")
	b.reason("second thoughts")
	b.sees("#toast", "NOT yet enabled")
	b.sees("#proposals", "second thoughts")
	b.open("#proposals [data-act=enable]")
	b.sees(".effect", "a different operator must confirm")
	b.dismiss()

	b.ask("bob", "commands", killOf("BIRCH", "delete-and-block", "worse"), 200)
	b.refresh()
	b.until("!document.querySelector('#proposals')")

	// A proposal that comes after the dialog has said that it only proposes is not confirmed by surprise.
	b.sees("#held", "trigger 2")
	b.open("#held [data-act=enable]")
	b.sees("dialog [type=submit]", "Propose")
	b.ask("bob", "commands", object{"op": "enable", "target": "BIRCH", "trigger": 2, "reason": "meanwhile"}, 200)
	b.reason("fixed")
	b.sees("dialog [type=submit]", "Confirm and enable")
	b.equal(b.stopped(), []string{"BIRCH"})
	b.reason("fixed")
	b.sees("#toast", "Enabled BIRCH.")
}

func TestAMemberKillsOnlyItsOwn(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.addKiller("risk", "alder")
	d.ask("ada", "commands", killOf("CEDAR", "remove-quotes", "secret"), 200)
	for _, path := range []string{"commands/preview", "commands"} {
		d.ask("alder", path, killOf("ALDER", "", "not granted"), 403)
		for _, op := range []string{"enable", "set-limit", "withdraw", "pause"} {
			d.ask("risk", path, object{"op": op, "target": "ALDER", "trigger": 1, "reason": "r"}, 403)
		}
		for _, action := range []string{"notify", "reject", "odd"} {
			d.holds(d.ask("risk", path, killOf("ALDER", action, "r"), 400), "expected block, delete-day-and-block, delete-and-block or remove-quotes")
		}
		for _, name := range []string{"BIRCH", "CEDAR", "POOL", "BIRCX"} {
			d.equal(strings.Replace(d.ask("risk", path, killOf(name, "", "r"), 404), name, "NOBODY", 1), d.ask("risk", path, killOf("NOBODY", "", "r"), 404))
		}
		d.equal(d.ask("risk", path, object{"op": "kill", "member": "Birch"}, 403), d.ask("risk", path, object{"op": "kill", "member": "Nobody"}, 403))
	}
	d.ask("risk", "limits/diff", object{}, 403)
	d.ask("risk", "commands", killOf("ALDER-3", "", " "), 400)
	d.lacks(d.ask("risk", "commands/preview", killOf("ALDER-3", "", ""), 200), "CEDAR", "Cedar", "Oak", "trigger")
	d.equal(d.stopped(), []string{"CEDAR"})

	var sending sync.WaitGroup
	for range 8 {
		sending.Go(func() { d.try(d.request("risk", "/api/v1/commands", killOf("ALDER-3", "", "runaway"))) })
	}
	sending.Wait()
	log := string(must(os.ReadFile(d.path("state/audit.jsonl"))))
	d.equal(strings.Count(log, `"op":"kill"`), 2)
	d.holds(log, `"account":"risk","member":"alder","reason":"runaway"`)

	t.Run("in Chromium", func(t *testing.T) {
		inner := *d
		inner.T = t
		b := inner.browseAs("risk")
		b.open("[data-act=killMember]")
		b.sees(".effect", "Stops the orders of 2 units of Alder")
		b.sees(".effect", "Only Market Operations can enable")
		b.reason("all stop")
		b.sees("#held", "ALDER-2")
		b.until("!document.querySelector('[data-act=enable]')")
		b.equal(b.stopped(), []string{"ALDER-1", "ALDER-2", "ALDER-3", "CEDAR"})
	})

	d.daemon.Kill()
	refused := d.ask("risk", "commands", killOf("ALDER", "delete-and-block", "r"), 503)
	d.holds(refused, "NOT confirmed")
	d.lacks(refused, d.dir)
}
