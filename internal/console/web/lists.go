package web

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

type unitRow struct {
	status.Unit
	Group bool `json:"group"`
	// Trigger is its program's latest, which an enable must quote.
	Trigger uint64 `json:"trigger"`
}

type programRow struct {
	Name    string        `json:"name"`
	Group   bool          `json:"group"`
	Owner   string        `json:"owner,omitempty"`
	Members []string      `json:"members"`
	Markets []rule.Market `json:"markets"`
	tally
	// Whole is the tally of every member's units, for the clearing firm that owns the group.
	Whole *tally `json:"whole_group,omitempty"`
	// Stray and Refused are those of its unit: a group is never either.
	Stray       bool      `json:"stray"`
	Refused     bool      `json:"refused"`
	PausedUntil time.Time `json:"paused_until,omitzero"`
	Trigger     uint64    `json:"trigger"`
	// Shared says that the counts are withheld, because they are not one member's.
	Shared bool `json:"shared"`
	// TakenOver says that the peaks are withheld, because it may have been another member's earlier today.
	TakenOver bool          `json:"taken_over,omitempty"`
	Nearest   *status.Count `json:"nearest,omitempty"`
}

type programPage struct {
	Program programRow `json:"program"`
	// InForce are the triggers that now hold one of its units, really or in shadow, the latest first.
	InForce  []uint64        `json:"triggers_in_force"`
	Counts   []countPlot     `json:"counts"`
	Caps     []status.Cap    `json:"caps"`
	Planned  []status.Plan   `json:"planned"`
	Optional []optionalCount `json:"optional_counts"`
	Units    *page[unitRow]  `json:"units"`
}

// An optionalCount is a count or a cap that has no default, so a program can be given it and lose it again.
type optionalCount struct {
	Count  rule.Count  `json:"count"`
	Action rule.Action `json:"action"` // of a limit that names none
}

var optionalCounts = func() (optional []optionalCount) {
	policy := rule.DefaultPolicy()
	for c := range rule.Count(rule.NumCounts) {
		if c != rule.Manual && policy.Default(c) == (rule.Limit{}) {
			optional = append(optional, optionalCount{c, c.DefaultAction()})
		}
	}
	return optional
}()

type countPlot struct {
	Count status.Count `json:"count"`
	Trace []live.Point `json:"trace"`
}

func (s scope) unitRow(u *live.Unit) unitRow {
	row := unitRow{Unit: *u.Unit, Group: u.Of.Group, Trigger: s.trigger(u.Of)}
	row.Cause, row.QuotesCause = s.cause(u.Cause), s.cause(u.QuotesCause)
	row.Cancels = s.cancels(u)
	return row
}

// cancels returns a copy of u's. A member is not told the engines' names.
func (s scope) cancels(u *live.Unit) []status.Cancel {
	cancels := slices.Clone(u.Cancels)
	if s.member {
		for i := range cancels {
			cancels[i].Engines = nil
		}
	}
	return cancels
}

func (s scope) programRow(p *live.Program) programRow {
	row := programRow{
		Name: p.Name, Group: p.Group, Owner: p.Owner, Members: []string{}, PausedUntil: p.PausedUntil, Trigger: s.trigger(p), Shared: s.shares(p),
		TakenOver: s.tookOver(p), tally: tallyOf(s.unitsOf(p)),
	}
	if s.owns(p) {
		row.Whole = new(tallyOf(p.Units))
	}
	for _, u := range s.answersFor(p) {
		row.Stray, row.Refused = u.Stray, u.Refused
		if s.sees(u) && u.Member != "" && !slices.Contains(row.Members, u.Member) {
			row.Members = append(row.Members, u.Member)
		}
		if !slices.Contains(row.Markets, u.Market) {
			row.Markets = append(row.Markets, u.Market)
		}
	}
	if !row.Shared && len(p.Counts) > 0 {
		row.Nearest = new(s.count(p, slices.MaxFunc(p.Counts, func(a, b status.Count) int { return cmp.Compare(a.Share, b.Share) })))
	}
	return row
}

// search returns a test for what matches the parameter q, and is among the parameters name if
// there are any. The page asks by name for rows that it holds still.
func (r *request) search() (func(name, words string) bool, error) {
	word, names := live.Searchable(r.query("q")), r.URL.Query()["name"]
	if len(names) > maxPage {
		return nil, invalid("there are %d names: expected at most %d", len(names), maxPage)
	}
	named := map[string]bool{}
	for _, name := range names {
		named[rule.Fold(name)] = true
	}
	return func(name, words string) bool {
		return strings.Contains(words, word) && (len(named) == 0 || named[rule.Fold(name)])
	}, nil
}

