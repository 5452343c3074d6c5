package daemon

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
)

// The limits file was written at 50, so an operator acted before it at 40, and after it at 60. The daemon starts at 100.
const written, restarted = 50, 100

// settingsOf reads words such as "A", "A@G" (a unit of a group), "A~" (on Mercury),
// "A=10", "A/contracts-simple=10" "A=10!60" (set by an operator at 60), "A=10>70" (effective at 70) and "A/trades=0>70" (no limit from then).
func settingsOf(t *testing.T, text string) *rule.Settings {
	s := &rule.Settings{Policy: rule.DefaultPolicy()}
	for word := range strings.FieldsSeq(text) {
		name, value, isLimit := strings.Cut(word, "=")
		if !isLimit {
			name, mercury := strings.CutSuffix(name, "~")
			u := rule.UnitRow{Member: "Acme"}
			u.Unit, u.Group, _ = strings.Cut(name, "@")
			if mercury {
				u.Market = rule.Mercury
			}
			s.Units = append(s.Units, u)
			continue
		}
		row := rule.LimitRow{Limit: rule.Limit{Period: rule.Second, Action: rule.Block}}
		target, count, named := strings.Cut(name, "/")
		row.Target = target
		if named {
			if err := row.Count.UnmarshalText([]byte(count)); err != nil {
				t.Fatal(err)
			}
		}
		value, from, _ := strings.Cut(value, ">")
		_, _ = fmt.Sscanf(value, "%d!%d", &row.Limit.Limit, &row.SetAt)
		_, _ = fmt.Sscan(from, &row.From)
		if row.Limit.Limit == 0 {
			row.Limit = rule.Limit{}
		}
		s.Limits = append(s.Limits, row)
	}
	return s
}

