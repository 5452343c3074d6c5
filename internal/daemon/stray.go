package daemon

import (
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file raises the alarm for stray units: those that only an engine has named.

const (
	// The alarm names so many.
	straysNamed = 3
	// The hot thread looks at so many units between two rounds, which takes it some microseconds.
	unitsAtOnce = 128
)

// A census is what one walk of the units found.
type census struct {
	strays, listed int
	refused        bool
	first          [straysNamed]copiedName
}

// A copiedName is a unit's name, which the hot thread can copy with no allocation.
type copiedName struct {
	bytes [rule.MaxName]byte
	n     int
}

func (c *copiedName) set(name []byte) {
	*c = copiedName{}
	c.n = copy(c.bytes[:], name)
}

func (c *copiedName) String() string { return string(c.bytes[:c.n]) }

// strayWatch is what the watcher remembers, so that it walks the units only when they may have changed.
type strayWatch struct {
	looked bool
	record uint64 // the last one, before that walk
	last   census
	names  string // of last.first, in words
}

func (w *watcher) raiseStrays() {
	s, record := &w.strays, atomic.LoadUint64(&w.arena.RecordSeq)
	if s.looked && s.record == record { // a new unit, a limit, a kill and new settings each leave a record
		return
	}
	var found census
	err := w.walkUnits(func(v *rule.View, i uint32) {
		if listed, stray := v.Listing(i); listed {
			found.listed++
		} else if stray && !v.UnitState(i).Killed { // no unit ever goes away, so a kill is how one is dismissed
			if found.strays < straysNamed {
				found.first[found.strays].set(v.UnitName(i))
			}
			found.strays++
			found.refused = v.UnitState(i).Refused // all are on ISE, so all fare alike
		}
	})
	// The search for like names makes garbage, so a flood of new units must not repeat it.
	if err == nil && found.strays > 0 && (found.first != s.last.first || found.listed != s.last.listed) {
		s.names, err = w.nameStrays(&found)
	}
	if err != nil {
		return // the daemon is stopping
	}
	s.looked, s.record, s.last = true, record, found
	w.alarms.set(alarmUnlisted, found.detail(s.names))
}

func (c *census) detail(names string) string {
	if c.strays == 0 {
		return ""
	}
	fate := "with the default limits"
	if c.refused {
		fate = "which the exchange refuses"
	}
	if c.strays > straysNamed {
		names += fmt.Sprintf(" and %s more", cli.Number(c.strays-straysNamed))
	}
	return fmt.Sprintf("%s that no table lists, %s: %s", cli.Plural(c.strays, "unit"), fate, names)
}

// nameStrays lists the first strays, each with the listed name that it may be a slip for.
func (w *watcher) nameStrays(found *census) (string, error) {
	packed := make([]byte, 0, found.listed*(rule.MaxName+1))
	err := w.walkUnits(func(v *rule.View, i uint32) {
		// More may be listed by now, and then another walk follows.
		if listed, _ := v.Listing(i); listed && cap(packed)-len(packed) > rule.MaxName {
			packed = append(append(packed, v.UnitName(i)...), '\n') // no name holds a control character
		}
	})
	listed := strings.FieldsFunc(string(packed), func(r rune) bool { return r == '\n' })
	var names []string
	for i := range min(found.strays, straysNamed) {
		name, hint := found.first[i].String(), ""
		if nearest := rule.Nearest(name, listed); nearest != "" {
			hint = fmt.Sprintf(" (did the engine mean %q?)", nearest)
		}
		names = append(names, fmt.Sprintf("%q%s", name, hint))
	}
	return strings.Join(names, ", "), err
}

// walkUnits has the hot thread visit every unit, a few at a time, unless the exchange takes unlisted units as they come.
func (w *watcher) walkUnits(visit func(v *rule.View, i uint32)) (err error) {
	next, more := uint32(1), true
	some := func() {
		v := w.loop.View()
		if v.Unlisted() == rule.UnlistedDefaults {
			more = false
			return
		}
		for end := min(next+unitsAtOnce, v.Units()+1); next < end; next++ {
			visit(v, next)
		}
		more = next <= v.Units()
	}
	for more && err == nil {
		err = w.hot.do(some)
	}
	return err
}
