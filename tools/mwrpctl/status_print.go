package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

func (v statusView) print(w io.Writer, byNearness, all bool) error {
	v.printDaemon(w)
	printRelay(w, v.Relay)
	v.printBanners(w)
	programs := programNames(v.Status)
	counts, idle := v.countTable(programs, byNearness, all)
	caps, plans := v.capTable(programs), v.planTable(programs)
	if err := printTables(w, v.engineTable(), v.unitTable(byNearness), counts, caps, plans); err != nil {
		return err
	}
	if idle > 0 {
		fmt.Fprintf(w, "\n--all also shows %s with the default limit and no activity today\n", cli.Plural(idle, "count"))
	}
	if len(v.Units)+counts.Len()+caps.Len()+plans.Len() > screenful {
		v.printBanners(w)
	}
	return nil
}

// screenful is how many rows push the banners off the screen, so that they are repeated.
const screenful = 12

func (v statusView) printDaemon(w io.Writer) {
	d := &v.Daemon
	facts := []string{fmt.Sprintf("mwrpd %s, process %d", d.Health, d.PID)}
	if d.CPU >= 0 {
		facts = append(facts, fmt.Sprintf("core %d", d.CPU))
	}
	facts = append(facts, "started "+d.Started.Format(timeInZone))
	if d.EventClock {
		facts = append(facts, "on the events' clock")
	}
	if !d.Journal {
		facts = append(facts, "journal off")
	}
	cli.Printf(w, "%s", strings.Join(facts, ", "))
	at := ""
	if !d.Now.IsZero() {
		at = "at " + d.Now.Format(timeInZone) + ": "
	}
	cli.Printf(w, "%s%s, %s, %s of %s units, pool %s full", at, cli.Plural(d.Events, "event"), cli.Plural(d.Triggers, "trigger"),
		cli.Number(d.Units), cli.Number(d.Capacity), cli.Percent(float64(d.PoolUsed)/float64(max(d.PoolSize, 1))))
	switch v.Modify {
	case rule.ModifyReduce:
		cli.Printf(w, "modify_while_blocked is reduce: a blocked unit may only lower an order's quantity, or cancel it")
	case rule.ModifyNone:
		cli.Printf(w, "modify_while_blocked is none: a blocked unit may only cancel its orders")
	}
	printLatency(w, d)
	printMemory(w, &d.Memory)
}

// printBanners prints what an operator must not overlook.
func (v statusView) printBanners(w io.Writer) {
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	if v.Daemon.Health != status.Serving {
		add("*** THE DAEMON IS %s: nothing is being judged, and this is its last known state ***", strings.ToUpper(string(v.Daemon.Health)))
	}
	if !v.CountsFrom.IsZero() {
		add("*** ORDERS ARE NOT COUNTED until %s: no limit on orders can trigger before then, though executions count ***", v.CountsFrom.Format(timeInZone))
	}
	for _, market := range v.Shadow {
		add("*** SHADOW MODE on %s: limits are not enforced, and only a kill rejects anything ***", market)
	}
	for _, a := range v.Alarms {
		add("ALARM %s since %s: %s", a.Name, a.Since.Format(timeInZone), a.Detail)
	}
	if v.RefusedUnits > 0 {
		add("REFUSED: the orders and quotes of %s that no table lists; --state refused shows which", cli.Plural(v.RefusedUnits, "unit"))
	}
	if l := &v.Daemon.Latency; l.StalledLately {
		add("STALLED at %s: the daemon was held up for longer than max_wait, which is %s", l.LastLongStall.Format(timeInZone), l.MaxWait)
	}
	for _, name := range programNames(v.Status) {
		if until := v.Programs[name].PausedUntil; !until.IsZero() {
			add("PAUSED: %s is not counted until %s", name, until.Format(timeInZone))
		}
	}
	for _, p := range v.Proposals {
		add("PROPOSED by %s (%s); another operator confirms with: %s", cmp.Or(p.By.Account, p.By.User), p.By.Reason, enableLine(&p.Command))
	}
	if len(lines) > 0 {
		fmt.Fprintln(w)
	}
	for _, line := range lines {
		cli.Printf(w, "%s", line)
	}
}

// enableLine returns the command line that gives c, for pasting into a shell.
func enableLine(c *rule.Command) string {
	line := "mwrpctl enable --reason TEXT"
	if c.Only != "" {
		line += " --only " + c.Only
	}
	if c.KeepCounts {
		line += " --keep-counts"
	}
	if c.KeepHolds {
		line += " --keep-holds"
	}
	if strings.HasPrefix(c.Target, "-") {
		line += " --"
	}
	return line + " " + cli.ShellQuote(c.Target)
}

