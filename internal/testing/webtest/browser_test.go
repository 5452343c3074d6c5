package webtest

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/mwrp/mwrp/internal/console/accounts"
)

type css = chromedp.CSS

// A browser is Chromium on a fixture's page.
type browser struct {
	*fixture
	ctx  context.Context
	hang sync.RWMutex // while it is locked, no request is answered
	// meddle, if set, sees each request first, and reports whether it has answered it.
	meddle atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

// browse opens the page in a new tab. A fixture may have several, and tests that browse may run in parallel.
func (d *fixture) browse() *browser {
	tab, closeTab := newTab(d.T)
	b := &browser{fixture: d}
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		b.hang.RLock()
		defer b.hang.RUnlock()
		if meddle := b.meddle.Load(); meddle == nil || !(*meddle)(w, r) {
			d.server.ServeHTTP(w, r)
		}
	}))
	d.Cleanup(site.Close)
	ctx, cancel := context.WithTimeout(tab, 3*time.Minute)
	b.ctx = ctx
	messages, done := chromedp.Console(b.ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err != nil {
				return
			} else if m.IsException() || m.Source == "security" {
				d.Errorf("the page: %v", m)
			}
		}
	}()
	d.Cleanup(func() { closeTab(); cancel(); <-done })
	b.do(chromedp.Navigate(site.URL))
	return b
}

// browseAs is browse, signed in to one of the fixture's accounts.
func (d *fixture) browseAs(who string) *browser {
	d.Helper()
	b := d.browse()
	b.signIn(d.tokens[who])
	b.sees("#account", who)
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// until waits for a JavaScript expression to be true, through any reload.
func (b *browser) until(expression string) {
	b.Helper()
	for deadline := time.Now().Add(45 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if ok, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("!!("+expression+")")); ok {
			return
		}
	}
	text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	b.Fatalf("never true: %s\n%s", expression, text)
}

func (b *browser) sees(selector, text string) {
	b.Helper()
	b.until(fmt.Sprintf("(e => e?.checkVisibility() && e.innerText.includes(%q))(document.querySelector(%q))", text, selector))
}

// press works a button or a link by keyboard.
func (b *browser) press(selector string) {
	b.Helper()
	b.until(fmt.Sprintf("(e => (e.focus(), e === document.activeElement))(document.querySelector(%q))", selector))
	b.do(chromedp.KeyEvent("\r"))
}

// refresh has the page poll now, as it does when its tab comes to the front, and saves waiting a second.
func (b *browser) refresh() {
	b.Helper()
	b.server.Expire()
	b.until("document.dispatchEvent(new Event('visibilitychange'))")
}

// lacks checks that an element, which the test has already seen up to date, does not have this text.
func (b *browser) lacks(selector, text string) {
	b.Helper()
	if got := b.text(selector); strings.Contains(got, text) {
		b.Fatalf("%s has %q: %s", selector, text, got)
	}
}

func (b *browser) text(selector string) string {
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[string](fmt.Sprintf("document.querySelector(%q).innerText", selector))))
}

// visit goes to an address within the page, such as "program=BIRCH".
func (b *browser) visit(hash string) {
	b.Helper()
	b.until(fmt.Sprintf("(location.hash = %q, true)", hash))
}

func (b *browser) confirm(reason string) {
	b.Helper()
	b.do(chromedp.SendKeys(css("[name=reason]"), reason))
	b.press("dialog [type=submit]")
}

func (b *browser) signIn(token string) {
	b.Helper()
	b.until("document.activeElement.id === 'token'")
	b.do(chromedp.KeyEvent(token + "\r"))
}

func TestInChromium(t *testing.T) {
	t.Parallel()
	const markup = "<img src=x><b>bold</b>"
	b := newFixture(t).start(smallHouse, unitsTable+markup+","+markup+",ISE,,\n").browse()
	b.attach("idle")
	for _, scene := range []func(*browser, string){enableByKeyboard, killAndSetLimit, planACap, uploadSheet, showRelay, loseConnection, changeAccount} {
		scene(b, markup)
	}
}

func enableByKeyboard(b *browser, markup string) {
	b.signIn("wrong")
	b.sees("#sign-in-error", "the token is wrong")
	b.signIn(b.tokens["ada"])
	b.sees("#health", "Protection is running")
	b.sees("#programs", markup)
	b.orders("ALDER-1", 110)
	b.sees("#held", "orders-simple at 101, over 100 per 3,600 s")

	b.press("#held [data-act=enable]")
	b.sees(".effect", "ALDER-1\nALDER-2")
	b.ask("bob", "commands", object{"op": "kill", "target": "ALDER", "action": "delete-and-block", "reason": "worse"}, 200)
	b.confirm("too late")
	b.sees("dialog [role=alert]", "newer trigger")
	b.do(chromedp.KeyEvent("\x1b"))
	b.sees("#held", "Kill Switch")
	b.press("#held [data-act=enable]")
	b.confirm(markup)
	b.sees("#held", "No unit is blocked")
	b.sees("#trail", "ada: “"+markup+"”")
	b.until("!document.querySelector('main img')")
}

