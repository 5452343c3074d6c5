package live

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// An Index is a reading, sorted and folded once for all its viewers.
type Index struct {
	Programs []*Program // nearest to a limit first, then by name
	Units    []*Unit    // latest trigger first, then by name
	// Named finds a program by its folded name, or by that of one of its units.
	Named map[string]*Program
}

// A Program is a program and its units.
type Program struct {
	*status.Program
	Units []*Unit
	Words string // its name and owner, searchable, one on each line
}

// A Unit is a unit, ready for a search.
type Unit struct {
	*status.Unit
	Of    *Program
	Firm  string // its member, folded
	Words string // its name and member, searchable, and its program's Words, one on each line
}

// HeldBy returns the latest trigger that holds u, really or in shadow, or 0.
func (u *Unit) HeldBy() (trigger uint64) {
	for _, cause := range [...]*rule.Cause{u.Cause, u.QuotesCause} {
		if cause != nil {
			trigger = max(trigger, cause.Trigger)
		}
	}
	return trigger
}

func newIndex(s *status.Status) *Index {
	x := &Index{Named: make(map[string]*Program, len(s.Units))}
	for _, program := range s.Programs {
		p := &Program{Program: program, Words: Searchable(program.Name) + "\n" + Searchable(program.Owner)}
		x.Programs, x.Named[rule.Fold(program.Name)] = append(x.Programs, p), p
		for _, name := range program.Units {
			u := &Unit{Unit: s.Units[name], Of: p, Firm: rule.Fold(s.Units[name].Member)}
			u.Words = Searchable(name) + "\n" + Searchable(u.Member) + "\n" + p.Words
			x.Units, p.Units, x.Named[rule.Fold(name)] = append(x.Units, u), append(p.Units, u), p
		}
	}
	slices.SortFunc(x.Programs, func(a, b *Program) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), strings.Compare(a.Name, b.Name))
	})
	slices.SortFunc(x.Units, func(a, b *Unit) int {
		return cmp.Or(cmp.Compare(b.HeldBy(), a.HeldBy()), strings.Compare(a.Name, b.Name))
	})
	return x
}
