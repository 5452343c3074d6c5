// Package outage is a seeded simulation of several faults at once. The real daemon runs as a
// process of its own, over a disk that fills, fails and loses power, while it is killed and
// its files are lost. It is all tests, under the build tag mwrpsim; docs/internals/proof.md says what
// it checks and how to run it.
package outage
