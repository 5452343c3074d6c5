package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Warnings lists what is allowed but probably not meant. known names the units
// that a daemon has, which settings never remove.
func Warnings(s *rule.Settings, known []string) []string {
	x, limited := newIndex(s), map[string]bool{}
	for _, l := range s.Limits {
		limited[rule.Fold(l.Target)] = true
	}
	strayFate := fateOfStrays(&s.Policy)
	var bare, unlisted, stray []string
	for name, units := range x.groups {
		if !limited[name] {
			bare = append(bare, units[0].Group)
		}
	}
	for _, name := range known {
		switch _, listed := x.units[rule.Fold(name)]; {
		case listed:
		case strayFate != "" && !limited[rule.Fold(name)]:
			stray = append(stray, name)
		case len(s.Units) > 0:
			unlisted = append(unlisted, name)
		}
	}
	warnings := []string{}
	if len(bare) > 0 {
		warnings = append(warnings, "groups with no limits of their own, whose units share one default: "+list(bare))
	}
	if len(unlisted) > 0 {
		warnings = append(warnings, "units that the daemon knows but the table does not list, which stand alone on ISE: "+list(unlisted))
	}
	if len(stray) > 0 {
		warnings = append(warnings, fmt.Sprintf("unlisted_units is %q, so %s these units, which the daemon knows but no table lists: %s", s.Policy.Unlisted, strayFate, list(stray)))
	} else if strayFate != "" && len(s.Units)+len(s.Limits) == 0 {
		warnings = append(warnings, fmt.Sprintf("unlisted_units is %q and no table lists any unit, so %s every unit", s.Policy.Unlisted, strayFate))
	}
	warnings = append(warnings, unboundedOnMercury(s)...)
	for m, shadow := range s.Policy.Shadow {
		if shadow {
			warnings = append(warnings, fmt.Sprintf("%s is in shadow mode: only a kill rejects its orders", rule.Market(m)))
		}
	}
	return warnings
}

// unboundedOnMercury warns of a highest limit that seems to cover Mercury's units, and does not.
func unboundedOnMercury(s *rule.Settings) (warnings []string) {
	if !slices.ContainsFunc(s.Units, func(u rule.UnitRow) bool { return u.Market == rule.Mercury }) {
		return nil
	}
	for c, most := range s.Policy.Highest {
		if total := rule.Count(c).NameOn(rule.Mercury); most != 0 && s.Policy.Highest[total] == 0 {
			warnings = append(warnings, fmt.Sprintf("highest.%s does not bound Mercury's units: set highest.%s too", rule.Count(c), total))
		}
	}
	return warnings
}

// fateOfStrays begins a sentence on what befalls units that no table names. It is empty if they just trade.
func fateOfStrays(p *rule.Policy) string {
	switch {
	case p.Unlisted == rule.UnlistedDefaults:
		return ""
	case p.Unlisted == rule.UnlistedRefuse && !p.Shadow[rule.ISE]:
		return "orders and quotes will be REJECTED for"
	}
	return "an alarm will be raised for"
}

func list(names []string) string {
	const most = 20
	slices.Sort(names)
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
