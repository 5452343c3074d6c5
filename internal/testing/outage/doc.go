// Package outage is a seeded simulation of several faults at once. The real daemon runs as a
// process of its own, over a disk that fills, fails and loses power, while it is killed and
// its files are lost. It is all tests, under the build tag mwrpsim.
//
// A failure prints its seed and its story. The seed decides the steps, but the daemon's threads run freely,
// so a failure that needs a race may take several plays. -seeds 1000 -keep-going lists every seed that fails.
//
//	go test -tags mwrpsim ./internal/testing/outage -run TestSeeds -seed 7 -count 20 -v
//
// # What a seed draws
//
// A story has two to four lives of the daemon, and ends with a sound disk and one more power loss. It mixes:
//
//   - Breaches, kills, enables, orders that are only counted, and requests to put all on disk.
//   - A disk that is full, broken, slow or stuck, or fails its syncs, for all files or for one kind.
//   - SIGTERM, and SIGKILL between steps or at a chosen moment of a start, a stop or a command.
//   - A power loss that keeps none, some or all of what was not synced.
//   - The loss of the run directory or of one region, while it is in use or at rest.
//   - A change of the capacity or of the limits. The journal is on or off, and may have small segments.
//   - The loss of files from the state directory or of lines from the audit log, and a backup that is put back.
//
// A story has one engine and no delete requests, and its limits are for a day. Evidence is saved in the
// daemon's own process, and is not checked. The run directory never fills.
//
// # How a story fails
//
// A unit that was seen blocked must never be open again without an enable, unless the memory was lost before
// the daemon had said that the block was on disk. It says so by answering a command with no warning, by
// granting a request to put all on disk, or by exiting 0. The memory is lost with the power, the run directory
// or the arena, and with no other region. When the story itself takes a record off the disk, only a later
// exit with 0 vouches for it again. The text of a failure begins with its kind:
//
//   - open: a block is gone from the status, or the gate accepted the unit's order.
//   - lost: by the same rule, a count is too low or a trigger is not in the audit log.
//   - twice: something was counted or recorded more than once.
//   - apart: a fill's trade and its value were not counted together.
//   - reused: two triggers have one ID.
//   - unreadable: the audit log cannot be read to its end, or verify finds a problem though no file was taken away.
//     A gap is allowed where a power loss tore records that the daemon had not vouched for.
//   - refused, crash, hang: the daemon does not start, ends when or as it should not, or does not answer.
//     It may refuse to start while the disk fails or a record is nowhere. On a sound disk it must
//     grant a request to put all on disk, and stop with 0.
//   - test: the test itself could not take a step.
//
// known_test.go has the stories that are written out, and the two planted bugs, forget-arena and quiet-stop.
package outage
