package webtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

// These tests are of the dialogs that change limits.

// open presses a button that opens a dialog, once the page shows all that has happened.
func (b *browser) open(selector string) {
	b.Helper()
	b.until("!document.querySelector('dialog[open]')")
	b.press(selector)
	b.until("document.querySelector('dialog[open]')")
}

func (b *browser) dismiss() {
	b.Helper()
	b.until("(document.querySelector('dialog').close(), true)")
}

// reason gives a reason, and presses the dialog's button.
func (b *browser) reason(text string) {
	b.Helper()
	b.until(fmt.Sprintf("document.querySelector('dialog[open] [name=reason]').value = %q", text))
	b.press("dialog [type=submit]")
}

// consent checks that the dialog waits for this sentence to be ticked, and ticks it.
func (b *browser) consent(sentence string) {
	b.Helper()
	b.sees(".consent", sentence)
	b.until("document.querySelector('dialog [type=submit]').disabled")
	b.until("(document.querySelector('[name=consent]').click(), true)")
}

func (b *browser) chooseSheet(content string) {
	b.Helper()
	b.do(chromedp.SetUploadFiles(css("[name=sheet]"), []string{b.write("sheet.csv", content)}))
}

func birchLimit(limit, warn, until string) object {
	return object{"op": "set-limit", "target": "BIRCH", "count": "orders-simple", "limit": limit, "seconds": "3600", "warn": warn, "until": until, "reason": "call"}
}

type limitInForce struct {
	Limit, Warn int
	Until       string
}

func (d *fixture) limitOf(program string) limitInForce {
	d.Helper()
	d.server.Expire()
	return answer[struct {
		Counts []struct{ Count limitInForce }
	}](d, "vic", "program?name="+program, nil).Counts[0].Count
}

func TestLimitDialogs(t *testing.T) {
	t.Parallel()
	b := newFixture(t).start(smallHouse, "").browseAs("ada")
	for _, scene := range []func(*browser){keepTheEnd, followAColleague, outliveARestart, mindAPlan, uploadBehindATemporaryLimit, wipeOnlyOnPurpose} {
		scene(b)
	}
}

func keepTheEnd(b *browser) {
	b.ask("bob", "commands", birchLimit("900", "", "90m"), 200)
	end := b.limitOf("BIRCH").Until
	b.visit("program=BIRCH")
	b.sees(".plots", "until")
	b.open("[data-act=limit]")
	b.choose("warn", "80")
	b.sees(".effect", "Will be: 900 per 3,600 s, block, warn at 80%, until ")
	b.sees(".effect", "After that: 50 per 3,600 s, delete-and-block")
	b.lacks(".effect", "has changed")
	b.reason("only the warning")
	b.sees(".plots", "warn at 80%")
	b.equal(b.limitOf("BIRCH"), limitInForce{900, 80, end})

	b.open("[data-act=limit]")
	b.choose("warn", "")
	b.choose("until", "")
	b.sees(".effect", "This change is permanent.")
	b.sees(".effect", "The warning at 80% is dropped.")
	b.reason("for good")
	b.sees(".plots", "set by an operator")
	b.equal(b.limitOf("BIRCH"), limitInForce{Limit: 900})
}

func followAColleague(b *browser) {
	b.open("[data-act=limit]")
	b.sees(".effect", "Was: 900 per")
	b.ask("bob", "commands", birchLimit("20", "", ""), 200) // while the form is open
	b.choose("warn", "70")
	b.sees(".effect", "has changed since you opened the form, when it was 900 per")
	b.sees(".effect", "Will be: 20 per 3,600 s, block, warn at 70%")

	b.ask("bob", "commands", birchLimit("10", "60", ""), 200) // after the confirmation was shown
	b.reason("warn earlier")
	b.sees("dialog [role=alert]", "things have changed")
	b.sees(".effect", "Was: 10 per 3,600 s, block, warn at 60%")
	b.equal(b.limitOf("BIRCH"), limitInForce{Limit: 10, Warn: 60})
	b.consent("Replace the newer limit, 10 per")
	b.reason("warn earlier")
	b.sees(".plots", "warn at 70%")
	b.equal(b.limitOf("BIRCH"), limitInForce{Limit: 10, Warn: 70})
}

