// Package relay joins one host's daemon to the others, through a NATS JetStream
// stream. docs/hosts.md says what it promises.
//
//	publish.go, batch.go   the local journal → the stream
//	feed.go, commands.go   the stream → a seat and the control socket
//	blocks.go              which blocks an enable from elsewhere may lift
//	role.go                who is the primary of this host's pair
//	peers.go, report.go    heartbeats, alarms and status
//
// Nothing here must be saved to be right. What was published is read back from the
// stream, and what was applied from the daemon's seat and audit log.
//
// Under it, wire is the format of a message. This folder may import core/rule,
// core/layout, core/record, core/gate, regions and store. It reaches the daemon as an
// engine does, and through daemon/control and daemon/status.
package relay
