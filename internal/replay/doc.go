// Package replay runs recorded flow through the rule: in this process, through a
// private daemon and the engine client, or into a daemon that is running. Under it:
//
//	suggest   each program's peaks, and limits that would fit them
//	report    a replay as a page to send a member
//	pace      sending at a given rate
//
// This folder may import engine, core/rule, core/layout, core/record, core/zone, input,
// store and cli. It reaches a daemon only through the packages under daemon.
package replay
