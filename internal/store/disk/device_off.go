//go:build !mwrpsim

package disk

import "os"

func simulated() bool { return false }

func announce(*os.File, *Op) error { return nil }
