package settings

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file tells a part of a file from a whole one that has dropped something on purpose. Scripts apply the
// second kind unattended, so the line is drawn where a file can hardly be whole. The help of settings apply states it.

const (
	// fewDropped is how many rows or keys a file may drop and still look whole.
	fewDropped = 2
	// fewGiven is how many keys a file has at most, if it is taken for just the change that was wanted.
	fewGiven = 2
	// manyMembers is how many members a table of several must leave out to look like a part.
	manyMembers = 10
)

// A tableFile is a units or a limits table that was given.
type tableFile struct {
	name    string
	ofUnits bool
	targets []string // those that it has a row for
}

// A cover says whose rows a table has, and whose it takes away. A program with no member stands for itself.
type cover struct {
	named, leftOut map[string]string // by folded name
	dropped        int               // the rows of those that are left out
	only           string            // the one member that is named
}

func (d *Draft) coverOf(file tableFile, changes []Change) cover {
	c, x := cover{named: map[string]string{}, leftOut: map[string]string{}}, newIndex(&d.Settings)
	var member string
	for _, target := range file.targets {
		member = x.memberOf(target)
		c.named[rule.Fold(cmp.Or(member, target))] = cmp.Or(member, target)
	}
	if len(c.named) == 1 {
		c.only = member
	}
	for _, change := range changes {
		name := cmp.Or(change.Member, change.Name)
		if _, named := c.named[rule.Fold(name)]; !named && change.Kind != Policy && (change.Kind == Unit) == file.ofUnits {
			c.leftOut[rule.Fold(name)] = name
			c.dropped++
		}
	}
	return c
}

// partial says why the table is taken for a part, and is empty if it is not.
func (c cover) partial(file string) string {
	var has string
	switch named, leftOut := len(c.named), len(c.leftOut); {
	case named == 0 && leftOut > 0:
		has = "has no rows"
	case named == 1 && (leftOut > 1 || c.dropped > fewDropped):
		has = "has rows only for " + list(slices.Collect(maps.Values(c.named)))
	case leftOut >= manyMembers && leftOut > named:
		has = "has rows for only " + cli.Plural(named, "member")
	default:
		return ""
	}
	return fmt.Sprintf("%s %s, and would take away every row of %s: %s", file, has, cli.Plural(len(c.leftOut), "member"), list(slices.Collect(maps.Values(c.leftOut))))
}

// A configFile is an exchange.toml that was given.
type configFile struct {
	name string
	keys []string // those that it gives
}

// partial says why the file is taken for a part, and is empty if it is not. A whole file repeats what
// stays as it is, whereas a part gives only what is to change.
func (f *configFile) partial(inForce, next *rule.Policy, now time.Time) string {
	given := slices.DeleteFunc(slices.Clone(f.keys), func(key string) bool { return key == "version" })
	tables := tablesOf(given)
	var changed, reset []string
	for _, key := range changedKeys(inForce, next) {
		date, inCalendar := strings.CutPrefix(key, "calendar.")
		switch {
		case slices.Contains(given, key):
			changed = append(changed, key)
		case inCalendar && date < now.Format(time.DateOnly): // nobody misses a day that has passed
		case slices.Contains(tables, tableOf(key)): // it gives the rest of this default
			reset = append(reset, key)
		case !slices.Contains(reset, tableOf(key)):
			reset = append(reset, tableOf(key))
		}
	}
	gives, resets := len(tables), len(tablesOf(reset))
	onlyAChange := gives <= 1 || gives <= fewGiven && len(tablesOf(changed)) == gives
	if resets == 0 || !onlyAChange && resets <= max(fewDropped, gives) {
		return ""
	}
	return fmt.Sprintf("%s gives %s, and would reset %s that it leaves out: %s", f.name, cli.Plural(gives, "key"), cli.Plural(len(reset), "key"), list(reset))
}

// tableOf returns the default's table that a key is in, or else the key. Such a table is one setting, and counts as one key.
func tableOf(key string) string {
	if parts := strings.Split(key, "."); parts[0] == "defaults" && len(parts) > 2 {
		return parts[0] + "." + parts[1]
	}
	return key
}

func tablesOf(keys []string) (tables []string) {
	for _, key := range keys {
		tables = append(tables, tableOf(key))
	}
	slices.Sort(tables)
	return slices.Compact(tables)
}

// changedKeys returns the keys of exchange.toml in which two policies differ. A Change has one name for a whole default.
func changedKeys(a, b *rule.Policy) (keys []string) {
	for _, c := range diffPolicy(a, b) {
		if market, isMarket := strings.CutPrefix(c.Name, "market "); isMarket {
			keys = append(keys, "markets."+strings.ToLower(market)+".shadow")
		} else if !strings.HasPrefix(c.Name, "defaults.") {
			keys = append(keys, c.Name)
		}
	}
	for c, was := range a.Defaults {
		now := b.Defaults[c]
		for part, differs := range map[string]bool{
			"limit": was.Limit != now.Limit, "seconds": was.Period != now.Period, "action": was.Action != now.Action, "warn": was.Warn != now.Warn,
		} {
			if differs {
				keys = append(keys, "defaults."+rule.Count(c).String()+"."+part)
			}
		}
	}
	return keys
}
