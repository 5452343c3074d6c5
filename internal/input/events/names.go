package events

import (
	"fmt"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// maxNames bounds the memory that names take: as many units as a daemon can
// hold, and a group for each.
const maxNames = 1 << 21

// names numbers the distinct names of one input.
type names struct {
	byBytes map[string]input.Name // as the file has them, so that a known name costs one look-up
	byFold  map[string]input.Name
	spelled []string
}

func newNames() names {
	return names{byBytes: map[string]input.Name{}, byFold: map[string]input.Name{}}
}

// internBytes returns the number of the name that raw spells.
func (n *names) internBytes(raw []byte) (input.Name, error) {
	if id, ok := n.byBytes[string(raw)]; ok {
		return id, nil
	}
	return n.add(raw, sheet.Text(raw))
}

// internCell returns the number of the name in a column of the current row.
func (n *names) internCell(t *sheet.Table, column int) (input.Name, error) {
	raw := t.Cell(column)
	if id, ok := n.byBytes[string(raw)]; ok {
		return id, nil
	}
	name, err := t.Name(column)
	if err != nil {
		return input.NoName, err
	}
	return n.add(raw, name)
}

func (n *names) add(raw []byte, name string) (input.Name, error) {
	if err := rule.CheckName(name); err != nil {
		return input.NoName, err
	}
	key := rule.Fold(name)
	id, ok := n.byFold[key]
	if !ok {
		if len(n.spelled) == maxNames {
			return input.NoName, fmt.Errorf("name %q is one too many: expected at most %d different names", name, maxNames)
		}
		id = input.Name(len(n.spelled))
		n.byFold[key], n.spelled = id, append(n.spelled, name)
	}
	if len(n.byBytes) < maxNames && len(raw) <= 2*rule.MaxName {
		n.byBytes[string(raw)] = id
	}
	return id, nil
}
