// Package spin holds two models, and the tests that have the Spin model checker search all
// of their states. ring.pml is the ring, the ceilings and a daemon that crashes. leases.pml
// is the handshake between engines, on processors that hold their stores back.
//
// A search fails on a leak beyond the bound or on a deadlock. In ring.pml it also fails if a slot is torn,
// skipped or read twice. Each model must be able to reach the one order that the bound allows, and must catch
// each bug that spin_test.go plants with a BUG_ macro. Nothing is drawn at random, so there is no seed:
//
//	go test -v ./internal/testing/spin
//
// The models are written apart from the Go code, and nothing checks that the two agree. They leave out
// commands, planned limits, time-outs and the death of an engine, all of which package sim has.
package spin
