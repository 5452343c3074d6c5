package main

import (
	"testing"

	"github.com/mwrp/mwrp/internal/testing/generated"
)

func TestTheManualIsFresh(t *testing.T) {
	generated.Check(t, "docs/system/hosts.md", "mwrprelay", generated.Flags(t, rootCommand))
}
