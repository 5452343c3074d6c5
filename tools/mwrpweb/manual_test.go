package main

import (
	"testing"

	"github.com/mwrp/mwrp/internal/testing/generated"
)

func TestTheManualIsFresh(t *testing.T) {
	generated.Check(t, "docs/system/configuration.md", "mwrpweb", generated.Flags(t, rootCommand))
}
