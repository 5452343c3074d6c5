package settings

import (
	"fmt"
	"io"
	"maps"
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

// A Draft is the settings that would be in force after some files. It remembers
// what those held, because whatever they leave out is reset.
type Draft struct {
	rule.Settings
	inForce *rule.Settings
	member  string
	config  *configFile
	tables  []tableFile
}

// NewDraft returns a draft that changes nothing yet. member is as in Files.
func NewDraft(inForce *rule.Settings, member string) *Draft {
	return &Draft{Settings: *inForce, inForce: inForce, member: member}
}

// Next returns the settings that would be in force after f.
func Next(inForce *rule.Settings, f Files, warn func(string)) (*Draft, error) {
	d := NewDraft(inForce, f.Member)
	if f.Config != "" {
		cfg, keys, err := config.LoadKeys(f.Config)
		if err != nil {
			return nil, err
		}
		d.Policy, d.config = cfg.Policy, &configFile{f.Config, keys}
	}
	if f.Units != "" {
		if err := d.readUnits(f.Units, warn); err != nil {
			return nil, err
		}
	}
	if f.Limits != "" {
		src, err := open(f.Limits)
		if err != nil {
			return nil, err
		}
		defer src.Close()
		if err := d.ReadLimits(src.Name(), src, warn); err != nil {
			return nil, err
		}
	}
	if err := Check(&d.Settings); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Draft) readUnits(path string, warn func(string)) error {
	read, err := tables.Load(d.Policy, path, "", warn)
	if err != nil {
		return err
	}
	d.Units, err = replaceUnits(d.inForce, read.Units, d.member)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	before, after := newIndex(d.inForce), newIndex(&d.Settings)
	d.Limits = slices.DeleteFunc(slices.Clone(d.Limits), func(l rule.LimitRow) bool { return !after.admits(l.Target, l.Count, before) })
	file := tableFile{name: path, ofUnits: true}
	for _, u := range read.Units {
		file.targets = append(file.targets, u.Unit)
	}
	d.tables = append(d.tables, file)
	return nil
}

// ReadLimits puts the limits table in r, which messages call name, in place of the draft's.
func (d *Draft) ReadLimits(name string, r io.Reader, warn func(string)) error {
	read, err := tables.ReadLimits(d.Policy, d.Units, len(d.Units) > 0, name, r, warn)
	if err != nil {
		return err
	}
	var kept []string
	if read.Grid {
		read.Rows, kept = keepBeyondGrid(&d.Settings, read.Rows, d.member)
	}
	if len(kept) > 0 && warn != nil {
		warn(name + ": a grid has no place for these, so they stay as they are: " + list(kept))
	}
	d.Limits, err = replaceLimits(&d.Settings, read.Rows, d.member)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	d.tables = append(d.tables, tableFile{name: name, targets: slices.Collect(maps.Keys(read.Targets))})
	return nil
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

// replaceUnits returns the units of s with rows in place of a member's, or of all if member is empty.
func replaceUnits(s *rule.Settings, rows []rule.UnitRow, member string) ([]rule.UnitRow, error) {
	if member == "" {
		return rows, nil
	}
	own := func(u rule.UnitRow) bool { return rule.SameName(u.Member, member) }
	x := newIndex(s)
	for _, u := range rows {
		if was, listed := x.units[rule.Fold(u.Unit)]; !own(u) || listed && !own(was) {
			return nil, fmt.Errorf("unit %q does not belong to member %q", u.Unit, member)
		}
	}
	return append(slices.DeleteFunc(slices.Clone(s.Units), own), rows...), nil
}

// replaceLimits returns the limits of s with rows in place of a member's, or of all if member is empty.
func replaceLimits(s *rule.Settings, rows []rule.LimitRow, member string) ([]rule.LimitRow, error) {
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