func (v statusView) engineTable() *cli.Table {
	t := cli.NewTable("ENGINE", "PROCESS", ">EVENTS", ">BACKLOG", ">WAITS", ">TIMEOUTS", ">REJECTED", ">ABOVE A CAP", ">UNAVAILABLE",
		">FAILED OPEN", ">MODIFICATIONS REJECTED", ">DUPLICATES", "UNACKNOWLEDGED DELETES")
	for _, e := range v.Engines {
		process := "gone"
		if e.Running {
			process = fmt.Sprint(e.PID)
		} else if e.Unseated {
			process = "gone, no seat"
		}
		duplicates := ifAny(e.Duplicates)
		if e.NotResent != 0 {
			duplicates += fmt.Sprintf(" (%s not resent)", cli.Number(e.NotResent))
		}
		const most = 5
		var deletes []string
		for _, d := range e.Deletes[:min(len(e.Deletes), most)] {
			deletes = append(deletes, fmt.Sprintf("%s (%s)", d.Unit, d.Kind))
		}
		if len(e.Deletes) > most {
			deletes = append(deletes, fmt.Sprintf("%d more", len(e.Deletes)-most))
		}
		t.Row(e.Name, process, cli.Number(e.Events), cli.Number(e.Backlog), cli.Number(e.Waits), cli.Number(e.Timeouts), cli.Number(orders(e.Rejected)),
			ifAny(e.Capped), ifAny(e.Rejected.Unavailable), ifAny(e.FailedOpen), ifAny(e.RejectedModifications), duplicates, strings.Join(deletes, ", "))
	}
	return t
}

func ifAny(n uint64) string { return unless(cli.Number(n), "0") }

func orders(r status.Rejected) uint64 { return r.Limit + r.Kill + r.Unavailable + r.Price }

func (v statusView) unitTable(byNearness bool) *cli.Table {
	units := slices.SortedFunc(maps.Values(v.Units), func(a, b *status.Unit) int {
		return cmp.Or(nearer(byNearness, programOf(v.Status, a).Share, programOf(v.Status, b).Share), cmp.Compare(a.Name, b.Name))
	})
	t := cli.NewTable("UNIT", "MEMBER", "MARKET", "GROUP", "STATE", ">REJECTED", "SINCE", "WHY", "NOTE")
	for _, u := range units {
		member, state := u.Member, describeState(u.Standing(), u.Quotes)
		if !u.Listed {
			member = "(unlisted)"
		}
		if s := u.Shadow; s != nil && (s.State > u.State || s.Quotes != "open") {
			state += " (SHADOW: " + describeState(s.State.String(), s.Quotes) + ")"
		} else if s != nil {
			state += " (SHADOW)"
		}
		var since time.Time
		var why []string
		for _, c := range []*rule.Cause{u.Cause, u.QuotesCause} {
			if c != nil {
				since, why = cmp.Or(since, c.Time), append(why, describeCause(c))
			}
		}
		t.Row(u.Name, member, u.Market, unless(u.Program, u.Name), state, cli.Number(orders(u.Rejected)),
			cli.Time(since.Truncate(time.Millisecond)), notes(append(why, describeLaterHold(u), v.describeStray(u))...),
			notes(append(describeCancels(u.Cancels), describeUnstated(u.Unstated))...))
	}
	return t
}

// describeLaterHold tells of a kill that the unit's causes do not show, because it raised nothing or has been overtaken.
func describeLaterHold(u *status.Unit) string {
	shows := func(c *rule.Cause) bool { return c != nil && c.Count == rule.Manual }
	if h := u.Hold; h != nil && (h.Action != 0 && !shows(u.Cause) || h.Quotes && !shows(u.QuotesCause)) {
		return "held by a kill: " + describeHold(h)
	}
	return ""
}

func describeCancels(cancels []status.Cancel) (texts []string) {
	for _, c := range cancels {
		what := map[string]string{"all": "orders", "day": "Day orders"}[c.Kind]
		what = cmp.Or(what, c.Kind)
		switch {
		case c.Pending && len(c.Engines) == 0:
			texts = append(texts, fmt.Sprintf("CANCEL of %s PENDING: no engine has had the request", what))
		case c.Pending:
			texts = append(texts, fmt.Sprintf("CANCEL of %s PENDING on %s", what, strings.Join(c.Engines, ", ")))
		case c.Done.IsZero():
			texts = append(texts, what+" cancelled")
		default:
			texts = append(texts, fmt.Sprintf("%s cancelled at %s", what, c.Done.Format(time.TimeOnly)))
		}
	}
	return texts
}

// describeStray says nothing where the exchange takes unlisted units as they come, since then all may be stray.
func (v statusView) describeStray(u *status.Unit) string {
	switch {
	case u.Refused:
		return "no table lists it, so its orders and quotes are refused"
	case u.Stray && v.Unlisted != rule.UnlistedDefaults:
		return "no table lists it, so it has the default limits"
	}
	return ""
}

func describeUnstated(u status.Unstated) string {
	var orders, fills string
	if u.Orders > 0 {
		orders = cli.Plural(u.Orders, "order") + " stated no size, and so escaped its caps"
	}
	if u.Fills > 0 {
		fills = cli.Plural(u.Fills, "fill") + " stated no value, and so added no notional"
	}
	return notes(orders, fills)
}

func describeState(state, quotes string) string {
	if quotes != "open" {
		return fmt.Sprintf("%s, quotes %s", state, quotes)
	}
	return state
}

func describeCause(c *rule.Cause) string {
	if c.Count == rule.Manual {
		return fmt.Sprintf("trigger %d: kill", c.Trigger)
	}
	return fmt.Sprintf("trigger %d: %s %s > %s/%s", c.Trigger, c.Count, cli.Number(c.Value), cli.Number(c.Limit.Limit), cli.Period(c.Period))
}
