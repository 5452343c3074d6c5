package daemon

import (
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
)

// This file merges the limits. Each side is first brought to the present, so a row whose time has
// passed is compared as the limit that it has set, and is not applied a second time. The
// limits in force are then merged by count, and the waiting plans by count and time.

type limitKey struct {
	target string
	count  rule.Count
}

func keyOf(row *rule.LimitRow) limitKey {
	count := row.Count.NameOn(rule.Mercury) // a total and the count that it stands for are one row
	return limitKey{rule.Fold(row.Target), count}
}

// A rowKey has the time of a plan that is still waiting, and 0 for a limit in force.
type rowKey struct {
	limitKey
	from int64
}

func (m *merger) keyOf(row *rule.LimitRow) rowKey {
	if row.From > m.now {
		return rowKey{keyOf(row), row.From}
	}
	return rowKey{keyOf(row), 0}
}

// present returns one row for each key. Unlike rule.AsOf it keeps a row that has
// taken a limit away, because that row's time decides a conflict like any other's.
func (m *merger) present(rows []rule.LimitRow) (folded []rule.LimitRow) {
	at := map[rowKey]int{}
	for _, row := range rows {
		k := m.keyOf(&row)
		if i, seen := at[k]; !seen {
			at[k], folded = len(folded), append(folded, row)
		} else if row.From > folded[i].From {
			folded[i] = row
		}
	}
	return folded
}

// mergeLimits returns the limits that go with the policy and the units of s.
func (m *merger) mergeLimits(s *rule.Settings) (merged []rule.LimitRow) {
	fits, old := m.fitting(s), map[rowKey]rule.Limit{}
	for _, row := range m.before.Limits {
		old[rowKey{keyOf(&row), row.From}] = row.Limit
	}
	for v := range align(m.present(m.before.Limits), m.present(m.inForce.Limits), m.present(m.files.Limits), m.keyOf) {
		if m.lost {
			v.before = guessLimit(v.ours, v.file)
		}
		row := m.chooseLimit(v, old)
		if m.sets(row) && !fits(row) {
			m.warn("%s does not fit with the changed tables, and is dropped", m.name(row))
			// The other side's row is nearer to what was meant than a default, or no limit at all.
			if row == v.file {
				row = v.ours
			} else {
				row = v.file
			}
		}
		if m.sets(row) && fits(row) {
			row.From = m.keyOf(row).from
			merged = append(merged, *row)
		}
	}
	return merged
}

// sets reports whether row belongs in the settings: it is a limit, or a plan that is still waiting.
func (m *merger) sets(row *rule.LimitRow) bool {
	return row != nil && (row.Limit != rule.Limit{} || row.From > m.now)
}

func (m *merger) sameLimit(a, b *rule.LimitRow) bool {
	return m.sets(a) == m.sets(b) && (!m.sets(a) || a.Limit == b.Limit)
}

// chooseLimit returns the row that wins. old holds every row of the last start's file, by its own time.
func (m *merger) chooseLimit(v versions[rule.LimitRow], old map[rowKey]rule.Limit) *rule.LimitRow {
	ours, file := v.ours, v.file
	due := file != nil && file.From != 0 && file.From <= m.now
	// A row with a later time is a new set-limit, even if it only sets the old figure again.
	fileChanged := !m.sameLimit(file, v.before) || due && (v.before == nil || file.From > v.before.From)
	// An old row has had its turn. It shows again only because a later one was removed.
	removed := file == nil || file.Limit != rule.Limit{} && old[rowKey{keyOf(file), file.From}] == file.Limit
	switch {
	case m.sameLimit(ours, file):
		return file
	case !fileChanged:
		return ours
	case due && !removed && ours != nil && ours.SetAt != 0: // both have a time, whenever the file was written
		return m.settle(ours, file, lastWord(ours) >= file.From)
	case ours == nil || m.sameLimit(ours, v.before):
		return file
	}
	return m.settle(ours, file, removed || ours.SetAt > m.changed)
}

// lastWord returns when an operator's row took effect, or will.
func lastWord(row *rule.LimitRow) int64 { return max(row.SetAt, row.From) }

// settle ends a conflict between an operator's row and the file's, and says so.
func (m *merger) settle(ours, file *rule.LimitRow, oursStays bool) *rule.LimitRow {
	if oursStays {
		m.warn("%s stays at %s, as an operator set it, and not as the limits file has it", m.name(ours), settings.Describe(ours.Limit))
		return ours
	}
	m.warn("%s, which an operator set to %s, is now %s, because its row in the limits file has changed", m.name(ours), settings.Describe(ours.Limit), settings.Describe(file.Limit))
	return file
}

func (m *merger) name(row *rule.LimitRow) string {
	name := "the " + row.Count.String() + " limit of " + row.Target
	if row.From > m.now {
		name += " that is planned for " + settings.Moment(&m.files.Policy, row.From).Format(settings.PlanTime)
	}
	return name
}

// guessLimit stands in for what the limits file held at the last start. With it the merge takes the file's
// row, but drops none, and keeps what an operator set unless the row's own time has come since.
func guessLimit(ours, file *rule.LimitRow) *rule.LimitRow {
	if file == nil || ours != nil && ours.SetAt != 0 && lastWord(ours) >= file.From {
		return file
	}
	return ours
}

// fitting returns a test of whether a limit has a program to apply to under s, and is allowed there.
func (m *merger) fitting(s *rule.Settings) func(*rule.LimitRow) bool {
	markets, unfit := map[string]rule.Market{}, map[string]bool{}
	for _, u := range m.inForce.Units {
		unfit[rule.Fold(u.Group)] = true // a group that has gone must not come back as a unit
	}
	for _, row := range m.files.Limits {
		delete(unfit, rule.Fold(row.Target))
	}
	for _, u := range s.Units {
		unfit[rule.Fold(u.Unit)] = u.Group != ""
		if u.Group != "" {
			unfit[rule.Fold(u.Group)], markets[rule.Fold(u.Group)] = false, u.Market
		} else {
			markets[rule.Fold(u.Unit)] = u.Market
		}
	}
	return func(row *rule.LimitRow) bool {
		market := markets[rule.Fold(row.Target)]
		_, exists := row.Count.CounterOn(market)
		return exists && !unfit[rule.Fold(row.Target)] && s.Policy.CheckChange(row.Count.NameOn(market), row.Limit) == nil
	}
}