func TestMerge(t *testing.T) {
	for _, c := range []struct{ name, before, inForce, files, want, warning string }{
		{"a first start", "", "", "A A=1", "A A=1", ""},
		{"a changed row", "A A=1", "A A=1", "A A=2", "A A=2", ""},
		{"a removed row", "A A=1", "A A=1", "A", "A", ""},
		{"a set-limit over a rewritten file", "A B A=1", "A B A=5!40", "B a a=1 B=2", "B a A=5!40 B=2", ""},
		{"a set-limit of a count with no row", "A", "A A=5!40", "A B", "A B A=5!40", ""},
		{"a row changed after a set-limit", "A A=1", "A A=5!40", "A A=2", "A A=2", "is now 2"},
		{"a row changed before a set-limit", "A A=1", "A A=5!60", "A A=2", "A A=5!60", "stays at 5"},
		{"a row removed under a set-limit", "A A=1", "A A=5!40", "A", "A A=5!40", "stays at 5"},
		{"a row that caught up", "A A=1", "A A=5!40", "A A=5", "A A=5", ""},
		{"a row that an operator removed", "A A=1", "A", "A B A=1", "A B", ""},
		{"counts are apart", "A A=1", "A A=1 A/orders-complex=5!40", "A A=2", "A A=2 A/orders-complex=5!40", ""},
		{"a total is its simple count", "A~ A=1", "A~ A/orders-total=1", "A~ A=2", "A~ A=2", ""},
		{"a unit that an operator added", "A", "A B B=5", "A C", "A C B B=5", ""},
		{"a unit that both moved", "A", "A@G", "A@H", "A@H", ""},
		{"a unit joins a group", "A", "A A=5!40", "A@G", "A@G", "is dropped"},
		{"a group goes", "A@G", "A@G G=5!40", "A", "A", "is dropped"},
		{"a unit moves to Mercury", "A", "A A/orders-stock=5!40", "A~", "A~", "is dropped"},
		{"a unit is no longer listed", "A", "A A=5!40", "", "A=5!40", ""},

		{"a first start with times", "", "", "A=1 A=3>80 A=2>70 A=4>200", "A=3 A=4>200", ""},
		{"a plan that has applied", "A=1 A=2>30", "A=5!40", "A=1 A=2>30 B=1", "A=5!40 B=1", ""},
		{"a plan that fell due meanwhile", "A=1 A=2>70", "A=5!40 A=2>70", "A=1 A=2>70 B=1", "A=2 B=1", ""},
		{"an operator's plan that did", "A=1", "A=1 A=5!20>70", "A=1 B=1", "A=5!20 B=1", ""},
		{"a plan put off meanwhile", "A=1 A=2>70", "A=1 A=2>70", "A=1 A=2>200", "A=1 A=2>200", "while the daemon was down"},
		{"a plan removed too late", "A=2>70", "A=2>70", "", "", "while the daemon was down"},
		{"a new row older than a set-limit", "A=1", "A=5!40", "A=1 A=2>30", "A=5!40", "stays at 5"},
		{"one of the same time", "A=1", "A=5!40", "A=1 A=2>40", "A=5!40", "stays at 5"},
		{"a new row later than a set-limit", "A=1", "A=5!60", "A=1 A=2>70", "A=2", "is now 2"},
		{"one that sets the old figure again", "A=1", "A=5!40", "A=1 A=1>70", "A=1", "is now 1"},
		{"a plan folded into its row", "A=1 A=2>30", "A=5!40", "A=2", "A=5!40", ""},
		{"a past plan removed", "A=1 A=2>30", "A=2", "A=1", "A=1", ""},
		{"one removed under a set-limit", "A=1 A=2>30", "A=5!40", "A=1", "A=5!40", "stays at 5"},
		{"withdrawn plans", "A=1 A=2>70 A=3>200", "A=1", "A=1 A=2>70 A=3>200 B=1", "A=1 B=1", ""},
		{"plans are apart by time", "A=2>200", "A=2>200 A=5!40>300", "A=3>200", "A=3>200 A=5!40>300", ""},
		{"a plan that both changed", "A=2>200", "A=5!60>200", "A=3>200", "A=5!60>200", "that is planned for"},
		{"a plan removed", "A=2>200", "A=2>200", "", "", ""},
		{"a limit taken away", "A/trades=1>30", "", "A/trades=1>30 B=1", "B=1", ""},
		{"a removal to come", "", "", "A/trades=1 A/trades=0>200", "A/trades=1 A/trades=0>200", ""},
		{"a removal later than a set-limit", "A/trades=1", "A/trades=5!40", "A/trades=1 A/trades=0>70", "", "is now no limit"},
		{"one older", "A/trades=1 A/trades=0>30", "A/trades=5!40", "A/trades=1 A/trades=0>30 B=1", "A/trades=5!40 B=1", ""},
		{"an old row shows where a limit was taken away", "A/trades=1 A/trades=2>30", "", "A/trades=1", "", "taken away"},
		{"a new row does", "A/trades=1", "", "A/trades=1 A/trades=2>30", "A/trades=2", "took away, is now 2"},
		{"an edited one does", "A/trades=1", "", "A/trades=2", "A/trades=2", "took away, is now 2"},
		{"an edit behind a withdrawn plan", "A=1 A=2>70", "A=1", "A=3 A=2>70", "A=3", ""},
		{"a withdrawn plan that is edited", "A=1 A=2>70", "A=1", "A=1 A=3>70", "A=3", "is now 3"},
		{"an edit behind a plan that applied", "A=1 A=2>30", "A=2", "A=3 A=2>30", "A=2", "is not changed to 3"},
		{"a row added behind one", "A=2>30", "A=2", "A=3 A=2>30", "A=2", "is not changed to 3"},

		{"lost: the file's rows apply", "?", "A=1 C=1 A=2>200", "A=3 A=4>200", "A=3 A=4>200 C=1", ""},
		{"lost: an operator's stay", "?", "A=5!40 A=6!40>200", "A=1 A=2>30 A=3>200", "A=5!40 A=6!40>200", ""},
		{"lost: unless a row is later", "?", "A=5!40", "A=1 A=2>70", "A=2", "is now 2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := merger{
				before: settingsOf(t, strings.Trim(c.before, "?")), lost: c.before == "?",
				inForce: *settingsOf(t, c.inForce), files: settingsOf(t, c.files), changed: written, now: restarted,
			}
			got, want := m.merge(true), settingsOf(t, c.want)
			if !slices.Equal(got.Units, want.Units) || !slices.Equal(got.Limits, want.Limits) {
				t.Errorf("got %+v %+v\nwant %+v %+v", got.Units, got.Limits, want.Units, want.Limits)
			}
			if said := strings.Join(m.warnings, "\n"); !strings.Contains(said, c.warning) || (said == "") != (c.warning == "") {
				t.Errorf("the warnings are %q, and should say %q", said, c.warning)
			}
		})
	}
}

