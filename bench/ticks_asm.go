//go:build amd64 || arm64

package main

// ticks reads the processor's counter, after every earlier instruction and before any later one.
func ticks() int64
