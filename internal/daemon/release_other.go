//go:build !linux

package daemon

import "os"

func release(*os.File, int, int) {}
