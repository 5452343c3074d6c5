package web

import (
	"cmp"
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
	Units   int           `json:"units"`
	Stopped int           `json:"stopped_units"`
	// Stray and Refused are those of its unit: a group is never either.
	Stray       bool      `json:"stray"`
	Refused     bool      `json:"refused"`
	PausedUntil time.Time `json:"paused_until,omitzero"`
	Trigger     uint64    `json:"trigger"`
	// Shared says that the counts are withheld, because they are not one member's.
	Shared  bool          `json:"shared"`
	Nearest *status.Count `json:"nearest,omitempty"`
}

type programPage struct {
	Program  programRow      `json:"program"`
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
	return row
}

func (s scope) programRow(p *live.Program) programRow {
	row := programRow{
		Name: p.Name, Group: p.Group, Owner: p.Owner, Members: []string{}, PausedUntil: p.PausedUntil, Trigger: s.trigger(p), Shared: s.shares(p),
	}
	for _, u := range s.unitsOf(p) {
		row.Units++
		row.Stray, row.Refused = u.Stray, u.Refused
		if u.Stopped() {
			row.Stopped++
		}
		if u.Member != "" && !slices.Contains(row.Members, u.Member) {
			row.Members = append(row.Members, u.Member)
		}
		if !slices.Contains(row.Markets, u.Market) {
			row.Markets = append(row.Markets, u.Market)
		}
	}
	if !row.Shared && len(p.Counts) > 0 {
		row.Nearest = new(slices.MaxFunc(p.Counts, func(a, b status.Count) int { return cmp.Compare(a.Share, b.Share) }))
	}
	return row
}

// search returns a test for the units that are in the scope and match the parameter q.
func (r *request) search() func(*live.Unit) bool {
	word := rule.Fold(r.query("q"))
	return func(u *live.Unit) bool { return r.sees(u) && strings.Contains(u.Words, word) }
}

func (s *Server) units(r *request) (any, error) {
	state := cmp.Or(r.query("state"), "all")
	if state != "all" && state != "held" {
		return nil, invalid("state %.40q is not valid: expected all or held", state)
	}
	var found []*live.Unit
	matches := r.search()
	for _, u := range s.source.Read().Index().Units {
		if (state == "all" || u.Stopped() || u.HeldBy() != 0) && matches(u) {
			found = append(found, u)
		}
	}
	return paginate(r, found, r.unitRow)
}

func (s *Server) programs(r *request) (any, error) {
	var found []*live.Program
	matches := r.search()
	for _, p := range s.source.Read().Index().Programs {
		if slices.ContainsFunc(p.Units, matches) {
			found = append(found, p)
		}
	}
	order := cmp.Or(r.query("sort"), "nearness")
	compare := r.order(order)
	if compare == nil {
		return nil, invalid("sort %.40q is not valid: expected nearness, name or member", order)
	}
	if r.member || order != "nearness" { // the index is in that order
		slices.SortFunc(found, func(a, b *live.Program) int { return cmp.Or(compare(a, b), strings.Compare(a.Name, b.Name)) })
	}
	return paginate(r, found, r.programRow)
}

// order returns the named way to compare programs, or nil. None depends on what is withheld.
func (s scope) order(name string) func(a, b *live.Program) int {
	share := func(p *live.Program) float64 {
		if s.shares(p) {
			return -1
		}
		return p.Share
	}
	return map[string]func(a, b *live.Program) int{
		"nearness": func(a, b *live.Program) int { return cmp.Compare(share(b), share(a)) },
		"member":   func(a, b *live.Program) int { return strings.Compare(s.unitsOf(a)[0].Firm, s.unitsOf(b)[0].Firm) },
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
	return nil, refuse(http.StatusNotFound, "there is no unit or group named %.80q", name)
}

func (s *Server) program(r *request) (any, error) {
	p, err := r.programNamed(s.source.Read(), r.query("name"))
	if err != nil {
		return nil, err
	}
	out := &programPage{
		Program: r.programRow(p), Counts: []countPlot{}, Caps: append([]status.Cap{}, p.Caps...), Planned: append([]status.Plan{}, p.Planned...), Optional: optionalCounts,
	}
	for _, c := range p.Counts {
		plot := countPlot{status.Count{Count: c.Count, Limit: c.Limit, Source: c.Source, Until: c.Until, Due: c.Due}, []live.Point{}}
		if !out.Program.Shared {
			plot = countPlot{c, s.source.Trace(p.Name, c.Count)}
		}
		out.Counts = append(out.Counts, plot)
	}
	out.Units, err = paginate(r, r.unitsOf(p), r.unitRow)
	return out, err
}
