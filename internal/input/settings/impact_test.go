package settings

import (
	"fmt"
	"testing"
)

func TestAUnitThatChangesHandsAffectsBothMembers(t *testing.T) {
	d := NewDraft(exchange(3, 0), "")
	d.Settings = *exchange(3, 0)
	d.Units[0].Member, d.Units[2].Group = "M1", "DESK"
	if got, want := fmt.Sprint(d.Impact(now, nil).Members), "[{M0 1 false} {M1 1 false} {M2 1 false}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
