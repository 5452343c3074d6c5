// Package spin holds handshake.pml, a model of the ring and the ceiling
// handshake, and the test that has the Spin model checker search all of its states.
package spin
