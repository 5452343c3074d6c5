// Package record declares what the daemon puts on record: triggers, warnings,
// commands, starts and alarms. The hot thread makes these values, and package audit
// stores them. Their JSON is the audit log's format, so a key never changes.
package record

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Kind says which of a Record's parts are set.
type Kind string

// The kinds of record.
const (
	KindTrigger      Kind = "trigger"       // Trigger; for a kill, By too
	KindWarning      Kind = "warning"       // Trigger
	KindCommand      Kind = "command"       // Command and Outcome; By unless the daemon gave it
	KindProposal     Kind = "proposal"      // as Command, but it awaits a second operator and changed nothing
	KindStart        Kind = "start"         // Daemon
	KindStop         Kind = "stop"          // Daemon
	KindAlarmRaised  Kind = "alarm"         // Alarm
	KindAlarmCleared Kind = "alarm-cleared" // Alarm
	KindEngine       Kind = "engine"        // Engine; for a retirement, By too
	KindRole         Kind = "role"          // Role; for a promotion, By too
	KindGap          Kind = "gap"           // Gap
	KindPlanned      Kind = "planned"       // Command and Outcome, of the set-limit that a planned limit has just become
	KindReverted     Kind = "reverted"      // likewise, of the permanent limit that has returned at the end of a temporary one
	KindRejections   Kind = "rejections"    // Rejections
)

// Kinds lists every kind of record.
var Kinds = []Kind{
	KindTrigger, KindWarning, KindCommand, KindProposal, KindStart, KindStop, KindAlarmRaised, KindAlarmCleared, KindEngine, KindRole, KindGap,
	KindPlanned, KindReverted, KindRejections,
}

// A Record is one line of the log, less the fields that chain it.
//
// Every change to the rule's state follows from an event in the journal or a Command
// record. A trigger that a kill or an impose causes follows its Command. A planned or a reverted limit
// comes before the event or the Command that moved the clock to its time.
type Record struct {
	Seq  uint64    `json:"seq"`  // from 1; only a Gap follows a jump
	Time time.Time `json:"time"` // in the exchange's zone
	Kind Kind      `json:"kind"`
	// Position is the number of events that the rule had applied, ever. For a
	// trigger or a warning, that includes the event that crossed.
	Position uint64 `json:"position"`

	Trigger *Trigger      `json:"verdict,omitempty"` // the key is the released one
	Command *rule.Command `json:"command,omitempty"`
	Outcome *rule.Outcome `json:"outcome,omitempty"`
	// Settings names the stored settings of a settings command, by their SHA-256.
	Settings string `json:"settings,omitempty"`
	// Before names, in the same way, the settings that were in force until then. The first release's records lack it.
	Before string `json:"before,omitempty"`
	// Tables is the SHA-256 of what the daemon's own files held, when a settings
	// command came from them at a start.
	Tables string  `json:"tables,omitempty"`
	By     *Actor  `json:"by,omitempty"`
	Daemon *Daemon `json:"daemon,omitempty"`
	Alarm  *Alarm  `json:"alarm,omitempty"`
	Engine *Engine `json:"engine,omitempty"`
	Role   *Role   `json:"role,omitempty"`
	Gap    *Gap    `json:"gap,omitempty"`

	Rejections *Rejections `json:"rejections,omitempty"`
}

// Complete reports whether r has the part that its kind promises.
func (r *Record) Complete() bool {
	switch r.Kind {
	case KindTrigger, KindWarning:
		return r.Trigger != nil
	case KindCommand, KindProposal, KindPlanned, KindReverted:
		return r.Command != nil
	case KindAlarmRaised, KindAlarmCleared:
		return r.Alarm != nil
	case KindEngine:
		return r.Engine != nil
	case KindGap:
		return r.Gap != nil
	case KindRejections:
		return r.Rejections != nil
	}
	return true
}

// A Trigger says that a count passed its limit, or that the Kill Switch was used.
// A warning has the same fields, and no ID.
type Trigger struct {
	ID      uint64     `json:"id,omitempty"`    // triggers are numbered from 1
	Event   uint64     `json:"event,omitempty"` // the engine's sequence number
	Engine  string     `json:"engine,omitempty"`
	Target  string     `json:"target"` // the program, or what a kill named
	Program string     `json:"program"`
	Unit    string     `json:"unit,omitempty"` // whose event crossed
	Member  string     `json:"member,omitempty"`
	Owner   string     `json:"owner,omitempty"`
	Count   rule.Count `json:"count"`
	Value   uint64     `json:"value,omitempty"`
	Slack   uint64     `json:"slack,omitempty"` // how far Value may be low, after the pool ran out
	rule.Limit
	Shadow bool `json:"shadow,omitempty"`
}

// IsWarning reports whether t is only a warning.
func (t *Trigger) IsWarning() bool { return t.ID == 0 }