func outliveARestart(b *browser) {
	b.open("[data-act=limit]")
	b.choose("limit", "33")
	b.sees(".effect", "Will be: 33 per")
	b.daemon.Kill()
	b.reason("typed once")
	b.sees(".effect", "no daemon is serving")
	b.start(smallHouse, "")
	b.sees(".effect", "Will be: 33 per")
	b.equal(b.limitOf("BIRCH").Limit, 10)
	b.press("dialog [type=submit]")
	b.until("!document.querySelector('dialog[open]')") // the last scene's toast has the same words, and may still be up
	b.sees("#toast", "Set the limit of BIRCH")
	b.equal(b.limitOf("BIRCH").Limit, 33)
}

func mindAPlan(b *browser) {
	plan := birchLimit("7000", "", "")
	plan["from"] = "30m"
	b.ask("bob", "commands", plan, 200)
	b.open("[data-act=limit]")
	b.choose("limit", "200")
	b.sees(".effect", "Will be: 200 per")
	b.sees(".effect", "A plan replaces this limit at ")
	b.choose("until", "10m")
	b.sees(".effect", "After that: 33 per")
	b.until(`/Still planned, from [-\d]+ [:\d]+: 7,000 per/.test(document.querySelector('.effect').innerText)`)
	b.lacks(".effect", "A plan replaces")
	b.choose("until", "2h")
	b.sees(".effect", "A plan replaces this limit at ")
	b.lacks(".effect", "After that")
	b.dismiss()
	b.ask("bob", "commands", object{"op": "withdraw", "target": "BIRCH", "count": "orders-simple", "reason": "called off"}, 200)
}

func uploadBehindATemporaryLimit(b *browser) {
	b.ask("bob", "commands", birchLimit("800", "", "90m"), 200)
	b.visit("")
	b.open("[data-act=upload]")
	b.chooseSheet(strings.Replace(limitsTable, ",50,", ",66,", 1))
	b.sees(".effect", "800/3600s block, stays in force")
	b.ask("bob", "commands", birchLimit("900", "", "90m"), 200) // the diff on the screen is now untrue
	b.reason("new form")
	b.sees("dialog", "or a temporary limit has")
	b.sees(".effect", "the temporary limit of BIRCH orders-simple, 900/3600s block, stays in force until")
	b.sees(".effect td.will", "only from")
	b.sees(".effect td.will", "66/3600s")
	b.chooseSheet(strings.Replace(limitsTable, ",50,", ",77,", 1)) // corrected, under the same name
	b.sees(".effect td.will", "77/3600s")

	b.do(chromedp.EmulateViewport(360, 740))
	b.until("(box => box.right <= document.querySelector('.effect').getBoundingClientRect().right && box.right <= 360)(document.querySelector('.effect td.will').getBoundingClientRect())")
	b.reason("new form")
	b.sees("#toast", "Applied 1 change. Still in force: 1 temporary limit.")
	b.holds(b.ask("bob", "commands/preview", birchLimit("1", "", ""), 200), `"was":{"limit":900,`, `"permanent":{"limit":77,`)
}

func wipeOnlyOnPurpose(b *browser) {
	const header = "target,count,limit,seconds,action\n"
	const aldersSheet = header + "ALDER,orders-simple,123,3600,block\n"
	sheet := object{"content": []byte(aldersSheet), "reason": "form"}
	sheet["base"] = answer[difference](b.fixture, "bob", "limits/diff", sheet).Base
	b.holds(b.ask("bob", "limits", sheet, 409), "has rows only for Alder", "replace_all")

	b.open("[data-act=upload]")
	b.chooseSheet(aldersSheet)
	b.sees(".effect > :first-child", "Affects 3 members, with 3 changes")
	b.sees(".affected", "Birch: 1 change, wiped")
	b.sees(".consent", "Wipe all the limits and plans of Birch, Oak")
	b.until("document.querySelector('dialog [type=submit]').disabled")
	b.press(".narrow-to")
	b.sees(".effect", "Affects 1 member, with 1 change")
	b.reason("Alder's form")
	b.until("!document.querySelector('dialog[open]')")
	b.equal([]int{b.limitOf("ALDER").Limit, b.limitOf("POOL").Limit}, []int{123, 7000})

	b.open("[data-act=upload]")
	b.chooseSheet(header)
	b.sees(".effect", "sheet.csv has only a header.")
	b.consent("Alder, Birch, Oak")
	b.reason("start afresh")
	b.sees("#toast", "Applied 3 changes")
	b.equal(b.limitOf("POOL").Limit, 20_000)
}
