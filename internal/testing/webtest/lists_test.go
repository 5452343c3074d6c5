package webtest

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// These tests work the front page's lists: searching, filtering, and aiming at a row while they change.

func TestSearch(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, unitsTable+"SG-1,Société  Générale,ISE,,\nØST,Straße Møller,ISE,,\n")
	for q, want := range map[string]string{
		"oak": "[POOL]", "societe generale": "[SG-1]", " SOCIÉTÉ\u00a0  Ge\u0301n": "[SG-1]", "strasse moller": "[ØST]", "øst": "[ØST]", "birch alder": "[]",
	} {
		d.equal(d.names("vic", "programs?q="+url.QueryEscape(q)), want)
	}
	d.equal(d.names("vic", "units?q=oak"), "[ALDER-3 CEDAR]")
	d.ask("vic", "programs?state=odd", nil, 400)
	d.ask("vic", "units?"+strings.Repeat("name=x&", 501), nil, 400)

	// A key comes during every request, so a page that dropped the answers to older searches would never show one.
	b := d.browseAs("vic")
	b.meddle.Store(new(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/api/v1/status" {
			_, _ = chromedp.Run(b.ctx, chromedp.Evaluate[bool]("(e => (e.value += ' ', e.dispatchEvent(new Event('input'))))(document.querySelector('#search'))"))
		}
		return false
	}))
	b.until("document.querySelector('#search').value = 'societe'")
	b.until("document.querySelectorAll('#programs tbody tr').length === 1")
	b.sees("#programs", "SG-1")
	b.meddle.Store(nil)
}

// middle returns where an element is on the screen.
func (b *browser) middle(selector string) (x, y float64) {
	at := must(chromedp.Run(b.ctx, chromedp.Evaluate[[2]float64](
		fmt.Sprintf("(r => [r.x + r.width / 2, r.y + r.height / 2])(document.querySelector(%q).getBoundingClientRect())", selector))))
	return at[0], at[1]
}

func (b *browser) rows(card string) []string {
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[[]string](fmt.Sprintf("[...document.querySelectorAll('%s tbody tr')].map(row => row.dataset.key)", card))))
}

func TestRowsKeepTheirPlace(t *testing.T) {
	t.Parallel()
	units, more := []byte(unitsTable), 9995
	if testing.Short() {
		more = 95
	}
	for i := range more {
		units = fmt.Appendf(units, "U%04d,Firm %03d,ISE,,\n", i, i/10)
	}
	d := newFixture(t).start("[capacity]\nunits = 10000\npool = \"40MiB\"\n", string(units))
	d.attach("idle")
	d.orders("BIRCH", 45)
	blocked := 0
	blockMore := func(n int) {
		for range n {
			kill := rule.Command{Op: rule.OpKill, Target: fmt.Sprintf("U%04d", blocked), Limit: rule.Limit{Action: rule.Block}}
			must(control.Call(d.path("run"), control.Request{Op: control.Do, Command: kill, Reason: "test"}))
			blocked++
		}
	}
	blockMore(10)
	d.server.Expire()
	b := d.browseAs("ada")
	const aim = "#held [data-key=U0005] [data-act=enable]"
	b.sees(aim, "Enable")
	before := b.rows("#held")
	x, y := b.middle(aim)
	b.do(chromedp.MouseEvent("mouseMoved", x, y))

	// A whole page of newer blocks arrives, and one of the rows is enabled by a colleague.
	blockMore(10)
	d.enableAfter("U0001", 2)
	b.refresh()
	b.sees("#held .head", "19\n▲ held still, 10 not shown")
	b.sees("#held [data-key=U0001]", "open")
	d.equal(b.rows("#held"), before)
	b.until(fmt.Sprintf("document.elementFromPoint(%v, %v).closest('tr').dataset.key === 'U0005'", x, y))

	b.do(chromedp.MouseEvent("mouseMoved", 0, 0))
	b.refresh()
	b.sees("#held tbody tr", "U0019")

	const focused = "#held [data-key=U0010] [data-act=enable]"
	b.do(chromedp.KeyEvent("\t"))
	b.until(fmt.Sprintf("(e => (e.focus(), e.matches(':focus-visible')))(document.querySelector(%q))", focused))
	blockMore(1)
	b.refresh()
	b.sees("#held .head", "held still, 1 not shown")
	b.until(fmt.Sprintf("document.activeElement.matches(%q)", focused))
	d.enableAfter("U0010", 11)
	b.refresh()
	b.until("document.activeElement.id === 'held'") // and not the Kill beside it, or another unit's Enable

	// A finger does not hover. It lands at the very moment that a new row takes the top place.
	b.sees("#held tbody tr", "U0020")
	b.until("(scrollTo(0, 0), true)") // or the browser keeps the rows in place by scrolling
	b.until(`new MutationObserver((_, observer) => {
		const button = document.querySelector('#held [data-key=U0021] [data-act=enable]');
		if (!button) return;
		observer.disconnect();
		button.dispatchEvent(new MouseEvent('click', {bubbles: true, detail: 1}));
	}).observe(document.querySelector('#held'), {childList: true, subtree: true}) ?? true`)
	blockMore(1)
	b.refresh()
	b.sees("#toast", "The rows moved")
	b.until("!document.querySelector('dialog[open]')")

	// A touch anywhere in the card holds its list. It is repeated, for a slow machine might outlast one.
	b.until(`window.finger = (touch => (touch(), setInterval(touch, 100)))(() =>
		document.querySelector('#held .head').dispatchEvent(new PointerEvent('pointerdown', {bubbles: true, pointerType: 'touch'})))`)
	blockMore(1)
	b.refresh()
	b.sees("#held .head", "held still, 1 not shown")
	b.sees("#held tbody tr", "U0021")
	b.until("(clearInterval(finger), true)")

	b.press("[data-filter=near]")
	b.sees("#programs h2", "Programs near a limit")
	d.equal(b.rows("#programs"), "[BIRCH]")
	b.until("!document.querySelector('#held') && document.activeElement.ariaPressed === 'true'")
	b.press("[data-filter=stopped]")
	b.sees("#programs .head", "Blocked programs\n21")
	d.equal(len(b.rows("#held")), 21)

	for i := range 12 {
		d.pause(fmt.Sprintf("U%04d", i))
	}
	b.refresh()
	b.until(`/for U0000 until .*U0009 until [:\d]+ and 2 more/.test(document.querySelector('#health').innerText)`)
}

func TestLongNamesOnAPhone(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("W", 127)
	d := newFixture(t).start(smallHouse, unitsTable+fmt.Sprintf("%s,%[1]s,ISE,G%s,\n", long, long[1:]))
	d.attach("idle")
	d.killWith(long, "delete-and-block")
	d.killWith("BIRCH", "block")
	b := d.browseAs("ada")
	b.do(chromedp.EmulateViewport(375, 700))
	const fits = "document.documentElement.scrollWidth <= 375 && [...document.querySelectorAll('main .scroll')].every(e => e.scrollWidth <= e.clientWidth)"
	b.sees("#held", long)
	b.until(fits)
	b.visit("program=" + long)
	b.sees("#why", "The Kill Switch was used")
	b.until(fits)
}
