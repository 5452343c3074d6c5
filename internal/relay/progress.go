package relay

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// A savedProgress spares a restarted feeder from reading the stream and the audit log from
// their beginnings. An old copy is as good as a new one.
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
}

// loadProgress returns version 0 if there is no file.
func loadProgress(path string) (m savedProgress, err error) {
	b, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(b, &m)
	}
	if m.Version > wire.Version {
		return m, &disk.VersionError{Path: path, Found: m.Version, Know: wire.Version}
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return m, fmt.Errorf("%s: %w", path, err)
	}
	if m.Cleared == nil {
		m.Cleared = map[string]int64{}
	}
	return m, nil
}

func (m *savedProgress) save(path string) error {
	b, _ := json.Marshal(m) // plain values
	return disk.New(-1).Replace(path, b, []byte{'\n'})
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
		if line.Kind == record.KindCommand {
			r, err := line.Record()
			if err != nil {
				return changed, err
			}
			changed = m.addCommand(r) || changed
		}
		m.Record = line.Seq
	}
}

func (m *savedProgress) addCommand(r *record.Record) (changed bool) {
	given := r.Time
	if r.By != nil && r.By.Message != 0 {
		given, m.Command = r.By.Given, max(m.Command, r.By.Message)
		if isSetting(r.Command.Op) {
			m.Setting = m.Command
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
	return op == rule.OpSetLimit || op == rule.OpSettings || op == rule.OpPause || op == rule.OpResume
}
