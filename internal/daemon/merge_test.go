package daemon

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// The limits file was written at 50, so an operator acted before it at 40, and after it at 60.
const written = 50

// settingsOf reads words such as "A", "A@G" (a unit of a group), "A~" (on Mercury),
// "A=10", "A/contracts-simple=10" and "A=10!60" (set by an operator at 60).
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
		_, _ = fmt.Sscanf(value, "%d!%d", &row.Limit.Limit, &row.SetAt)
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
	} {
		t.Run(c.name, func(t *testing.T) {
			m := merger{before: settingsOf(t, c.before), inForce: *settingsOf(t, c.inForce), files: settingsOf(t, c.files), changed: written}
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
