//go:build !amd64 && !arm64

package main

import "github.com/mwrp/mwrp/internal/core/sched"

func ticks() int64 { return sched.Now() }
