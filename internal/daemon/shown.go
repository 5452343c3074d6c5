package daemon

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/store"
)

// This file makes sure that a command does what its operator was shown, and not what a colleague has made of it since.

// foresee returns the preview of a command that is no kill.
func (d *commandHandler) foresee(r record.Record) (would control.Response, err error) {
	would.Outcome, err = d.preview(r)
	if err != nil || r.Command.Op == rule.OpSettings {
		return would, err
	}
	proposal := d.meetProposal(r, &would)
	would.Base = digestOf(r.Command.Op, &would.Outcome, proposal)
	return would, nil
}

// digestOf names the part of an outcome that an operator's decision rests on, and the record of the proposal that it meets.
// What time alone changes is left out: the counts, and the moment at which a new plan is made.
func digestOf(op rule.Op, outcome *rule.Outcome, proposal uint64) string {
	shown := *outcome
	shown.Cleared, shown.Waiting = nil, slices.Clone(shown.Waiting)
	for i := range shown.Waiting {
		shown.Waiting[i].SetAt = 0
	}
	if op != rule.OpEnable { // a limit is often changed while it triggers
		shown.Trigger = 0
	}
	text, _ := json.Marshal(shown) // plain values
	return fmt.Sprintf("%.16x", sha256.Sum256(fmt.Append(text, proposal)))
}

var (
	errOutcomeChanged  = errors.New("things have changed since this command was shown, so it would now do something else: look at it again")
	errSettingsChanged = errors.New("the settings have changed since the difference was shown: look at it again")
)

// saveSettings stores the settings of the command r, and those in force, and names both in r. The record can then say
// what changed for each program. If base is set, those in force must have that digest.
//
// They stay in force until r is carried out, because the caller holds oneCommand, and a plan that takes effect
// meanwhile is among them. They are read on the hot thread, which writes all around them.
func (d *commandHandler) saveSettings(r *record.Record, base string) (err error) {
	var inForce rule.Settings
	if err := d.hot.do(func() { inForce = d.loop.View().Settings() }); err != nil {
		return err
	}
	if base != "" && base != store.Digest(&inForce) {
		return errSettingsChanged
	}
	return d.saveChange(r, &inForce)
}

// saveChange first records the rejections so far, because a unit may be about to change its member.
func (d *daemon) saveChange(r *record.Record, before *rule.Settings) (err error) {
	if err := d.rejections.flush(); err != nil { // new settings matter more
		d.Log.Warn("some rejections will be recorded after the new settings, under the members that those give", "cause", err)
	}
	r.Before, err = d.store.SaveSettings(before)
	if err == nil {
		r.Settings, err = d.store.SaveSettings(r.Command.Settings)
	}
	return err
}
