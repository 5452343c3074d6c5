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
	// Base, if set, refuses a command unless what it does is still what was shown. For settings it is the Digest of those
	// in force, and for any other command it comes with its preview. A kill is never refused for it.
	Base string `json:"base,omitempty"`

	// Member, in place of a kill's target, names a firm whose units are all to be killed.
	Member string `json:"member,omitempty"`
	// Retire, in place of Command, names an engine to forget.
	Retire string `json:"retire,omitempty"`

	Reason      string `json:"reason,omitempty"` // required by Do
	RequestedBy string `json:"requested_by,omitempty"`
	// Account is the console account that the client acts for.
	Account string `json:"account,omitempty"`
	// ForMember says that the account is this member's. It can then only kill that member's units.
	ForMember string `json:"for_member,omitempty"`

	Relay *Relay `json:"relay,omitempty"`
}

// A Response answers a Request.
type Response struct {
	Version int    `json:"version"`
	Error   string `json:"error,omitempty"` // the request was refused, and changed nothing

	Outcome rule.Outcome `json:"outcome,omitzero"`
	// Trigger is the trigger that a kill recorded, if it raised a state.
	Trigger uint64 `json:"trigger,omitempty"`
	// Kills are the parts of a whole member's kill. Outcome is then their sum, and Trigger the last of theirs.
	Kills []Kill `json:"kills,omitempty"`
	// Proposed reports that an enable awaits a second operator, who confirms it
	// by giving the same enable. In a preview it reports that it would.
	Proposed bool `json:"proposed,omitempty"`
	// Confirms is the proposal that an enable carries out. Replaces is a different one, which its own takes the place of.
	// Repeats, in a preview, is the same operator's proposal of the same enable, for which Do would be refused.
	Confirms *Proposal `json:"confirms,omitempty"`
	Replaces *Proposal `json:"replaces,omitempty"`
	Repeats  *Proposal `json:"repeats,omitempty"`
	// Base comes with a preview, for the Request that follows it.
	Base string `json:"base,omitempty"`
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

// A Kill is what the kill of one unit or group did.
type Kill struct {
	Outcome rule.Outcome `json:"outcome"`
	Trigger uint64       `json:"trigger,omitempty"`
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
	// Proposals are the enables that a second operator could still confirm.
	Proposals []Proposal `json:"proposals,omitempty"`
}

// A Proposal is the first half of a two-person enable.
type Proposal struct {
	Command rule.Command `json:"command"`
	By      record.Actor `json:"by"`
}
