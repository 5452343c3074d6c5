// Package control is the daemon's Unix socket: one line of JSON for each
// request, and one for each response.
package control

import (
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// Version is the version of the protocol.
const Version = 1

// Limits on what a client may send.
const (
	MaxRequest     = 32 << 20 // bytes; settings for a full house need a few million
	MaxText        = 1000     // bytes of a reason or of a person's name
	MaxConnections = 64
)

// Op says what a request is for.
type Op string

// The requests.
const (
	// Do carries out Command. The response comes when its record is on disk.
	Do Op = "do"
	// Preview says what Do would do.
	Preview Op = "preview"
	// Sync returns when everything that the engines have sent is counted and on disk.
	Sync Op = "sync"
	// Describe returns Info.
	Describe Op = "describe"
)

// A Request is what a client sends.
type Request struct {
	Version int          `json:"version"`
	Op      Op           `json:"op"`
	Command rule.Command `json:"command,omitzero"` // its Time is used only under --clock events
	// Settings goes with a settings command.
	Settings *rule.Settings `json:"settings,omitempty"`
	// Base, if set, refuses a settings command unless the settings in force still
	// have this Digest, so that what is applied is the difference that was shown.
	Base string `json:"base,omitempty"`

	// Retire, in place of Command, names an engine to forget.
	Retire string `json:"retire,omitempty"`

	Reason      string `json:"reason,omitempty"` // required by Do
	RequestedBy string `json:"requested_by,omitempty"`
	// Account is the console account that the client acts for.
	Account string `json:"account,omitempty"`

	Relay *Relay `json:"relay,omitempty"`
}

// A Response answers a Request.
type Response struct {
	Version int    `json:"version"`
	Error   string `json:"error,omitempty"` // the request was refused, and changed nothing

	Outcome rule.Outcome `json:"outcome,omitzero"`
	// Trigger is the trigger that a kill recorded, if it raised a state.
	Trigger uint64 `json:"trigger,omitempty"`
	// Proposed reports that an enable awaits a second operator, who confirms it
	// by giving the same enable.
	Proposed bool `json:"proposed,omitempty"`
	// Retired is the account that a Retire drops.
	Retired *record.EngineState `json:"retired,omitempty"`
	// Warning says that the command took effect but is not yet on disk.
	Warning string `json:"warning,omitempty"`
	// Seq is the last audit record: the command's own, or its trigger.
	Seq  uint64 `json:"seq,omitempty"`
	Info *Info  `json:"info,omitempty"`
	// Reach answers a relay's Check.
	Reach record.Reach `json:"reach,omitzero"`
}

// Info describes the daemon.
type Info struct {
	Version            string `json:"version"`
	PID                int    `json:"pid"`
	RequireRequestedBy bool   `json:"require_requested_by"`
	TwoPersonEnable    bool   `json:"two_person_enable"`
	// Allocations is the number of heap objects that the process has ever allocated.
	Allocations uint64 `json:"allocations"`
	// AllocatedBytes is their size.
	AllocatedBytes uint64 `json:"allocated_bytes,omitempty"`
	// Proposals are the enables that await a second operator.
	Proposals []Proposal `json:"proposals,omitempty"`
}

// A Proposal is the first half of a two-person enable.
type Proposal struct {
	Command rule.Command `json:"command"`
	By      record.Actor `json:"by"`
}
