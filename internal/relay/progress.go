package relay

import (
	"errors"
	"io"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A savedProgress spares a restarted feeder from reading the stream and the audit log from
// their beginnings. An old copy is as good as a new one, but one that is ahead of the log
// would skip messages.
type savedProgress struct {
	Version int         `json:"version"`
	Stream  string      `json:"stream"`  // its idKey
	Applied uint64      `json:"applied"` // the last message that was dealt with
	Fed     wire.Offset `json:"fed"`     // the last event that went into the seat

	// The rest is what the audit log shows, up to Record.
	Record  uint64           `json:"record"`
	Command uint64           `json:"command"` // the last message whose changes were carried out
	Setting uint64           `json:"setting"` // the last of those that changed how a program is counted
	Cleared map[string]int64 `json:"cleared"` // by folded program: when its counts last returned to zero

	// The first release neither sets nor reads these.
	Hash          string `json:"hash,omitempty"`           // of Record, to tell a log that has been restored
	Early         uint64 `json:"early,omitempty"`          // the last message whose blocks were imposed before their turn
	SettingRecord uint64 `json:"setting_record,omitempty"` // the record of Setting
	// QuietTo is a message up to which the consumer had nothing for this host. It only spares an alarm:
	// a consumer's server may be behind, so no message is skipped for it.
	QuietTo uint64 `json:"quiet_to,omitempty"`
}

// loadProgress returns version 0 if there is no file.
func loadProgress(path string) (m savedProgress, err error) {
	err = load(path, &m)
	if m.Cleared == nil {
		m.Cleared = map[string]int64{}
	}
	return m, err
}

// follow reads the audit log to its end, and reports whether any program's units or counts were changed.
func (m *savedProgress) follow(lines *audit.Follower) (changed bool, err error) {
	for {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return changed, nil
		} else if err != nil {
			return changed, err
		}
		m.Record, m.Hash = line.Seq, line.Hash.String()
		if line.Kind != record.KindCommand {
			changed = changed || line.Kind == record.KindGap
		} else if r, damage := line.Record(); damage == nil {
			changed = m.addCommand(r) || changed
		}
	}
}

// addCommand takes in a command's record. To be given one twice changes nothing.
func (m *savedProgress) addCommand(r *record.Record) (changed bool) {
	given := r.Time
	switch {
	case r.By == nil || r.By.Message == 0:
	case r.By.Early:
		m.Early = max(m.Early, r.By.Message)
	default:
		given, m.Command = r.By.Given, max(m.Command, r.By.Message)
		if isSetting(r.Command.Op) {
			m.Setting, m.SettingRecord = max(m.Setting, r.By.Message), max(m.SettingRecord, r.Seq)
		}
	}
	if clears(r) {
		program := rule.Fold(r.Outcome.Program)
		m.Cleared[program] = max(m.Cleared[program], given.UnixNano())
	}
	return clears(r) || r.Command.Op == rule.OpSettings
}

// isSetting reports whether the last such command wins, so that hosts must agree on their order.
func isSetting(op rule.Op) bool {
	return isLimit(op) || op == rule.OpSettings || op == rule.OpPause || op == rule.OpResume
}

// isLimit reports whether a command is about one count's limit.
func isLimit(op rule.Op) bool {
	return op == rule.OpSetLimit || op == rule.OpPlanLimit || op == rule.OpWithdraw
}

// isBlock reports whether a command can only raise a state. Such commands can be given in any order.
func isBlock(op rule.Op) bool { return op == rule.OpKill || op == rule.OpImpose }
