// Package sim is a seeded, deterministic simulation of engines, rings, the
// daemon's loop, operators and the disk. It is all tests, under the build tag mwrpsim.
//
// It runs the product's own gate, loop and rule over heap memory, as coroutines. At each
// fault.Point the seed may switch to another, stall one, or kill an engine or the daemon.
// A failure prints its seed, and this plays that seed again and prints what happens:
//
//	go test -tags mwrpsim ./internal/testing/sim -run TestSeeds -seed 178 -v
//
// # What a seed draws
//
//   - One to four engines, each with today's client or the first release's. An engine may come back with the other.
//   - Rings that are small enough to fill, so that fills are deferred. Half start just before their positions wrap.
//   - Members in groups and alone, on each market, and units that no table lists.
//   - Orders, crosses, fills, quotes, curtailments and members' own kills. Half of the runs also
//     have sizes, values and modifications, under caps, planned limits and the further counts.
//   - Operators' commands, among them new settings that regroup the units.
//   - Kills, also during a recovery; stalls; an engine that resends; a disk that lags; and a reboot from a checkpoint.
//   - Short periods with jumps to the edge of a window and past midnight, or else long periods.
//   - For one seed in ten, the real store over a file system that fails. The others have a list, which is faster.
//
// # How a run fails
//
// The journal is replayed through a rule that nothing disturbs, and through package model. The model cannot
// regroup, so from a regrouping on only the rule is compared. The text of a failure begins with its kind:
//
//   - lost: an event, a value, a record, a member's kill, a notice or a delete request did not arrive,
//     a refused order was published, or a slot was freed before it was committed.
//   - twice: an event was counted twice, a kill or a notice was repeated, or a resent order was not called a duplicate.
//   - leak: a call was accepted against the bound in docs/internals/proof.md, above a cap, after its member's
//     kill or before its engine had taken a delete request; or a lease was spent beside a first-release client.
//   - wrong: a trigger, state, cause, count or checkpoint differs from the replay, an open unit was
//     refused, or an order was unavailable with no time-out or though its unit had headroom.
//   - hang: the run did not end.
//   - panic: the code panicked, as it does when an invariant of the gate does not hold.
//
// Two refusals are allowed that the replay would not give. A daemon raises a flag just before it commits,
// so if it is killed between the two, the unit is refused until its successor starts. And a unit with
// headroom can be unavailable while the daemon is away, if another engine has stopped in the middle of
// a send for the same program, and one of the two engines has a first-release client.
//
// TestPlantedBugsAreCaught lists the bugs that are planted, each with the kind of failure that it must cause.
package sim
