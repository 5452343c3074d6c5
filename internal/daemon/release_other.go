//go:build !linux

package daemon

func release([]byte) {}
