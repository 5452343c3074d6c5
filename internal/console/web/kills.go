package web

import (
	"errors"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// This file finds who gave the kills behind some holds. An enable lifts all of a unit's kills
// at once, so its confirmation must name them all: a later one must never hide an earlier.

const (
	// maxCommandsBack bounds the search of a program's records.
	maxCommandsBack = 10_000
	// maxKills bounds the kills that are listed for one unit. It is for operators' and for members' apart, so that a member cannot crowd the others out.
	maxKills = 10
)

// A givenKill is a use of the Kill Switch that some units are held by.
type givenKill struct {
	Units  []string    `json:"units"`
	Time   time.Time   `json:"time"`
	By     *actor      `json:"by"`
	Action rule.Action `json:"action"`
	Alone  bool        `json:"alone,omitempty"` // it named the unit, and not its group
}

// A killList is the kills behind some holds: operators' and then members', each with the latest first.
type killList struct {
	HeldBy []givenKill `json:"held_by,omitempty"`
	// MoreKills names the units for which a bound was reached.
	MoreKills []string `json:"more_kills,omitempty"`
}

// sides are the two parts of a hold, which are killed and enabled separately.
type sides struct{ orders, quotes bool }

func (s sides) killedBy(action rule.Action) bool {
	if action == rule.RemoveQuotes {
		return s.quotes
	}
	return s.orders
}

// after returns the sides that an enable does not lift.
func (s sides) after(enable *rule.Command) sides {
	return sides{s.orders && enable.Only == rule.OnlyQuotes, s.quotes && enable.Only == rule.OnlyOrders}
}

// A sought hold is one that the search has yet to follow back to the enable before it.
type sought struct {
	unit string
	left sides
	// A group's kill does not list a unit that it finds held already, so it is taken to cover the unit. That
	// ends at an enable of the group that does not list it either, for the unit may then have been elsewhere.
	inGroup                sides
	byOperators, byMembers int
}

type killSearch struct {
	program                string
	left                   []*sought
	byOperators, byMembers []givenKill
	cut                    []string
}

// killsBehind lists each unit's kills back to the enable that last lifted them. If it fails it returns those that it has found.
func killsBehind(now *live.Reading, program string, holds []rule.Hold) (killList, error) {
	if len(holds) == 0 {
		return killList{}, nil
	}
	dir, err := stateDir(now)
	if err != nil {
		return killList{}, err
	}
	log, err := dir.OpenLog()
	if err != nil {
		return killList{}, err
	}
	defer log.Close()
	s, topics := killSearch{program: program}, []index.Topic{{Program: program}}
	for _, h := range holds {
		held := sides{h.Action != 0, h.Quotes}
		s.left = append(s.left, &sought{unit: h.Unit, left: held, inGroup: held})
		topics = append(topics, index.Topic{Target: h.Unit}) // a unit brings its hold along into a new group
	}
	met, commands := 0, audit.Filter{Kinds: []record.Kind{record.KindCommand}}
	err = log.Back(index.Query{Filter: commands, Topics: topics}, func(rec *record.Record) error {
		met++
		if met > maxCommandsBack {
			s.giveUp()
		} else if rec.Command.Op == rule.OpKill && rec.By != nil {
			s.meetKill(rec)
		} else if rec.Command.Op == rule.OpEnable {
			s.meetEnable(rec)
		}
		if len(s.left) == 0 {
			return store.Stop
		}
		return nil
	})
	if errors.Is(err, store.Stop) {
		err = nil
	}
	slices.Sort(s.cut)
	return killList{slices.Concat(s.byOperators, s.byMembers), slices.Compact(s.cut)}, err
}

func (s *killSearch) giveUp() {
	for _, h := range s.left {
		s.cut = append(s.cut, h.unit)
	}
	s.left = nil
}

// setOf returns the units that are named, or that have one of these holds.
func setOf(units []string, holds []rule.Hold) map[string]bool {
	set := map[string]bool{}
	for _, unit := range units {
		set[unit] = true
	}
	for _, h := range holds {
		set[h.Unit] = true
	}
	return set
}

func (s *killSearch) meetKill(rec *record.Record) {
	kill := givenKill{Time: rec.Time, By: newActor(rec.By), Action: rec.Command.Limit.Action}
	target, listed, byMember := rec.Outcome.Target, setOf(rec.Outcome.Units, rec.Outcome.Holds), rec.By.Member != ""
	for _, h := range s.left {
		covered := target == h.unit || listed[h.unit] || target == s.program && h.inGroup.killedBy(kill.Action)
		if !covered || !h.left.killedBy(kill.Action) {
			continue
		}
		count := &h.byOperators
		if byMember {
			count = &h.byMembers
		}
		*count++
		if *count <= maxKills {
			kill.Units, kill.Alone = append(kill.Units, h.unit), target == h.unit
		} else if *count == maxKills+1 {
			s.cut = append(s.cut, h.unit)
		}
	}
	if kill.Units != nil && byMember {
		s.byMembers = append(s.byMembers, kill)
	} else if kill.Units != nil {
		s.byOperators = append(s.byOperators, kill)
	}
}

// meetEnable ends the search for what the enable lifted, so as never to blame a kill that no longer holds.
func (s *killSearch) meetEnable(rec *record.Record) {
	opened, kept := setOf(rec.Outcome.Units, nil), setOf(nil, rec.Outcome.Kept)
	s.left = slices.DeleteFunc(s.left, func(h *sought) bool {
		if opened[h.unit] {
			h.left = h.left.after(rec.Command)
		} else if rec.Outcome.Target == s.program && !kept[h.unit] {
			h.inGroup = h.inGroup.after(rec.Command)
		}
		return h.left == sides{}
	})
}
