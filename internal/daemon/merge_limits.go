package daemon

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file merges the limits. Each side is first brought to the present, so a row whose time has
// passed is compared as the limit that it has set, and is not applied a second time. The
// limits in force are then merged by count, and the waiting plans by count and time.

// A limitKey names a row of a limits table.
type limitKey struct {
	target string
	count  rule.Count
	from   int64
}

func writtenKey(row *rule.LimitRow) limitKey {
	count := row.Count.NameOn(rule.Mercury) // a total and the count that it stands for are one row
	return limitKey{rule.Fold(row.Target), count, row.From}
}

// presentKey is writtenKey with no time for a row that is not waiting, so all such rows of a count share it.
func (m *merger) presentKey(row *rule.LimitRow) limitKey {
	key := writtenKey(row)
	if !m.isWaiting(row) {
		key.from = 0
	}
	return key
}

func (m *merger) isWaiting(row *rule.LimitRow) bool { return row.From > m.now }

// isPast reports whether there is a row, and it has a time that has come.
func (m *merger) isPast(row *rule.LimitRow) bool {
	return row != nil && row.From != 0 && !m.isWaiting(row)
}

// A limitsFile is the rows of a file, by their written keys.
type limitsFile map[limitKey]rule.Limit

func newLimitsFile(rows []rule.LimitRow) limitsFile {
	f := limitsFile{}
	for _, row := range rows {
		f[writtenKey(&row)] = row.Limit
	}
	return f
}

// has reports whether f has this very row.
func (f limitsFile) has(row *rule.LimitRow) bool {
	limit, found := f[writtenKey(row)]
	return found && limit == row.Limit
}

// differs reports whether f has another limit for the row's count and time.
func (f limitsFile) differs(row *rule.LimitRow) bool {
	limit, found := f[writtenKey(row)]
	return found && limit != row.Limit
}

// present returns one row for each present key. Unlike rule.AsOf it keeps a row that has
// taken a limit away, because that row's time decides a conflict like any other's.
func (m *merger) present(rows []rule.LimitRow) (folded []rule.LimitRow) {
	at := map[limitKey]int{}
	for _, row := range rows {
		k := m.presentKey(&row)
		if i, seen := at[k]; !seen {
			at[k], folded = len(folded), append(folded, row)
		} else if row.From > folded[i].From {
			folded[i] = row
		}
	}
	return folded
}

func (m *merger) byPresentKey(rows []rule.LimitRow) map[limitKey]rule.LimitRow {
	byKey := map[limitKey]rule.LimitRow{}
	for _, row := range m.present(rows) {
		byKey[m.presentKey(&row)] = row
	}
	return byKey
}

// withoutWithdrawn returns the rows of the last start's file and of today's, less the past plans that never
// took effect, which must hide no other row. The state keeps no withdrawal, but it shows: the
// limit in force is no operator's, and is that of an earlier row. A plan that was edited since is kept.
func (m *merger) withoutWithdrawn() (before, file []rule.LimitRow) {
	inForce, source := m.byPresentKey(m.inForce.Limits), map[limitKey]int64{} // the time of the row that is in force
	for _, row := range m.before.Limits {
		key := m.presentKey(&row)
		if ours, found := inForce[key]; found && ours.SetAt == 0 && ours.Limit == row.Limit {
			source[key] = max(source[key], row.From)
		}
	}
	today, withdrawn := newLimitsFile(m.files.Limits), map[limitKey]bool{}
	for _, row := range m.before.Limits {
		if from, found := source[m.presentKey(&row)]; found && row.From > from && !today.differs(&row) {
			withdrawn[writtenKey(&row)] = true
		}
	}
	isWithdrawn := func(row rule.LimitRow) bool { return withdrawn[writtenKey(&row)] }
	return slices.DeleteFunc(slices.Clone(m.before.Limits), isWithdrawn), slices.DeleteFunc(slices.Clone(m.files.Limits), isWithdrawn)
}