func killAndSetLimit(b *browser, _ string) {
	b.do(chromedp.KeyEvent("/\bbirch")) // unlike a keyboard, chromedp types a key that the page has taken
	b.until("document.querySelectorAll('#programs tbody tr').length === 1")
	b.press("#programs td a")
	b.sees("main h1", "BIRCH")
	b.press("[data-act=limit]")
	b.do(chromedp.SendKeys(css("[name=warn]"), "80"))
	b.sees(".effect", "Will be: 50 per 3,600 s, delete-and-block, warn at 80%")
	b.confirm("asked")
	b.sees(".plots", "warn at 80% (set by an operator)")

	b.orders("BIRCH", 51)
	b.sees("#why", "orders-simple of BIRCH reached 51")
	b.until("document.querySelector('#why .plot .line') && document.querySelector('.plots .line')")
	b.press(".title [data-act=enable]")
	b.confirm("fixed")
	b.sees("main h1", "open")
	b.press(".title [data-act=kill]")
	b.confirm("by phone")
	b.sees("#why", "ada: “by phone”")

	b.press("[data-act=limit]")
	b.until("document.querySelector('[name=seconds]')?.value === '3600'")
	b.do(chromedp.SendKeys(css("[name=seconds]"), kb.End+"\b\b\b\b1.001"))
	b.sees(".effect", "Will be: 50 per 1,001 ms")
	b.confirm("shorter")
	b.sees(".plots", "50 per 1,001 ms")
	b.press("[data-act=limit]")
	b.until("document.querySelector('[name=seconds]')?.value === '1001ms'")
	b.confirm("the same")
}

// choose picks an option of a field in the dialog.
func (b *browser) choose(name, value string) {
	b.Helper()
	b.until(fmt.Sprintf("(e => (e.value = %q, e.dispatchEvent(new Event('input', {bubbles: true}))))(document.querySelector('dialog[open] [name=%s]'))", value, name))
}

func planACap(b *browser, _ string) {
	b.until("!document.querySelector('dialog[open]')")
	b.press("[data-act=limit]")
	b.choose("count", "max-quantity")
	b.until("!document.querySelector('[name=seconds]').checkVisibility()")
	b.choose("limit", "5000")
	b.choose("from", "2099-01-31")
	b.sees(".effect", "Will be: at most 5,000 in one order, from 2099-01-31 00:00:00")
	b.confirm("next year's form")
	b.sees("#planned", "at most 5,000 in one order")
	b.press("[data-act=withdraw]")
	b.sees(".effect", "Withdraws the plan for max-quantity")
	b.confirm("called off")
	b.until("!document.querySelector('#planned')")
}

func uploadSheet(b *browser, _ string) {
	b.press(".brand")
	b.press("[data-act=upload]")
	b.do(chromedp.SetUploadFiles(css("[name=sheet]"), []string{b.write("new.csv", limitsTable+"ALDER,orders-stock,7,1,block\n")}))
	b.sees(".effect", "7/1s block")
	b.sees(".effect", "undoes a set-limit")
	b.confirm("new form")
	b.sees("#toast", "Applied 2 changes")
	b.holds(b.ask("vic", "program?name=ALDER", nil, 200), `"limit":7,`)

	b.do(chromedp.EmulateViewport(380, 800))
	b.until("document.documentElement.scrollWidth <= 380")
}

func showRelay(b *browser, _ string) {
	path := b.write("run/relay.json", `{"version":1,"host":"east","pair":"ise","role":"primary","lag":12,"peers":[{"host":"west"}]}`)
	b.sees("#health", "Alarm: relay-down")
	b.sees("#relay", "12 messages to apply")
	b.holds(b.send(b.request("", "/metrics", nil), 200), "mwrp_relay_lag_messages 12", `mwrp_alarm{alarm="relay-down"} 1`)
	b.equal(os.Remove(path), nil)
}

func loseConnection(b *browser, _ string) {
	func() {
		b.hang.Lock()
		defer b.hang.Unlock()
		b.sees("#health", "Connection lost")
		b.until("document.querySelector('main.frozen') && document.title.includes('LOST')")
	}()
	b.sees("#health", "Protection is running")
	b.daemon.Kill()
	b.sees("#health", "Protection is not running")
}

func changeAccount(b *browser, _ string) {
	b.equal(accounts.Revoke(b.path("accounts.json"), "ada"), nil)
	b.sees("#sign-in-error", "revoked")
	b.signIn(b.tokens["alder"])
	b.sees("#programs", "shared with other members")
	b.until("!/BIRCH|CEDAR|Upload/.test(document.body.textContent)")
}
