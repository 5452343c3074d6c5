package rule_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// TestStories runs testdata/stories, whose README explains the notation.
func TestStories(t *testing.T) {
	files, _ := filepath.Glob("testdata/stories/*.txt")
	if len(files) == 0 {
		t.Fatal("no stories")
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			text, err := os.ReadFile(file)
			must(t, err)
			s := &story{rig: newRig(t, small), settings: rule.Settings{Policy: rule.DefaultPolicy()}, date: "2016-07-25"}
			lines := strings.Split(string(text), "\n")
			for i := 0; i < len(lines); i++ {
				line, number := lines[i], i+1
				if line == "" || line[0] == '#' {
					continue
				}
				var want []string
				for ; i+1 < len(lines) && strings.HasPrefix(lines[i+1], " "); i++ {
					want = append(want, strings.TrimSpace(lines[i+1]))
				}
				if got := s.step(line); !slices.Equal(got, want) {
					t.Fatalf("%s:%d: %s\n got %q\nwant %q", file, number, line, got, want)
				}
			}
		})
	}
}

type story struct {
	*rig
	settings rule.Settings
	date     string
	now      int64 // on the rule's clock; 0 until a step has a time

	words   []string // of the current step, but for its options
	options map[string]string
	out     []string
}

func (s *story) say(format string, args ...any) { s.out = append(s.out, fmt.Sprintf(format, args...)) }

func (s *story) step(line string) []string {
	s.words, s.options, s.out = nil, map[string]string{}, nil
	for _, word := range strings.Fields(line) {
		if key, value, ok := strings.Cut(word, "="); ok {
			s.options[key] = value
		} else {
			s.words = append(s.words, word)
		}
	}
	if strings.Contains(s.words[0], ":") {
		s.now, s.words = s.unix(s.words[0])+s.Skew(), s.words[1:]
	}
	s.OnPlan, s.OnRevert = s.showEffect("planned"), s.showEffect("reverted")
	switch verb := s.words[0]; verb {
	case "date":
		s.date = s.words[1]
	case "unit", "drop", "limit", "policy":
		s.edit(verb)
	case "order", "cross", "fill", "curtailment":
		s.send(verb)
	case "state":
		s.showStates()
	case "holds":
		s.showHolds()
	case "count":
		s.showCount()
	case "plans":
		s.showPlans()
	case "caps":
		s.showCaps()
	case "stats":
		s.say("late %d, in flight %d", s.Stats().Late, s.Stats().InFlight)
	case "restart":
		s.restart()
	default:
		s.command(rule.Op(verb))
	}
	return s.out
}

// parsed returns what parse makes of text, or the zero value if text is empty.
func parsed[T any](s *story, parse func(string) (T, error), text string) (v T) {
	if text != "" {
		var err error
		v, err = parse(text)
		must(s.t, err)
	}
	return v
}

func (s *story) number(text string) uint64 { return uint64(parsed(s, strconv.Atoi, text)) }

func (s *story) zone() *time.Location { return parsed(s, time.LoadLocation, s.Policy().TimeZone) }

// unix reads a time of day, with or without an offset, on the story's date.
func (s *story) unix(clock string) int64 {
	t, err := time.ParseInLocation(time.DateTime, s.date+" "+clock, s.zone())
	if err != nil {
		t, err = time.Parse(time.RFC3339, s.date+"T"+clock)
	}
	must(s.t, err)
	return t.UnixNano()
}

func (s *story) clock(unix int64) string {
	return time.Unix(0, unix).In(s.zone()).Format("15:04:05.999999999")
}

// limit reads "TARGET COUNT LIMIT PERIOD ACTION", or "TARGET COUNT" for none.
func (s *story) limit() rule.LimitRow {
	row := rule.LimitRow{Target: s.words[1]}
	must(s.t, row.Count.UnmarshalText([]byte(s.words[2])))
	if from := s.options["from"]; from != "" {
		row.From = s.unix(from)
	}
	if len(s.words) > 3 {
		row.Limit = rule.Limit{Limit: s.number(s.words[3]), Action: parsed(s, rule.ParseAction, s.words[5]), Warn: uint8(s.number(s.options["warn"]))}
		if s.words[4] != "day" && s.words[4] != "-" {
			row.Period = rule.Period(parsed(s, time.ParseDuration, s.words[4]).Milliseconds())
		}
	}
	return row
}

