package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyAMemberIsGrantedTheKill(t *testing.T) {
	t.Setenv("MWRP_ACCOUNTS", filepath.Join(t.TempDir(), "accounts.json"))
	run(t, 2, "account add vic --role viewer --may-kill")
	run(t, 0, "account add reader --role member --member Alder")
	run(t, 0, "account add risk --role member --member Alder --may-kill")
	if list := run(t, 0, "account list --json"); strings.Count(list, `"may_kill": true`) != 1 {
		t.Error(list)
	}
	if list := run(t, 0, "account list"); strings.Count(list, "kill") != 1 || !strings.HasSuffix(list, "kill") {
		t.Error(list)
	}
}
