// Package sim is a seeded, deterministic simulation of engines, rings, the
// daemon's loop, operators and the disk. It is all tests, under the build tag
// mwrpsim; docs/internals/proof.md says what it checks and how to run it.
package sim
