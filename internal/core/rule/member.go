package rule

import (
	"fmt"
	"slices"
)

// TargetsOf returns the fewest names whose kills stop every unit of a member, and no unit of another.
func (v *View) TargetsOf(member string) (targets []string, err error) {
	folded := Fold(member)
	var members []string
	owns := false
	for p := uint32(1); p <= v.Programs(); p++ {
		pr, all := &v.programs[p], true
		var own []string
		for _, u := range v.unitsOf(p) {
			switch name := u.member.String(); {
			case name != "" && Fold(name) == folded:
				own = append(own, u.name.String())
			case name != "":
				members = append(members, name)
				fallthrough
			default:
				all = false
			}
		}
		if all && len(own) > 0 {
			own = []string{pr.name.String()}
		}
		targets = append(targets, own...)
		owns = owns || pr.first != 0 && folded != "" && Fold(pr.owner.String()) == folded
	}
	if len(targets) > 0 {
		return targets, nil
	} else if owns {
		return nil, fmt.Errorf("%q owns a group, but has no unit of its own: kill the group by its name", member)
	}
	slices.Sort(members)
	if nearest := Nearest(member, slices.Compact(members)); nearest != "" {
		return nil, fmt.Errorf("no unit belongs to a member named %.80q: did you mean %q?", member, nearest)
	}
	return nil, fmt.Errorf("no unit belongs to a member named %.80q", member)
}

// BelongsTo reports whether a name stands for units that are all this member's.
func (m *Machine) BelongsTo(name, member string) bool {
	t, known := m.names[Fold(name)]
	if !known || Fold(member) == "" {
		return false
	}
	for i, u := range m.unitsOf(m.programOf(t)) {
		if t.covers(i) && Fold(u.member.String()) != Fold(member) {
			return false
		}
	}
	return true
}
