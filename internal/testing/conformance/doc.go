// Package conformance holds every client to one behaviour. It has only tests.
//
// TestScenarios plays testdata/scenarios, whose README has the language, against a real daemon. It does
// so with the Go, C and Java clients, the C client under ASan and UBSan, and both clients of the first
// release, alone and beside today's. TestTwins gives the Go and C clients the same random calls, and
// compares every byte of their seats and leases after each. make test-arm64 runs both for arm64 under
// qemu-user, which shows that the build works there, though not that its memory ordering is right.
//
// # Testing a client of your own
//
// Write a driver like testdata/c/driver.c, and put its absolute path in MWRP_TEST_DRIVER:
//
//	MWRP_TEST_DRIVER=/path/to/driver go test ./internal/testing/conformance -run Scenarios
//
// Leave -run out if the client follows the Go one byte for byte.
//
// # Drivers
//
// Each client has a driver under testdata. That is a program whose argument is the run directory. Each line
// of its input is "CALL TIMES SEQ TIME NUMBER...", a tab, and a text. It makes the call so many times, with
// sequence numbers that rise from SEQ, and prints one line with a tab after each answer.
//
//	call                        numbers                       answer
//	open                        the wait in nanoseconds, and  an outcome
//	                            1 for a new sequence
//	check, close                                              an outcome
//	kill                        the unit and the action       an outcome
//	lookup, try-lookup                                        the unit, or else an outcome
//	order, cross, quote, price, the call's other arguments    what it returns, in words or digits
//	fill, cross-fill, curtail,
//	name, last, sync
//	order-sized, cross-sized,   the same, with -1 for a       the same
//	modify, reduce,             figure that is not stated
//	fill-valued,
//	cross-fill-valued
//	next                                                      the kind and the unit's name, or "none"
//	ack, ack-only               how many requests before      "ok"
//	                            the latest
//	why, caps                   the unit                      each field in turn, as the C driver prints them
//	notice                                                    the same, or "none"
//
// The text is the engine's name for open, and the unit's for the lookups. An outcome is "ok", or else one
// of "no-daemon: ", "replaced: ", "pending: " and "error: ", and then the message.
package conformance
