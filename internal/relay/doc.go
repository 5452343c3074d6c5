// Package relay joins one host's daemon to the others, through a NATS JetStream
// stream. docs/system/hosts.md says what it promises.
//
//	publish.go, batch.go    the local journal → the stream
//	changes.go              which of its records the other hosts must act on
//	ahead.go, restored.go   publishing when the journal is stuck or has gone back
//	feed.go, commands.go    the stream → a seat and the control socket
//	plans.go, values.go     commands that a planned limit has overtaken; when fills' values are sent
//	resume.go, progress.go  where the feeder goes on from
//	hold.go                 what it does at a message that must wait
//	blocks.go               which blocks an enable from elsewhere may lift
//	role.go, term.go        who is the primary of this host's pair
//	promote.go, copy.go     how a standby becomes it, and its copy of the primary's audit log
//	room.go, missed.go      the stream's bound, and what it drops unread
//	peers.go, report.go     heartbeats and status
//	fingerprint.go          whether two hosts have the same settings
//	broker.go, daemon.go    the requests to the broker and to the daemon
//	log.go, files.go        the host's audit log, and the relay's own files
//	dirs.go, alarms.go      directories that are made again; the alarms
//
// Nothing here must be saved for a block to pass. What was published is read back from the
// stream, and what was applied from the daemon's seat, its queue of records and its audit log.
//
// Under it, wire is the format of a message. This folder may import core/rule,
// core/layout, core/record, core/gate, regions and store. It reaches the daemon as an
// engine does, and through daemon/control and daemon/status.
package relay
