package replay

import (
	"encoding/json"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Trigger is a trigger or a warning as the audit log has it, and its time.
type Trigger struct {
	Time time.Time
	*record.Trigger
}

// Effect is a trigger's action, or "warning".
func (t Trigger) Effect() string {
	if t.IsWarning() {
		return "warning"
	}
	return t.Action.String()
}

// Printed returns t with the keys that commands print, which are fewer than the audit
// log's. A replay leaves the ID out, since explain cannot look it up afterwards.
func (t Trigger) Printed(withID bool) any {
	printed := struct {
		ID     uint64      `json:"id,omitempty"`
		Event  uint64      `json:"event,omitempty"` // none for an operator's command to a daemon
		Time   time.Time   `json:"time"`
		Target string      `json:"target"`
		Count  rule.Count  `json:"count"`
		Value  *uint64     `json:"value,omitempty"` // none for a kill, like the limit
		Limit  *uint64     `json:"limit,omitempty"`
		Action rule.Action `json:"action,omitempty"` // none for a warning
		Shadow bool        `json:"shadow,omitempty"`
	}{Event: t.Event, Time: t.Time, Target: t.Target, Count: t.Count, Shadow: t.Shadow}
	if withID {
		printed.ID = t.ID
	}
	if !t.IsKill() {
		printed.Value, printed.Limit = &t.Value, &t.Limit.Limit
	}
	if !t.IsWarning() {
		printed.Action = t.Action
	}
	return &printed
}

// MarshalJSON gives what a replay prints.
func (t Trigger) MarshalJSON() ([]byte, error) { return json.Marshal(t.Printed(false)) }
