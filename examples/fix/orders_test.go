package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestAnOrdersLife(t *testing.T) {
	r := newRig(t, patient, "")
	x := r.exchange("a", "A", "B")
	a, b := r.logOn(x, "A"), r.logOn(x, "B")
	a.ask("D", "11=1|54=2|38=10|44=1.10|59=1|"+series, "35=8|11=1|150=0|39=0|151=10|14=0|6=0|44=1.1|54=2|55=XYZ-C50")
	b.ask("D", "11=1|54=1|38=1|44=9|55=OTHER|40=2", "150=0")
	b.ask("D", "11=2|54=1|38=1.00|44=1.2000|"+series, "11=2|150=0", "11=2|150=F|39=2|32=1|31=1.1|151=0")
	a.next("11=1|150=F|39=1|32=1|151=9|14=1")

	b.ask("D", "11=3|54=1|38=2|44=1|"+series, "150=0")
	a.ask("G", "11=2|41=1|54=2|38=8|44=1.10|"+series, "11=2|41=1|150=5|39=1|38=8|151=7")
	a.ask("G", "11=3|41=2|54=2|38=8|44=.99|"+series, "11=3|41=2|150=5|44=0.99", "11=3|150=F|32=2|31=1|151=5|14=3|6=1.033333")
	b.next("11=3|150=F")
	a.ask("G", "11=4|41=3|54=2|38=3|44=1|"+series, "35=9|11=4|41=3|434=2|102=0|39=1")
	a.ask("G", "11=5|41=3|54=1|38=8|44=1|"+series, "35=9|102=99")
	a.ask("G", "11=6|41=3|54=2|38=8|44=1|59=0|"+series, "35=9|102=99")
	a.ask("AC", "11=7|41=3|54=2|38=8|44=1|"+spread, "35=9|102=99")

	a.ask("D", "11=3|54=2|38=1|44=5|"+series, "150=8|103=6|39=1|151=5")
	a.ask("D", "11=4|54=2|38=1|44=5|"+series, "150=8|103=6|39=8|151=0")
	a.ask("F", "11=1|41=3", "35=9|434=1|102=6")
	a.ask("F", "11=8|41=nothing", "35=9|102=1|37=NONE|39=8")
	a.ask("D", "11=mine|54=2|38=1|44=5|"+series, "150=0")
	b.ask("F", "11=4|41=mine", "35=9|102=1")
	b.ask("G", "11=5|41=mine|54=2|38=9|44=5|"+series, "35=9|102=1")
	a.ask("F", "11=9|41=3", "35=8|11=9|41=3|150=4|39=4|151=0|14=3")
	a.ask("F", "11=10|41=9", "35=9|102=0|39=4")
}

func TestStrategies(t *testing.T) {
	r := newRig(t, patient, "A,contracts-complex,11,day,block,\nB,orders-stock,0,day,block,")
	x := r.exchange("a", "A", "B")
	a, b := r.logOn(x, "A"), r.logOn(x, "B")
	a.ask("AB", "11=1|54=2|38=9|44=0.10|"+spread, "150=0|442=3")
	a.ask("AC", "11=2|41=1|54=2|38=9|44=-0.25|"+spread, "150=5|44=-0.25")
	b.ask("AB", "11=1|54=1|38=4|44=0|"+strings.Replace(spread, "623=2", "623=3", 1), "150=0")
	b.ask("AB", "11=2|54=1|38=4|44=0|555=2|600=XYZ-C55|610=201608|612=55|623=2|624=2|600=XYZ-C50|610=201608|612=50|623=1|624=1|40=2", "150=0", "150=F|442=3|32=4|31=-0.25")
	a.hear("148=blocked|58=contracts-complex is at 12, and its limit is 11 a day (trigger 1)")
	b.ask("AB", "11=3|54=1|38=1|44=50|555=2|600=XYZ|609=CS|623=100|624=1|600=XYZ-C55|623=1|624=2|40=2", "150=0")
	b.hear("148=blocked|58=orders-stock is at 1, and its limit is 0 a day (trigger 2)")

	triggers, err := r.Replay()
	if err != nil || len(triggers) != 2 || triggers[0].Count != "contracts-complex" || triggers[0].Value != 12 || triggers[1].Count != "orders-stock" {
		t.Errorf("the replay found %v, %v", triggers, err)
	}
}

