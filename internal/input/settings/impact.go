package settings

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// An Impact is all that an operator must know before applying a Draft.
type Impact struct {
	// Members lists those whose rows change: first those that are left out, then those with the most changes.
	Members []Affected `json:"members"`
	Changes []Change   `json:"changes"`
	// Temporary says what becomes of each temporary limit that is running.
	Temporary []Fate `json:"temporary_limits"`
	// SheetOf names the member, if a table that replaces all members' rows has only that one's.
	SheetOf string `json:"sheet_of,omitempty"`
	// Empty says that a table has nothing but its header.
	Empty bool `json:"empty,omitempty"`
	// Partial says why a file is taken for a part of the whole that it would replace. It then applies only on the operator's word.
	Partial string `json:"partial,omitempty"`
}

// Affected is one member's share of the changes.
type Affected struct {
	Member  string `json:"member"`
	Changes int    `json:"changes"`
	// LeftOut says that a table has no row for the member, which loses those that it has.
	LeftOut bool `json:"left_out,omitempty"`
}

// Impact compares d with the settings in force. now is as for Diff.
func (d *Draft) Impact(now time.Time, running []Temporary) Impact {
	im := Impact{Members: []Affected{}, Changes: Diff(d.inForce, &d.Settings, now), Temporary: d.fates(now, running)}
	markTemporary(im.Changes, im.Temporary)
	leftOut := map[string]bool{}
	for _, file := range d.tables {
		cover := d.coverOf(file, im.Changes)
		for member := range cover.leftOut {
			leftOut[member] = true
		}
		im.Empty = im.Empty || len(file.targets) == 0
		if d.member == "" {
			im.SheetOf, im.Partial = cmp.Or(im.SheetOf, cover.only), cmp.Or(im.Partial, cover.partial(file.name))
		}
	}
	if d.config != nil {
		im.Partial = cmp.Or(im.Partial, d.config.partial(&d.inForce.Policy, &d.Policy, now))
	}

	at := map[string]int{}
	count := func(name string) {
		if _, met := at[rule.Fold(name)]; !met {
			at[rule.Fold(name)] = len(im.Members)
			im.Members = append(im.Members, Affected{Member: name, LeftOut: leftOut[rule.Fold(name)]})
		}
		im.Members[at[rule.Fold(name)]].Changes++
	}
	next := newIndex(&d.Settings)
	for _, c := range im.Changes {
		if c.Kind == Policy {
			continue
		}
		count(cmp.Or(c.Member, c.Name))
		// A unit that changes hands is a change for both, and c names only the member that had it.
		if gainer := next.units[rule.Fold(c.Name)].Member; c.Kind == Unit && gainer != "" && rule.Fold(gainer) != rule.Fold(c.Member) {
			count(gainer)
		}
	}
	rank := map[bool]int{true: -1}
	slices.SortFunc(im.Members, func(a, b Affected) int {
		return cmp.Or(rank[a.LeftOut]-rank[b.LeftOut], b.Changes-a.Changes, cmp.Compare(a.Member, b.Member))
	})
	return im
}
