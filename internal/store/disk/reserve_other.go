//go:build !linux

package disk

import "os"

func reserve(f *os.File, _, n int64) error { return checkFree(f, n) }
