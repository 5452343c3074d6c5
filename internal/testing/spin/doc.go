// Package spin holds two models, and the tests that have the Spin model checker search all
// of their states. ring.pml is the ring, the ceilings and a daemon that crashes. leases.pml
// is the handshake between engines, on processors that hold their stores back.
package spin
