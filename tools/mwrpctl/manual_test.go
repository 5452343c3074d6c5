package main

import (
	"testing"

	"github.com/mwrp/mwrp/internal/testing/generated"
)

func TestTheManualIsFresh(t *testing.T) {
	generated.Check(t, "docs/market-operations/commands.md", "commands", generated.Commands(t, newRoot))
}