// IsKill reports whether the Kill Switch caused t, so that it has no value and no limit.
func (t *Trigger) IsKill() bool { return t.Count == rule.Manual }

// TriggerOf returns r with the names that v has for its numbers.
func TriggerOf(v *rule.View, r *rule.Trigger) *Trigger {
	program, unit, member, owner := v.TriggerNames(r)
	return NewTrigger(r, program, unit, member, owner)
}

// NewTrigger is TriggerOf, for names that View.TriggerNames gave earlier.
func NewTrigger(r *rule.Trigger, program, unit, member, owner []byte) *Trigger {
	v := &Trigger{
		ID: r.ID, Event: r.Seq, Target: string(program), Program: string(program), Unit: string(unit), Member: string(member),
		Owner: string(owner), Count: r.Count, Value: r.Value, Slack: r.Slack, Limit: r.Limit, Shadow: r.Shadow,
	}
	if v.IsKill() && v.Unit != "" {
		v.Target = v.Unit
	}
	return v
}

// NewEffect returns the record of a planned or a reverted limit. The names are those of View.TriggerNames.
func NewEffect(kind Kind, e *rule.Effect, program, member, owner []byte) Record {
	out := &rule.Outcome{Target: string(program), Program: string(program), Owner: string(owner), Count: e.Count.String(), Was: e.Was}
	if len(member) > 0 {
		out.Members = []string{string(member)}
	}
	return Record{
		Time: time.Unix(0, e.Time), Kind: kind, Position: e.Position, Outcome: out,
		Command: &rule.Command{Op: rule.OpSetLimit, Target: out.Target, Count: e.Count, Limit: e.Limit, From: e.From},
	}
}

// MemberUser is the User of a member's own kill, which no user of the host gave.
const MemberUser = "member"

// An Actor says who gave a command, and why.
type Actor struct {
	// User, UID and PID come from the control socket's peer credentials.
	User string `json:"user"`
	UID  uint32 `json:"uid"`
	PID  int32  `json:"pid,omitempty"`
	// Account is the console account that the peer acted for.
	Account string `json:"account,omitempty"`
	// Member is set for a member's own kill. Engine is the engine that passed it on, unless it came from the member's Account.
	Member string `json:"member,omitempty"`
	Engine string `json:"engine,omitempty"`
	// Host is where the command was first given, if the relay brought it.
	Host string `json:"host,omitempty"`
	// Message and Given go with Host: the number in the broker's stream, and the time there.
	Message uint64    `json:"message,omitempty"`
	Given   time.Time `json:"given,omitzero"`
	// Early marks a block that was imposed before its turn, while an earlier message had to wait.
	Early bool `json:"early,omitempty"`

	Reason      string `json:"reason,omitempty"`
	RequestedBy string `json:"requested_by,omitempty"` // who at the member asked
	// ProposedBy is the first operator of a two-person enable.
	ProposedBy string `json:"proposed_by,omitempty"`
}

// A Daemon describes a start or a stop.
type Daemon struct {
	Version string `json:"version"`
	PID     int    `json:"pid"`
	// From says where the state came from at a start: "nothing", "memory" or "disk".
	From string `json:"from,omitempty"`
	// ZoneData is the IANA release of the time zones that it has built in.
	ZoneData string `json:"zone_data,omitempty"`
	// ExactLate says that a late event keeps its own time. The first release lacks it, and a replay of its records must count as it did.
	ExactLate bool `json:"exact_late,omitempty"`
	// Tallies is TalliesKept or TalliesNew, at a start. The first release lacks it, and recorded no rejections.
	Tallies string `json:"tallies,omitempty"`
}

// An Alarm is something that needs an operator's attention.
type Alarm struct {
	Name   string `json:"name"`
	Detail string `json:"detail,omitempty"`
}

// The values of Engine.Change.
const (
	Attached     = "attached"
	Detached     = "detached"
	Acknowledged = "acknowledged"
	Retired      = "retired"   // an operator had its account dropped
	Forgotten    = "forgotten" // its account was dropped to make room
)

// MaxAway is the number of engines with no seat whose accounts are kept.
const MaxAway = 256

// An Engine is a change to an engine's account, and the account as it then stood.
type Engine struct {
	Change string `json:"change"`
	Seat   int    `json:"seat"` // what rule.Event.Seat holds; -1 if it has none
	EngineState
}

// EngineState is what must be remembered of an engine across a reboot.
type EngineState struct {
	Name string `json:"name"`
	Seq  uint64 `json:"seq,omitempty"` // its last sequence number that was counted
	// Arrival is the latest delete request when the engine first came.
	Arrival uint64 `json:"arrival,omitempty"`
	Acked   uint64 `json:"acked,omitempty"` // the latest delete request that it has acknowledged
}
