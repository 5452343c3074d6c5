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
	var bare, unlisted []string
	for name, units := range x.groups {
		if !limited[name] {
			bare = append(bare, units[0].Group)
		}
	}
	for _, name := range known {
		if _, listed := x.units[rule.Fold(name)]; !listed && len(s.Units) > 0 {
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
	for m, shadow := range s.Policy.Shadow {
		if shadow {
			warnings = append(warnings, fmt.Sprintf("%s is in shadow mode: only a kill rejects its orders", rule.Market(m)))
		}
	}
	return warnings
}

func list(names []string) string {
	const most = 20
	slices.Sort(names)
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
