// Package conformance holds every client to one behaviour. It has only tests.
//
// Each client has a driver, under testdata: a program that takes a run directory,
// and makes one of the client's calls for each line of its input. docs/engine/c.md lists the lines.
package conformance
