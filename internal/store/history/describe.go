package history

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/trail"
)

// This file puts records into words. The results hold users' text, so escape
// them for wherever they go.

// Describe says what a record says, without its number and time.
func Describe(r *record.Record) string { return DescribeEntry(&trail.Entry{Record: r}) }

// DescribeEntry is Describe for a record of a trail, which also says what an upload changed.
func DescribeEntry(e *trail.Entry) string {
	r, text := e.Record, string(e.Kind)
	switch {
	case r.Trigger != nil:
		text = DescribeTrigger(r.Trigger)
	case r.Kind == record.KindPlanned && r.Command != nil:
		text = "planned limit of " + strings.TrimPrefix(describeCommand(r), string(rule.OpSetLimit)+" ")
	case r.Kind == record.KindReverted && r.Command != nil:
		text = describeReverted(r)
	case r.Rejections != nil:
		text = describeRejections(r.Rejections)
	case r.Command != nil:
		text = describeCommand(r) + part(": ", describeUpload(e))
		if r.Kind == record.KindProposal {
			text = "proposal to " + text
		}
	case r.Daemon != nil:
		text += fmt.Sprintf(" of mwrpd %s, process %d", r.Daemon.Version, r.Daemon.PID) + part(", state from ", r.Daemon.From)
	case r.Gap != nil:
		text = "gap: " + audit.GapOf(r).Missing() + part(": ", r.Gap.Cause)
	case r.Role != nil:
		text += " " + r.Role.Name + part(": ", r.Role.Why)
	case r.Alarm != nil:
		text += " " + r.Alarm.Name + part(": ", r.Alarm.Detail)
	case r.Engine != nil && r.Engine.Change == record.Acknowledged:
		text += fmt.Sprintf(" %s acknowledged deletes to %d", r.Engine.Name, r.Engine.Acked)
	case r.Engine != nil:
		text += fmt.Sprintf(" %s %s at event %d", r.Engine.Name, r.Engine.Change, r.Engine.Seq)
	}
	return text + part(" ", DescribeActor(r.By))
}

// part returns text after its lead-in, or nothing if it is empty.
func part(lead, text string) string {
	if text == "" {
		return ""
	}
	return lead + text
}

// DescribeTrigger says what a trigger or a warning was.
func DescribeTrigger(v *record.Trigger) string {
	text := fmt.Sprintf("trigger %d: %s %s", v.ID, v.Action, v.Target)
	switch {
	case v.IsWarning() && v.Value == 0: // a member is not told a count that may hold others' events
		text = fmt.Sprintf("warning: %s %s over %d%% of %s", v.Target, v.Count, v.Warn, PerPeriod(v.Limit))
	case v.IsWarning():
		text = fmt.Sprintf("warning: %s %s at %s, over %d%% of %s", v.Target, v.Count, cli.Number(v.Value), v.Warn, PerPeriod(v.Limit))
	case v.IsKill():
		text += ", manual"
	case v.Value == 0:
		text += fmt.Sprintf(", %s over %s", v.Count, PerPeriod(v.Limit))
	default:
		text += fmt.Sprintf(", %s at %s, over %s", v.Count, cli.Number(v.Value), PerPeriod(v.Limit))
	}
	if v.Shadow {
		text += " (SHADOW)"
	}
	return text + part(", owner ", v.Owner)
}

// describeLimit says what a count's limit is, without its warning level.
func describeLimit(c rule.Count, l rule.Limit) string {
	switch {
	case l == rule.Limit{}:
		return "none"
	case c.IsCap():
		return cli.Number(l.Limit) + " " + l.Action.String()
	}
	return PerPeriod(l) + " " + l.Action.String()
}

// PerPeriod writes a limit with its period: "1,000/5s".
func PerPeriod(l rule.Limit) string { return cli.Number(l.Limit) + "/" + cli.Period(l.Period) }

// DescribeActor says who gave a command and why. It is empty for the daemon's own.
func DescribeActor(by *record.Actor) string {
	if by == nil {
		return ""
	}
	text := "by " + cmp.Or(by.User, fmt.Sprint("uid ", by.UID)) + part(" ", by.Member) + part(" through engine ", by.Engine) +
		part(" for ", by.Account) + part(" on ", by.Host) +
		part(", proposed by ", by.ProposedBy) + part(", requested by ", by.RequestedBy)
	if by.Reason != "" {
		text += fmt.Sprintf(": %q", by.Reason)
	}
	return text
}

func describeCommand(r *record.Record) string {
	c, out := r.Command, cmp.Or(r.Outcome, &rule.Outcome{})
	words := []string{string(c.Op), cmp.Or(out.Target, c.Target)}
	switch c.Op {
	case rule.OpKill, rule.OpImpose:
		words = append(words, c.Limit.Action.String())
	case rule.OpSetLimit, rule.OpPlanLimit, rule.OpWithdraw:
		words = append(words, cmp.Or(out.Count, c.Count.String()), describeChange(r, out))
	case rule.OpSettings:
		words[1] = fmt.Sprintf("%.12s", r.Settings)
	case rule.OpSkew:
		words[1] = time.Duration(c.Skew).String()
	}
	text := strings.TrimSpace(strings.Join(words, " ")) + part(" only ", c.Only)
	if c.KeepCounts {
		text += " keeping counts"
	}
	if c.Until != 0 {
		text += " until " + timeIn(r, c.Until)
	}
	return text + describeHolds(c, out) + part(", owner ", out.Owner) + part(", skipped: ", out.Skipped)
}