// mergeLimits returns the limits that go with the policy and the units of s.
func (m *merger) mergeLimits(s *rule.Settings) (merged []rule.LimitRow) {
	before, file := m.withoutWithdrawn()
	fits, old := m.fitting(s), newLimitsFile(before)
	m.warnOfHiddenRows(file, old)
	for v := range align(m.present(before), m.present(m.inForce.Limits), m.present(file), m.presentKey) {
		if m.lost {
			v.before = guessLimit(v.ours, v.file)
		}
		row := m.chooseLimit(limitVersions{v, v.file != nil && !old.has(v.file)})
		if m.sets(row) {
			m.keepToHighest(row, &s.Policy)
		}
		if m.sets(row) && !fits(row) {
			m.warn("%s does not fit with the changed files, and is dropped", m.name(row))
			// The other side's row is nearer to what was meant than a default, or no limit at all.
			if row == v.file {
				row = v.ours
			} else {
				row = v.file
			}
		}
		if m.sets(row) && fits(row) {
			row.From = m.presentKey(row).from
			merged = append(merged, *row)
		}
	}
	return merged
}

// keepToHighest lowers a row that is above the exchange's new highest limit. To drop it could leave its program with none.
func (m *merger) keepToHighest(row *rule.LimitRow, policy *rule.Policy) {
	if most := policy.Highest[row.Count]; most != 0 && row.Limit.Limit > most {
		m.warn("%s is lowered from %d to %d, which is now the highest that the exchange allows", m.name(row), row.Limit.Limit, most)
		row.Limit.Limit = most
	}
}

// sets reports whether row belongs in the settings: it is a limit, or a plan that is still waiting.
func (m *merger) sets(row *rule.LimitRow) bool {
	return row != nil && (row.Limit != rule.Limit{} || m.isWaiting(row))
}

func (m *merger) sameLimit(a, b *rule.LimitRow) bool {
	return m.sets(a) == m.sets(b) && (!m.sets(a) || a.Limit == b.Limit)
}

// limitVersions holds the three rows of one present key.
type limitVersions struct {
	versions[rule.LimitRow]
	// fresh says that the file's row is new or edited. If the file has changed and this is
	// false, a row was removed: that leaves none, or shows an old one that has had its turn.
	fresh bool
}

// chooseLimit returns the row that wins, or nil, and warns if that undoes anybody's change.
func (m *merger) chooseLimit(v limitVersions) *rule.LimitRow {
	switch {
	case m.sameLimit(v.ours, v.file):
		return v.file
	case !m.fileChanged(v):
		return v.ours
	case !m.operatorChanged(v):
		m.warnOfUndonePlan(v.ours, v.file)
		return v.file
	case m.operatorWins(v):
		m.warnThatOursStays(v.ours, v.file)
		return v.ours
	}
	m.warnThatFileWins(v.ours, v.file)
	return v.file
}

func (m *merger) fileChanged(v limitVersions) bool {
	// A row with a later time is a new set-limit, even if it only sets the old figure again.
	later := m.isPast(v.file) && (v.before == nil || v.file.From > v.before.From)
	return later || !m.sameLimit(v.file, v.before)
}

// operatorChanged is also true of a limit that is gone while the last start's file had it: an operator took it away.
func (m *merger) operatorChanged(v limitVersions) bool {
	return m.bothHaveTimes(v) || !m.sameLimit(v.ours, v.before)
}

// bothHaveTimes reports whether a fresh row whose time has come meets a limit that an operator set.
func (m *merger) bothHaveTimes(v limitVersions) bool {
	return v.fresh && m.isPast(v.file) && v.ours != nil && v.ours.SetAt != 0
}

// operatorWins settles a limit that both sides have changed.
func (m *merger) operatorWins(v limitVersions) bool {
	switch {
	case !v.fresh: // a row was only removed
		return true
	case v.ours == nil: // the state keeps no time for a limit that was taken away
		return false
	case m.bothHaveTimes(v): // whenever the file was written
		return lastWord(v.ours) >= v.file.From
	}
	return v.ours.SetAt > m.changed
}

// lastWord returns when an operator's row took effect, or will.
func lastWord(row *rule.LimitRow) int64 { return max(row.SetAt, row.From) }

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
