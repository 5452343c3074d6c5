package relay

import "github.com/mwrp/mwrp/internal/store/audit"

// followLog reads this host's audit log from a record on. A lost record must not keep
// later blocks from spreading, so it raises an alarm and goes on.
func (r *relay) followLog(from uint64) (*audit.Follower, error) {
	return audit.OpenFollower(r.state.Audit(), from, func(h audit.Hole) {
		r.alarms.raiseUntilRestart(alarmGap, h.String()+"; compare this host's blocks and limits with another's")
	})
}