// describeHolds says what a kill or an enable did about the kills that its own words do not show.
func describeHolds(c *rule.Command, out *rule.Outcome) string {
	var changed, kept []string
	for _, h := range out.Holds {
		if c.Op != rule.OpEnable || h.Alone && h.Unit != out.Target {
			changed = append(changed, h.Unit)
		}
	}
	for _, h := range out.Kept {
		kept = append(kept, h.Unit)
	}
	if c.Op != rule.OpEnable {
		return part(", holding the already stopped ", cli.Some(changed, maxListed, ", "))
	} else if c.KeepHolds && len(kept) == 0 {
		return ", keeping holds"
	}
	return part(", lifting the kill of ", cli.Some(changed, maxListed, ", ")) + part(", keeping the kill of ", cli.Some(kept, maxListed, ", "))
}

// maxListed bounds a list in a line. A record's JSON has all of it.
const maxListed = 20

func describeUpload(e *trail.Entry) string {
	if e.Unknown != "" {
		return "what it changed is not known: " + e.Unknown
	}
	var changes []string
	for _, c := range e.Changes {
		text := c.Name + " " + cmp.Or(c.Count, "now") + " " + c.Now
		if c.Was != "" {
			text += " (was " + c.Was + ")"
		}
		if !c.Waits.IsZero() {
			text += ", but the temporary limit " + settings.Describe(c.Temporary) + " stays in force until " + cli.Time(c.Waits)
		}
		changes = append(changes, text)
	}
	return cli.Some(changes, maxListed, "; ")
}

func describeReverted(r *record.Record) string {
	c, out := r.Command, cmp.Or(r.Outcome, &rule.Outcome{})
	text := fmt.Sprintf("temporary limit of %s %s ended: back to %s", c.Target, cmp.Or(out.Count, c.Count.String()), describeLimit(c.Count, c.Limit))
	if c.Limit.Warn != 0 {
		text += fmt.Sprintf(" warn %d%%", c.Limit.Warn)
	}
	return text + " (was " + describeLimit(c.Count, out.Was) + ")" + part(", owner ", out.Owner)
}

func describeRejections(r *record.Rejections) string {
	var units []string
	for _, u := range r.Units {
		var reasons []string
		for _, reason := range []struct {
			n     uint64
			words string
		}{{u.Limit, "by a limit"}, {u.Kill, "by a kill"}, {u.Unavailable, "unavailable"}, {u.Price, "by price"}, {u.Other, "for other reasons"}} {
			if reason.n > 0 {
				reasons = append(reasons, cli.Number(reason.n)+" "+reason.words)
			}
		}
		if len(reasons) > 0 {
			units = append(units, fmt.Sprintf("%s of %s (%s)", cli.Plural(u.Orders(), "order"), u.Unit, strings.Join(reasons, ", ")))
		}
		if u.Quotes > 0 {
			units = append(units, cli.Plural(u.Quotes, "quote")+" of "+u.Unit)
		}
	}
	text := "rejected " + cmp.Or(cli.Some(units, maxListed, ", "), "nothing that is known")
	if r.Incomplete {
		text += "; a seat's tallies were damaged, so some rejections are not on record"
	}
	return text
}

// describeChange says what a set-limit, a plan-limit or a withdraw does to its count.
func describeChange(r *record.Record, out *rule.Outcome) string {
	c := r.Command
	var withdrawn []string
	for _, row := range out.Withdrawn {
		withdrawn = append(withdrawn, describeLimit(c.Count, row.Limit)+" from "+timeIn(r, row.From))
	}
	switch {
	case c.Op != rule.OpWithdraw:
	case len(withdrawn) > 0:
		return strings.Join(withdrawn, " and ")
	case c.From != 0:
		return "from " + timeIn(r, c.From)
	default:
		return ""
	}
	text := describeLimit(c.Count, c.Limit)
	if c.Limit.Warn != 0 {
		text += fmt.Sprintf(" warn %d%%", c.Limit.Warn)
	}
	if c.From != 0 {
		text += " from " + timeIn(r, c.From)
	}
	switch {
	case len(withdrawn) > 0:
		text += " (in place of " + describeLimit(c.Count, out.Withdrawn[0].Limit) + ")"
	case !out.Planned && out.Was.Action != 0:
		text += " (was " + describeLimit(c.Count, out.Was) + ")"
	}
	return text
}

// timeIn spells a time in Unix nanoseconds, in a record's zone.
func timeIn(r *record.Record, t int64) string { return cli.Time(time.Unix(0, t).In(r.Time.Location())) }
