package cli_test

import (
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
)

func TestSomeSaysHowManyItLeavesOut(t *testing.T) {
	items := []string{"a", "b", "c"}
	if part, all := cli.Some(items, 1, "; "), cli.Some(items, 3, ", "); part != "a; and 2 more" || all != "a, b, c" {
		t.Errorf("got %q and %q", part, all)
	}
}
