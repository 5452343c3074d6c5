package relay

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestAnAnnouncedBlockBringsTheUnitsOwnHoldAndNoOther(t *testing.T) {
	for _, c := range []struct {
		action rule.Action
		hold   *rule.Hold
		want   string
	}{
		{rule.Block, nil, "impose block"},
		{rule.Block, &rule.Hold{Action: rule.Block}, "impose block"},
		{rule.Block, &rule.Hold{Action: rule.Block, Alone: true}, "kill block"},
		{rule.DeleteAndBlock, &rule.Hold{Action: rule.Block, Alone: true}, "impose delete-and-block, kill block"},
		{rule.Block, &rule.Hold{Quotes: true, Alone: true}, "impose block"},
		{rule.RemoveQuotes, &rule.Hold{Quotes: true, Alone: true}, "kill remove-quotes"},
		{rule.RemoveQuotes, &rule.Hold{Action: rule.Block, Alone: true}, "impose remove-quotes"},
	} {
		var got []string
		for _, command := range blockAsHeld("U", c.action, c.hold) {
			got = append(got, fmt.Sprint(command.Op, " ", command.Limit.Action))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s under the hold %+v is announced as %q, want %q", c.action, c.hold, got, c.want)
		}
	}
}
