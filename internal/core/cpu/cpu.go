// Package cpu holds the few processor instructions that the hot path needs and
// Go does not offer. Each has a portable twin, which the purego tag selects.
package cpu
