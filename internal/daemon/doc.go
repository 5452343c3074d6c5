// Package daemon runs a loop for real: on a core, over the files of a run directory,
// with a state directory and a control socket. The packages under it are how other
// processes reach a daemon:
//
//	control   the socket: commands and their answers
//	status    a read-only view of the regions, which works while the daemon is dead
//	launch    starting and stopping a daemon of one's own
//
// This folder may import core, regions, shm, input, store and cli. Only mwrpd and
// enginetest import package daemon itself, and mwrpctl for WithRemains.
package daemon
