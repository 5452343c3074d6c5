package relay

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file is how hosts tell whether they have the same settings.

// ownSettings are this host's settings at one moment.
type ownSettings struct {
	rule.Settings
	planned      []rule.LimitRow // in order of time
	fingerprints map[int]string  // by the number of plans that have taken effect since
}

func newOwnSettings(s rule.Settings) *ownSettings {
	_, planned := rule.AsOf(s.Limits, 0)
	return &ownSettings{s, planned, map[int]string{}}
}

// nextPlan returns when the next planned limit takes effect, or 0.
func (s *ownSettings) nextPlan() int64 {
	if len(s.planned) == 0 {
		return 0
	}
	return s.planned[0].From
}

// fingerprintAt returns the fingerprint that the settings will have once the plans up to a time have taken effect.
func (s *ownSettings) fingerprintAt(t int64) string {
	due := 0
	for due < len(s.planned) && s.planned[due].From <= t {
		due++
	}
	if s.fingerprints[due] == "" {
		then := s.Settings
		inForce, planned := rule.AsOf(s.Limits, t)
		for i := range inForce {
			inForce[i].From = 0
		}
		then.Limits = slices.Concat(inForce, planned)
		s.fingerprints[due] = fingerprint(then)
	}
	return s.fingerprints[due]
}

// match reports whether a peer has these settings, as far as this host can tell. Two daemons never carry
// out a plan at the same moment. The one that is behind can work out what the other has, so it compares for both.
func (s *ownSettings) match(peer *heartbeat, now int64) bool {
	if peer.NextPlan != 0 && peer.NextPlan <= now && (s.nextPlan() == 0 || peer.NextPlan < s.nextPlan()) {
		return true
	}
	reached := int64(math.MaxInt64)
	if peer.NextPlan != 0 {
		reached = peer.NextPlan - 1
	}
	return peer.Settings == s.fingerprintAt(0) || peer.Settings == s.fingerprintAt(min(reached, peer.Time))
}

// fingerprint identifies settings, whatever the order of their rows and whenever they were set.
// Its text is the first release's, and only what that release lacks adds to it.
func fingerprint(s rule.Settings) string {
	p := &s.Policy
	var defaults []string
	for _, l := range p.Defaults {
		defaults = append(defaults, spellLimit(l))
	}
	rows := []string{fmt.Sprintf("{%s %v [%s] %s %s %v %v}%s",
		p.TimeZone, p.CountOrdersFrom, strings.Join(defaults, " "), spellPeriod(p.MinPeriod), spellPeriod(p.MaxPeriod), p.Shadow, p.Strict, wire.AddedPolicy(p))}
	for _, u := range s.Units {
		rows = append(rows, rule.Fold(fmt.Sprintf("%q", u)))
	}
	for _, l := range s.Limits {
		row := fmt.Sprintf("%q %v %s", rule.Fold(l.Target), l.Count, spellLimit(l.Limit))
		if l.From != 0 {
			row += fmt.Sprint(" from ", l.From)
		}
		rows = append(rows, row)
	}
	slices.Sort(rows)
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, rows)))
}

func spellLimit(l rule.Limit) string {
	return fmt.Sprintf("{%d %s %v %d 0}", l.Limit, spellPeriod(l.Period), l.Action, l.Warn)
}

func spellPeriod(p rule.Period) string {
	if p == rule.Day {
		return "0"
	}
	return p.String()
}