// edit changes the settings that the next "settings" applies.
func (s *story) edit(verb string) {
	set, o := &s.settings, s.options
	if verb == "unit" || verb == "drop" {
		set.Units = slices.DeleteFunc(set.Units, func(u rule.UnitRow) bool { return u.Unit == s.words[1] })
	}
	switch verb {
	case "unit":
		set.Units = append(set.Units, rule.UnitRow{
			Unit: s.words[1], Member: o["member"], Market: parsed(s, rule.ParseMarket, o["market"]), Group: o["group"], Owner: o["owner"],
		})
	case "drop":
		set.Limits = slices.DeleteFunc(set.Limits, func(l rule.LimitRow) bool { return l.Target == s.words[1] })
	case "limit":
		row := s.limit()
		set.Limits = slices.DeleteFunc(set.Limits, func(l rule.LimitRow) bool {
			return l.Target == row.Target && l.Count == row.Count && l.From == row.From
		})
		set.Limits = append(set.Limits, row)
	case "policy":
		set.Policy.Strict, set.Policy.Shadow = slices.Contains(s.words, "strict"), [rule.NumMarkets]bool{}
		if o["shadow"] != "" {
			set.Policy.Shadow[parsed(s, rule.ParseMarket, o["shadow"])] = true
		}
		must(s.t, set.Policy.Unlisted.UnmarshalText([]byte(cmp.Or(o["unlisted"], "defaults"))))
		if count, most, ok := strings.Cut(o["highest"], ":"); ok {
			set.Policy.Highest[parsed(s, rule.ParseCount, count)] = s.number(most)
		}
		if from := o["today"]; from != "" {
			date := rule.DateOf(time.Unix(0, s.unix("12:00:00")).In(s.zone()))
			set.Policy.Calendar = append(set.Policy.Calendar, rule.CalendarDay{Date: date, CountOrdersFrom: parsed(s, time.ParseDuration, from)})
		}
		set.Policy.TimeZone = cmp.Or(o["zone"], set.Policy.TimeZone)
		set.Policy.MinPeriod = rule.Period(parsed(s, time.ParseDuration, cmp.Or(o["min-seconds"], "1")+"s").Milliseconds())
	}
}

// send stands in for an engine: it refuses the orders of units that are not open.
func (s *story) send(verb string) {
	book := rule.Count(parsed(s, rule.ParseBook, s.options["book"]))
	e := rule.Event{Time: s.now, Unit: s.unit(s.words[1]), Count: book, Amount: 1}
	switch verb {
	case "cross":
		e.Contra = s.unit(s.words[2])
	case "fill":
		e.Count, e.Amount, e.Contra = rule.ContractsSimple+book, uint32(s.number(s.words[2])), s.unit(s.options["contra"])
		e.Value = s.number(s.options["value"])
	case "curtailment":
		e.Count = rule.Curtailments
	}
	if !s.Valid(&e) {
		s.say("invalid")
		return
	}
	times, accepted := max(1, s.number(s.options["times"])), uint64(0)
	isOrder := e.Count <= rule.OrdersStock
	for range times {
		if !isOrder || s.Open(e.Unit) && s.Open(e.Contra) || slices.Contains(s.words, "in-flight") {
			accepted++
			s.showRecords(s.apply(e))
		}
	}
	if accepted < times {
		s.say("%d of %d rejected", times-accepted, times)
	}
}

func (s *story) command(op rule.Op) {
	c := rule.Command{
		Op: op, Time: s.now, Only: s.options["only"], Trigger: s.number(s.options["trigger"]),
		KeepCounts: slices.Contains(s.words, "keep-counts"), KeepHolds: slices.Contains(s.words, "keep-holds"),
	}
	if until := s.options["until"]; until != "" {
		c.Until = s.unix(until)
	}
	if len(s.words) > 1 {
		c.Target = s.words[1]
	}
	switch op {
	case rule.OpSettings:
		c.Settings = &s.settings
	case rule.OpKill:
		c.Limit.Action = parsed(s, rule.ParseAction, s.words[2])
	case rule.OpSetLimit, rule.OpImpose, rule.OpPlanLimit, rule.OpWithdraw:
		row := s.limit()
		c.Count, c.Limit, c.From, c.Value = row.Count, row.Limit, row.From, s.number(s.options["value"])
	case rule.OpSkew:
		c.Skew = s.Skew() - int64(parsed(s, time.ParseDuration, s.options["step"]))
	}
	preview, refusal := s.Preview(&c)
	out, err := s.Do(&c)
	if fmt.Sprint(preview, refusal) != fmt.Sprint(out, err) {
		s.say("the preview was %v %v", preview, refusal)
	}
	s.showOutcome(op, out, err)
	s.showRecords(s.commit())
}
