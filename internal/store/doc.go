// Package store keeps the state directory: what outlives a reboot. It records what a
// daemon queues, takes checkpoints, and recovers from them. Under it:
//
//	audit     the permanent, hash-chained log of records
//	index     look-ups in that log
//	upload    what each settings command changed, and for whom
//	trail     the records about a unit, a program or a member, and what a member may see of them
//	journal   every event that was counted
//	backup    a consistent copy, and its manifest
//	disk      writes that survive a crash
//	history   what the records show: explain, verify and export
//	daily     the report of one day
//
// This folder may import core/rule, core/layout, core/record, core/zone, input and cli.
// It knows the running daemon only as a Source.
package store
