package history

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file puts records into words. The results hold users' text, so escape
// them for wherever they go.

// Describe says what a record says, without its number and time.
func Describe(r *record.Record) string {
	text := string(r.Kind)
	switch {
	case r.Trigger != nil:
		text = DescribeTrigger(r.Trigger)
	case r.Command != nil:
		text = describeCommand(r)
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
	case v.IsWarning():
		text = fmt.Sprintf("warning: %s %s at %s, over %d%% of %s", v.Target, v.Count, cli.Number(v.Value), v.Warn, perPeriod(v.Limit))
	case v.IsKill():
		text += ", manual"
	default:
		text += fmt.Sprintf(", %s at %s, over %s", v.Count, cli.Number(v.Value), perPeriod(v.Limit))
	}
	if v.Shadow {
		text += " (SHADOW)"
	}
	return text + part(", owner ", v.Owner)
}

func perPeriod(l rule.Limit) string { return cli.Number(l.Limit) + "/" + cli.Period(l.Period) }

// DescribeActor says who gave a command and why. It is empty for the daemon's own.
func DescribeActor(by *record.Actor) string {
	if by == nil {
		return ""
	}
	text := "by " + cmp.Or(by.User, fmt.Sprint("uid ", by.UID)) + part(" for ", by.Account) + part(" on ", by.Host) +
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
	case rule.OpSetLimit:
		words = append(words, cmp.Or(out.Count, c.Count.String()), perPeriod(c.Limit), c.Limit.Action.String())
		if c.Limit.Warn != 0 {
			words = append(words, fmt.Sprintf("warn %d%%", c.Limit.Warn))
		}
		if out.Was.Action != 0 {
			words = append(words, fmt.Sprintf("(was %s %s)", perPeriod(out.Was), out.Was.Action))
		}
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
		text += " until " + cli.Time(time.Unix(0, c.Until).In(r.Time.Location()))
	}
	return text + part(", owner ", out.Owner)
}
