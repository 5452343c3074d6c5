package web

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// This file finds who gave the kills behind some holds. An enable lifts all of a unit's kills
// at once, so its confirmation must name them all: a later one must never hide an earlier.

const (
	// maxCommandsBack bounds the search of the records.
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
	// program is the one that the unit was in at the record that the search has reached. A group's
	// kill does not list a unit that it finds held already, so only this says that it covered the unit.
	program                string
	byOperators, byMembers int
}

type killSearch struct {
	uploads                *upload.Reader
	left                   []*sought
	before                 uint64 // the record that it has reached, or 0
	met                    int
	unread                 error // of an upload, which may have moved a unit
	byOperators, byMembers []givenKill
	cut                    []string
}

// killsBehind lists each unit's kills back to the enable that last lifted them. If it fails it returns those that it has found.
func (s *Server) killsBehind(now *live.Reading, program string, holds []rule.Hold) (killList, error) {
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
	search := killSearch{uploads: s.lookups.trailsOf(dir).Uploads()}
	for _, h := range holds {
		search.left = append(search.left, &sought{unit: h.Unit, left: sides{h.Action != 0, h.Quotes}, program: program})
	}
	for err = errMoved; errors.Is(err, errMoved); {
		err = log.Back(search.query(), search.meet)
	}
	if errors.Is(err, store.Stop) {
		err = nil
	}
	slices.Sort(search.cut)
	return killList{slices.Concat(search.byOperators, search.byMembers), slices.Compact(search.cut)}, cmp.Or(err, search.unread)
}

// errMoved ends a pass over the log, since the earlier records must be looked up under other programs.
var errMoved = errors.New("a unit has changed its program")

// query picks the commands for the programs that the units were in, and the uploads that may have moved them.
func (s *killSearch) query() index.Query {
	q, programs := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindCommand}}, Before: s.before}, map[string]bool{}
	for _, h := range s.left {
		if !programs[h.program] {
			programs[h.program], q.Topics = true, append(q.Topics, index.Topic{Program: h.program})
		}
	}
	return q
}

func (s *killSearch) meet(rec *record.Record) error {
	s.before = rec.Seq
	s.met++
	switch {
	case s.met > maxCommandsBack:
		s.giveUp()
	case rec.Command.Op == rule.OpKill && rec.By != nil:
		s.meetKill(rec)
	case rec.Command.Op == rule.OpEnable:
		s.meetEnable(rec)
	case index.IsUpload(rec) && s.meetUpload(rec):
		return errMoved
	}
	if len(s.left) == 0 {
		return store.Stop
	}
	return nil
}

// meetUpload puts each unit back into the program that it was in before, and reports whether any had moved.
func (s *killSearch) meetUpload(rec *record.Record) (moved bool) {
	changes, err := s.uploads.Changes(rec)
	s.unread = cmp.Or(s.unread, err)
	was := map[string]string{}
	for _, c := range changes {
		if c.Kind == settings.Unit && c.Before == nil { // it stood alone, if it had traded
			was[rule.Fold(c.Name)] = c.Name
		} else if c.Kind == settings.Unit {
			was[rule.Fold(c.Name)] = upload.ProgramOf(c.Before[0])
		}
	}
	for _, h := range s.left {
		if program := was[rule.Fold(h.unit)]; program != "" && !rule.SameName(program, h.program) {
			h.program, moved = program, true
		}
	}
	return moved
}

func (s *killSearch) giveUp() {
	for _, h := range s.left {
		s.cut = append(s.cut, h.unit)
	}
	s.left = nil
}

func (s *killSearch) meetKill(rec *record.Record) {
	kill := givenKill{Time: rec.Time, By: newActor(rec.By), Action: rec.Command.Limit.Action}
	target, byMember := rec.Outcome.Target, rec.By.Member != ""
	for _, h := range s.left {
		covered := target == h.unit || rule.SameName(target, h.program)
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
	opened := map[string]bool{}
	for _, unit := range rec.Outcome.Units {
		opened[unit] = true
	}
	s.left = slices.DeleteFunc(s.left, func(h *sought) bool {
		if opened[h.unit] {
			h.left = h.left.after(rec.Command)
		}
		return h.left == sides{}
	})
}
