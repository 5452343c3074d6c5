package daemon

import (
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
)

// This file says where the merge of limits does what somebody may not expect. A nil row is one that is not there.

func (m *merger) warnThatOursStays(ours, file *rule.LimitRow) {
	if ours == nil {
		m.warn("%s stays as an operator left it, taken away, and not at %s as the limits file has it", m.name(file), settings.Describe(file.Limit))
		return
	}
	m.warn("%s stays at %s, as an operator set it, and not as the limits file has it", m.name(ours), settings.Describe(ours.Limit))
}

func (m *merger) warnThatFileWins(ours, file *rule.LimitRow) {
	did := "took away"
	if ours != nil {
		did = "set to " + settings.Describe(ours.Limit)
	}
	m.warn("%s, which an operator %s, is now %s, because its row in the limits file has changed", m.name(file), did, settings.Describe(file.Limit))
}

// warnOfUndonePlan warns if ours fell due while no daemon ran, and no later row of the file follows it.
// It still has its time only because the rule has yet to carry it out, which it does before the files apply.
func (m *merger) warnOfUndonePlan(ours, file *rule.LimitRow) {
	if m.isPast(ours) && (file == nil || file.From <= ours.From) {
		m.warn("%s became %s while the daemon was down, as was planned: the change to the limits file ends that only now, and a block that it caused stays",
			m.name(ours), settings.DescribePlan(&m.files.Policy, *ours))
	}
}

// warnOfHiddenRows warns of each row that was edited to no effect, or added behind a row that was there already.
func (m *merger) warnOfHiddenRows(file []rule.LimitRow, old limitsFile) {
	shown := m.byPresentKey(file)
	for _, row := range file {
		later := shown[m.presentKey(&row)]
		if later.From > row.From && (old.differs(&row) || !old.has(&row) && old.has(&later)) {
			m.warn("%s is not changed to %s, because the limits file also has the later row %s: edit or remove that one",
				m.name(&row), settings.Describe(row.Limit), settings.DescribePlan(&m.files.Policy, later))
		}
	}
}

func (m *merger) name(row *rule.LimitRow) string {
	name := "the " + row.Count.String() + " limit of " + row.Target
	if m.isWaiting(row) {
		name += " that is planned for " + settings.Moment(&m.files.Policy, row.From).Format(settings.PlanTime)
	}
	return name
}