func (s *Server) units(r *request) (any, error) {
	state := cmp.Or(r.query("state"), "all")
	if state != "all" && state != "held" {
		return nil, invalid("state %.40q is not valid: expected all or held", state)
	}
	now := s.source.Read()
	matches, err := r.search()
	if err != nil {
		return nil, err
	}
	var found []*live.Unit
	for _, u := range now.Index().Units {
		if (state == "all" || u.Stopped() || u.HeldBy() != 0) && r.sees(u) && matches(u.Name, u.Words) {
			found = append(found, u)
		}
	}
	rows, err := paginate(r, found, r.unitRow)
	return rows, cmp.Or(err, now.Err) // without the regions, an empty list would say that none is blocked
}

func (s *Server) programs(r *request) (any, error) {
	state, order := cmp.Or(r.query("state"), "all"), cmp.Or(r.query("sort"), "nearness")
	inState := map[string]func(*live.Program) bool{"all": r.lists, "stopped": r.stopped, "near": r.near}[state]
	if inState == nil {
		return nil, invalid("state %.40q is not valid: expected all, stopped or near", state)
	}
	compare := r.order(order)
	if compare == nil {
		return nil, invalid("sort %.40q is not valid: expected nearness, name or member", order)
	}
	now := s.source.Read()
	matches, err := r.search()
	if err != nil {
		return nil, err
	}
	var found []*live.Program
	for _, p := range now.Index().Programs {
		if inState(p) && (matches(p.Name, p.Words) || slices.ContainsFunc(r.unitsOf(p), func(u *live.Unit) bool { return matches(p.Name, u.Words) })) {
			found = append(found, p)
		}
	}
	if r.member || order != "nearness" { // the index is in that order
		slices.SortFunc(found, func(a, b *live.Program) int { return cmp.Or(compare(a, b), strings.Compare(a.Name, b.Name)) })
	}
	rows, err := paginate(r, found, r.programRow)
	return rows, cmp.Or(err, now.Err)
}

// order returns the named way to compare programs, or nil. None depends on what is withheld.
func (s scope) order(name string) func(a, b *live.Program) int {
	share := func(p *live.Program) float64 {
		switch {
		case s.shares(p) && s.stopped(p):
			return math.Inf(1)
		case s.shares(p):
			return -1
		}
		return p.Share
	}
	firm := func(p *live.Program) string {
		if s.member {
			return s.firm
		}
		return p.Units[0].Firm
	}
	return map[string]func(a, b *live.Program) int{
		"nearness": func(a, b *live.Program) int { return cmp.Compare(share(b), share(a)) },
		"member":   func(a, b *live.Program) int { return strings.Compare(firm(a), firm(b)) },
		"name":     func(_, _ *live.Program) int { return 0 },
	}[name]
}

// programNamed answers alike for a name that nobody has and one that another member has.
func (r *request) programNamed(now *live.Reading, name string) (*live.Program, error) {
	if now.Err != nil {
		return nil, now.Err
	}
	if p := r.find(now, name); p != nil {
		return p, nil
	}
	if p := now.Index().Named[rule.Fold(name)]; p != nil && r.owns(p) && rule.Fold(p.Name) == rule.Fold(name) {
		return p, nil
	}
	return nil, refuse(http.StatusNotFound, "there is no unit or group named %.80q", name)
}

// inForce returns the triggers that hold the units of p, the latest first. Of another member's
// unit a clearing firm is told only those that were the whole group's.
func (s scope) inForce(p *live.Program) []uint64 {
	triggers := []uint64{}
	for _, u := range s.answersFor(p) {
		for _, c := range [...]*rule.Cause{u.Cause, u.QuotesCause} {
			if c != nil && (s.sees(u) || c.Count != rule.Manual || u.Hold != nil && !u.Hold.Alone) {
				triggers = append(triggers, c.Trigger)
			}
		}
	}
	slices.Sort(triggers)
	slices.Reverse(triggers)
	return slices.Compact(triggers)
}

func (s *Server) program(r *request) (any, error) {
	p, err := r.programNamed(s.source.Read(), r.query("name"))
	if err != nil {
		return nil, err
	}
	out := &programPage{
		Program: r.programRow(p), InForce: r.inForce(p), Counts: []countPlot{},
		Caps: append([]status.Cap{}, p.Caps...), Planned: append([]status.Plan{}, p.Planned...), Optional: optionalCounts,
	}
	for _, c := range p.Counts {
		plot := countPlot{status.Count{Count: c.Count, Limit: c.Limit, Source: c.Source, Until: c.Until, Due: c.Due}, []live.Point{}}
		if !out.Program.Shared {
			plot = countPlot{r.count(p, c), s.source.Trace(p.Name, c.Count)}
		}
		out.Counts = append(out.Counts, plot)
	}
	out.Units, err = paginate(r, r.unitsOf(p), r.unitRow)
	return out, err
}
