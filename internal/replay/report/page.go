package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/replay"
)

// maxListed is the most triggers and warnings that are listed for one program.
const maxListed = 20

//go:embed page.html
var pageSource string

type page struct {
	Member, Zone, From, To, Slice string
	Members                       int
	Ticks                         []label
	Programs                      []*program
	Idle                          []string // programs with nothing to show
	totals
}

type totals struct {
	Accepted, Rejected uint64
	Modifications      uint64 // rejected
	Triggers, Warnings int
}

type program struct {
	ID       uint32
	Name     string
	Units    []unit
	State    rule.State // the highest of its units'
	Refused  bool
	Share    float64 // the nearest that any count came to its limit
	Nearest  string  // that count
	Charts   []chart
	Caps     []rule.CountInfo // at the end
	Planned  []planned
	Listed   []replay.Trigger // triggers and warnings
	Unlisted int              // how many more there are
	totals
}

// A planned is a planned limit that took effect during the flow.
type planned struct {
	Time time.Time
	rule.LimitRow
}

type unit struct {
	rule.UnitInfo
	Accepted, Rejected, OverCap, Modifications uint64
}

// Write writes the page of a finished replay. With a member, the page holds only
// the programs whose units are all that member's, or that it owns, so that it can
// be sent to the member.
func (r *Recorder) Write(w io.Writer, result *replay.Result, member string) error {
	p, err := r.page(result, member)
	if err != nil {
		return err
	}
	t, err := template.New("page").Funcs(template.FuncMap{
		"number": cli.Number[uint64], "plural": cli.Plural[int], "time": cli.Time, "period": cli.Period, "percent": cli.Percent, "limit": limitText,
		"bar": func(share float64) int { return int(100 * min(share, 1)) },
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (r *Recorder) page(result *replay.Result, member string) (*page, error) {
	loc, err := zone.Load(r.Policy().TimeZone)
	if err != nil {
		return nil, err
	}
	p, a := &page{Member: member, Zone: loc.String()}, axis{start: r.start, width: r.width, zone: loc}
	if r.width != 0 {
		a.slices = int((r.end-r.start)/r.width) + 1
		p.From, p.To = a.time(r.start).Format(time.DateTime), a.time(r.end).Format(time.DateTime)
		p.Slice, p.Ticks = a.sliceWidth(), a.ticks()
	}
	triggers := map[string][]replay.Trigger{}
	for _, v := range result.TriggersAndWarnings() {
		triggers[v.Program] = append(triggers[v.Program], v)
	}
	members := map[string]bool{}
	for id := uint32(1); id <= r.Programs(); id++ {
		info := r.Program(id, r.end)
		pr := r.program(id, info, result)
		if len(pr.Units) == 0 || member != "" && !pr.belongsTo(member, info.Owner) {
			continue
		}
		for _, u := range pr.Units {
			members[cmp.Or(u.Member, u.Name)] = true
			if rule.SameName(u.Member, member) {
				p.Member = u.Member // as the table spells it
			}
		}
		pr.draw(a, r.track(id), triggers[pr.Name])
		p.add(pr)
	}
	p.Members = len(members)
	if member != "" && p.Members == 0 {
		return nil, fmt.Errorf("member %q has no program of its own to report on", member)
	}
	slices.Sort(p.Idle)
	slices.SortFunc(p.Programs, func(a, b *program) int {
		return cmp.Or(cmp.Compare(min(b.Triggers, 1), min(a.Triggers, 1)), cmp.Compare(b.Share, a.Share), cmp.Compare(a.Name, b.Name))
	})
	return p, nil
}

func (p *page) add(pr *program) {
	if len(pr.Charts) == 0 && pr.totals == (totals{}) {
		p.Idle = append(p.Idle, pr.Name)
		return
	}
	p.Programs = append(p.Programs, pr)
	p.totals = totals{p.Accepted + pr.Accepted, p.Rejected + pr.Rejected, p.Modifications + pr.Modifications, p.Triggers + pr.Triggers, p.Warnings + pr.Warnings}
}

func (r *Recorder) program(id uint32, info rule.ProgramInfo, result *replay.Result) *program {
	pr := &program{ID: id, Name: info.Name, Caps: info.Caps}
	for _, i := range info.Units {
		u := r.View.Unit(i)
		ended := result.Units[u.Name]
		pr.Units = append(pr.Units, unit{u, ended.Accepted, ended.Rejected, ended.OverCap, ended.ModificationsRejected})
		pr.Modifications, pr.Refused = pr.Modifications+ended.ModificationsRejected, u.Refused
		pr.State, pr.Accepted, pr.Rejected = max(pr.State, u.State), pr.Accepted+ended.Accepted, pr.Rejected+ended.Rejected
	}
	return pr
}

func (pr *program) belongsTo(member, owner string) bool {
	other := func(u unit) bool { return rule.Fold(u.Member) != rule.Fold(member) }
	return rule.SameName(owner, member) || !slices.ContainsFunc(pr.Units, other)
}

func (pr *program) draw(a axis, t *track, triggers []replay.Trigger) {
	for count, s := range t.series {
		if s == nil {
			continue
		}
		c := a.countChart(rule.Count(count), s, triggers)
		a.markPlans(&c, rule.Count(count), t.planned)
		pr.Charts = append(pr.Charts, c)
		if s.nearest > pr.Share {
			pr.Share, pr.Nearest = s.nearest, rule.Count(count).String()
		}
	}
	for why, rejected := range t.rejected {
		if rejected != nil {
			pr.Charts = append(pr.Charts, a.rejectedChart(rejectionTitles[why], rejected))
		}
	}
	for _, plan := range t.planned {
		pr.Planned = append(pr.Planned, planned{a.time(plan.From), plan})
	}
	for _, v := range triggers {
		if v.IsWarning() {
			pr.Warnings++
		} else {
			pr.Triggers++
		}
	}
	pr.Listed = triggers[:min(len(triggers), maxListed)]
	pr.Unlisted = len(triggers) - len(pr.Listed)
}
