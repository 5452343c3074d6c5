// Package cli is what every mwrp program shares: exit statuses, the version,
// completion and man commands, and output that is safe for a terminal.
// Under it, doctor checks a host for low-latency use.
//
// Nothing in this folder imports anything else of ours, so any folder but core and
// regions may import it.
package cli
