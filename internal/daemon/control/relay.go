package control

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// The requests of a host that is one of several.
const (
	// ApplyRemote carries out what Relay brought from another host. Only the daemon's own user may.
	ApplyRemote Op = "bring"
	// SetRole gives the daemon Relay.Role. Only the daemon's own user may.
	SetRole Op = "set-role"
	// Promote makes a standby the primary. The daemon passes it on to the relay.
	Promote Op = "promote"
)

// Relay is the part of a Request that passes between a daemon and its relay.
type Relay struct {
	By   record.Actor `json:"by,omitzero"` // who first gave the command
	Role record.Role  `json:"role,omitzero"`

	// Commands are carried out with no other between them. One that the rule
	// refuses ends them, and the response's Outcome.Skipped says why.
	Commands []rule.Command `json:"commands,omitempty"`
	// After, if set, is the last audit record that the relay knew when it chose the
	// commands. They are refused if an operator here has since given an enable or a kill.
	After uint64 `json:"after,omitempty"`
	// Check carries nothing out. The response has Seq and Reach, and a Warning if the disk would not take a record now.
	Check bool `json:"check,omitempty"`
}

// RelayPath returns the path of the relay's socket in a run directory.
func RelayPath(runDir string) string { return filepath.Join(runDir, "relay.sock") }

// CallRelay sends one request to the relay in runDir.
func CallRelay(runDir string, req Request) (Response, error) {
	conn, err := dial(RelayPath(runDir))
	if err != nil {
		return Response{}, fmt.Errorf("no mwrprelay is running in %s", runDir)
	}
	return exchange(conn, "mwrprelay", callTimeout-time.Second, req) // before our own client gives up
}