func TestALimitAboveANewHighestIsLoweredToIt(t *testing.T) {
	m := merger{before: settingsOf(t, "A/trades=1"), inForce: *settingsOf(t, "A/trades=9!40"), files: settingsOf(t, "A/trades=1")}
	m.files.Policy.Highest[rule.Trades] = 5
	if got := m.merge(true).Limits; !slices.Equal(got, settingsOf(t, "A/trades=5!40").Limits) || len(m.warnings) != 1 {
		t.Errorf("got %+v, and the warnings %q", got, m.warnings)
	}
}

func TestEachDateAndHighestLimitIsAKey(t *testing.T) {
	day := func(date rule.Date, hour time.Duration) rule.CalendarDay {
		return rule.CalendarDay{Date: date, CountOrdersFrom: hour * time.Hour}
	}
	before := rule.Policy{Calendar: []rule.CalendarDay{day(2, 1), day(3, 1), day(4, 1)}}
	ours := rule.Policy{Calendar: []rule.CalendarDay{day(1, 5), day(3, 5), day(4, 1)}, Modify: rule.ModifyNone, Highest: rule.Highest{rule.Trades: 5}}
	file := rule.Policy{Calendar: []rule.CalendarDay{day(2, 1), day(3, 7), day(5, 7)}, Unlisted: rule.UnlistedAlarm, Highest: rule.Highest{rule.Notional: 7}}
	want := rule.Policy{
		Calendar: []rule.CalendarDay{day(1, 5), day(3, 7), day(5, 7)},
		Modify:   rule.ModifyNone, Unlisted: rule.UnlistedAlarm, Highest: rule.Highest{rule.Trades: 5, rule.Notional: 7},
	}
	if got := mergePolicy(&before, &ours, file); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestMergeTakesOnlyTheKeysThatChanged(t *testing.T) {
	m := merger{before: settingsOf(t, "A"), inForce: *settingsOf(t, "A B"), files: settingsOf(t, "A")}
	m.inForce.Policy.Shadow[rule.Mercury], m.inForce.Policy.MaxPeriod = true, 60*rule.Second
	m.files.Policy.Strict, m.files.Policy.MaxPeriod = true, 30*rule.Second
	if p := m.merge(true).Policy; !p.Shadow[rule.Mercury] || !p.Strict || p.MaxPeriod != 30*rule.Second {
		t.Errorf("the policy is %+v", p)
	}
	if s := m.merge(false); !reflect.DeepEqual(s.Policy, m.files.Policy) || len(s.Units) != 1 {
		t.Errorf("the files alone give %+v", s)
	}
}

// Files whose digest had changed with an upgrade would be taken for changed files, and recorded again.
func TestTheFirstReleasesTablesKeepTheirDigest(t *testing.T) {
	const digest = "74b6d7ef009f2b85e7c45691843d466d93479c4e01652846f3ecaaf165da2a67"
	s, err := store.Dir("../testing/release/testdata/v1/state").Settings(digest)
	if err != nil || store.Digest(s) != digest {
		t.Errorf("got %+v, %v", s, err)
	}
}
