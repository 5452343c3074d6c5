package settings

import (
	"fmt"
	"os"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// Files names what is to replace the settings in force. An empty path leaves
// that part as it is.
type Files struct {
	Config, Units, Limits string
	// Member, if set, says that the tables hold this member's rows only, and that
	// the other members' stay.
	Member string
}

// Next returns the settings that would be in force after f.
func Next(inForce *rule.Settings, f Files, warn func(string)) (*rule.Settings, error) {
	next := *inForce
	if f.Config != "" {
		cfg, err := config.Load(f.Config)
		if err != nil {
			return nil, err
		}
		next.Policy = cfg.Policy
	}
	if f.Units != "" {
		read, err := tables.Load(next.Policy, f.Units, "", warn)
		if err != nil {
			return nil, err
		}
		next.Units, err = ReplaceUnits(inForce, read.Units, f.Member)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Units, err)
		}
		before, after := newIndex(inForce), newIndex(&next)
		next.Limits = slices.DeleteFunc(slices.Clone(next.Limits), func(l rule.LimitRow) bool { return !after.admits(l.Target, l.Count, before) })
	}
	if f.Limits != "" {
		src, err := open(f.Limits)
		if err != nil {
			return nil, err
		}
		defer src.Close()
		rows, err := tables.LoadLimits(next.Policy, next.Units, len(next.Units) > 0, src.Name(), src, warn)
		if err != nil {
			return nil, err
		}
		next.Limits, err = ReplaceLimits(&next, rows, f.Member)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Limits, err)
		}
	}
	if err := Check(&next); err != nil {
		return nil, err
	}
	return &next, nil
}

// Check reports why the rule would refuse s, whatever the daemon's state and
// capacity. Parts that are each valid may still not fit together.
func Check(s *rule.Settings) error {
	m, err := rule.New(rule.Capacity{Units: len(s.Units) + len(s.Limits) + 1, PoolBytes: rule.MinPoolBytes}, s.Policy, zone.Load)
	if err == nil {
		_, err = m.Preview(&rule.Command{Op: rule.OpSettings, Settings: s})
	}
	return err
}

func open(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

// ReplaceUnits returns the units of s with rows in place of a member's, or of all if member is empty.
func ReplaceUnits(s *rule.Settings, rows []rule.UnitRow, member string) ([]rule.UnitRow, error) {
	if member == "" {
		return rows, nil
	}
	own := func(u rule.UnitRow) bool { return rule.Fold(u.Member) == rule.Fold(member) }
	x := newIndex(s)
	for _, u := range rows {
		if was, listed := x.units[rule.Fold(u.Unit)]; !own(u) || listed && !own(was) {
			return nil, fmt.Errorf("unit %q does not belong to member %q", u.Unit, member)
		}
	}
	return append(slices.DeleteFunc(slices.Clone(s.Units), own), rows...), nil
}

// ReplaceLimits returns the limits of s with rows in place of a member's, or of all if member is empty.
func ReplaceLimits(s *rule.Settings, rows []rule.LimitRow, member string) ([]rule.LimitRow, error) {
	if member == "" {
		return rows, nil
	}
	if err := CheckMember(s, member); err != nil {
		return nil, err
	}
	x := newIndex(s)
	own := func(l rule.LimitRow) bool { return x.belongs(l.Target, member) }
	for _, l := range rows {
		if !own(l) {
			return nil, fmt.Errorf("%q does not belong to member %q", l.Target, member)
		}
	}
	return append(slices.DeleteFunc(slices.Clone(s.Limits), own), rows...), nil
}

// CheckMember reports a name that is neither a member nor the owner of a group.
func CheckMember(s *rule.Settings, member string) error {
	var firms []string
	for _, u := range s.Units {
		if name := rule.Fold(member); name == rule.Fold(u.Member) || name == rule.Fold(u.Owner) {
			return nil
		}
		firms = append(firms, u.Member)
	}
	if near := rule.Nearest(member, firms); near != "" {
		return fmt.Errorf("no member is named %q; did you mean %q?", member, near)
	}
	return fmt.Errorf("no member is named %q", member)
}