func TestBadFieldsAreRejectedAndNotCounted(t *testing.T) {
	r := newRig(t, patient, "A,orders-simple,0,day,block,\nA,orders-complex,0,day,block,")
	a := r.logOn(r.exchange("a", "A"), "A")
	const single, multileg = "11=1|54=1|38=1|44=1|59=0|" + series, "11=1|54=1|38=1|44=1|" + spread
	for _, c := range []struct{ kind, good, bad, answer string }{
		{"D", "11=1|", "", "371=11|373=1"},
		{"D", "11=1", "11=", "371=11|373=4"},
		{"D", "11=1", "11=" + strings.Repeat("x", 65), "371=11|373=5"},
		{"D", "54=1", "54=5", "371=54|373=5"},
		{"D", "38=1|", "", "371=38|373=1"},
		{"D", "38=1", "38=0", "371=38|373=5"},
		{"D", "38=1", "38=-1", "371=38|373=5"},
		{"D", "38=1", "38=1.5", "371=38|373=5"},
		{"D", "38=1", "38=18446744073709551617", "371=38|373=5"},
		{"D", "44=1|", "", "371=44|373=1"},
		{"D", "44=1", "44=0", "371=44|373=5"},
		{"D", "44=1", "44=-1", "371=44|373=5"},
		{"D", "44=1", "44=1.001", "371=44|373=5"},
		{"D", "44=1", "44=NaN", "371=44|373=5"},
		{"D", "44=1", "44=92233720368547758.08", "371=44|373=5"},
		{"D", "40=2", "40=1", "371=40|373=5"},
		{"D", "59=0", "59=3", "371=59|373=5"},
		{"D", "55=XYZ-C50|", "", "371=55|373=1"},
		{"AB", legs + "|", "", "371=555|373=1"},
		{"AB", "555=2", "555=", "371=555|373=4"},
		{"AB", "555=2", "555=3", "371=555|373=15"},
		{"AB", legs, "555=11" + strings.Repeat("|600=X|623=1|624=1", 11), "371=555|373=5"},
		{"AB", "623=2", "623=4294967295", "371=623|373=5"},
		{"AB", "|624=2", "", "371=624|373=1"},
		{"G", "", "", "371=41|373=1"},
		{"F", "", "", "371=41|373=1"},
		{"q", "", "", "371=530|373=1"},
	} {
		body := single
		if c.kind == "AB" {
			body = multileg
		}
		a.ask(c.kind, strings.Replace(body, c.good, c.bad, 1), "35=3|"+c.answer)
	}
	a.ask("H", single, "35=j|380=3")
	a.ask("q", "11=k|530=1", "35=r|531=0|532=0")

	// The limits are 0, so this order gets in only if it is the first that counts. It is also the largest.
	a.ask("AB", "11=1|54=1|38=99999|44=-99999.99|40=2|555=10"+strings.Repeat("|600=X|623=999|624=1", 10), "150=0|44=-99999.99")
	a.ask("D", "11=2|54=1|38=1|44=1|"+series, "150=8|103=3|58=blocked: orders-complex is at 1, and its limit is 0 a day (trigger 1)")
}

func TestEachVerdictHasItsReason(t *testing.T) {
	r := newRig(t, patient+"price_protection.amount = 100\nunlisted_units = 'refuse'\nmodify_while_blocked = 'reduce'",
		"A,max-quantity,50,,,\nA,max-notional,100000,,,\nA,orders-simple,2,day,delete-day-and-block,")
	x := r.exchange("a", "A", "STRANGER")
	a := r.logOn(x, "A")
	a.ask("D", "11=1|54=2|38=51|44=0.01|"+series, "150=8|39=8|103=3|58=above the cap: max-quantity is 50")
	a.ask("AB", "11=2|54=2|38=17|44=0.01|"+spread, "103=3|58=above the cap: max-quantity is 50")
	a.ask("D", "11=3|54=2|38=10|44=1.01|"+series, "103=3|58=above the cap: max-notional is 100000 cents")
	a.ask("D", "11=gtc|54=2|38=10|44=1|59=1|"+series, "150=0")
	a.ask("G", "11=4|41=gtc|54=2|38=51|44=1|"+series, "35=9|102=2|58=above the cap: max-quantity is 50")
	a.ask("D", "11=5|54=1|38=1|44=2.01|"+series, "103=99|58=the price is too far through the other side of the book")

	const cause = "orders-simple is at 3, and its limit is 2 a day (trigger 1)"
	a.ask("D", "11=6|54=2|38=1|44=1|59=1|"+series, "150=0")
	a.ask("D", "11=day|54=2|38=1|44=1|"+series, "150=0", "11=day|150=4|39=4|378=8|58=deleted: "+cause)
	a.hear("148=blocked and Day orders deleted|58=" + cause)
	a.ask("G", "11=7|41=gtc|54=2|38=10|44=0.99|"+series, "35=9|102=2|58=blocked: "+cause)
	a.ask("G", "11=8|41=gtc|54=2|38=9|44=1|"+series, "150=5")
	a.ask("F", "11=9|41=8", "150=4")

	stranger := r.logOn(x, "STRANGER")
	stranger.ask("D", "11=1|54=2|38=1|44=1|"+series, "150=8|103=15|58="+unlisted)
}

func TestWithoutADaemon(t *testing.T) {
	r := newRig(t, patient, "A,orders-simple,1,day,block,\nB,orders-simple,9,day,block,")
	x := r.exchange("a", "A", "B", "NEW")
	a, b := r.logOn(x, "A"), r.logOn(x, "B")
	// The wait is shortened only now, so that a busy host could not fail the start.
	r.Daemon.Kill()
	config := filepath.Join(r.Dir, "exchange.toml")
	testenv.Must(t, os.WriteFile(config, []byte(strings.Replace(r.read(config), patient, "max_wait = '1ms'\n", 1)), 0o600))
	testenv.Must(t, r.StartDaemon())
	r.Daemon.Kill()
	waiting := r.dial(x, "NEW")
	waiting.ask("A", "98=0|108=3600")

	a.ask("D", "11=1|54=2|38=1|44=1|"+series, "150=0")
	a.ask("D", "11=2|54=2|38=1|44=1|"+series, "150=0")
	a.ask("D", "11=3|54=2|38=1|44=1|"+series, "150=8|103=99|58=the risk check is unavailable: try again with a new ClOrdID")
	b.ask("D", "11=1|54=2|38=1|44=1|"+series, "150=0")
	b.ask("q", "11=2|530=7", "11=1|150=4|58=deleted: the Kill Switch was used", "35=r|531=7|58=the Kill Switch is in force on this engine, and the others will follow")
	b.ask("D", "11=3|54=2|38=1|44=1|"+series, "150=8|103=0")

	testenv.Must(t, r.StartDaemon())
	a.hear("148=blocked")
	b.hear("148=blocked and deleted")
	// On a slow host the logon may have run out of patience first.
	if msg := waiting.hear("49=EXCHANGE"); !msg.Has("35=A") && !strings.HasPrefix(msg.Get(58), "the unit cannot be looked up") {
		t.Errorf("the new member got %s", msg)
	}
}
