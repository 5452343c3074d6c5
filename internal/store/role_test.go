package store_test

import (
	"testing"

	"github.com/mwrp/mwrp/internal/audit"
	"github.com/mwrp/mwrp/internal/store"
)

func TestRoleFile(t *testing.T) {
	want := audit.Role{Name: audit.Fenced, Paired: true, Why: "east-2 became the primary"}
	if got, err := store.Dir("testdata/role-v1").Role(); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
}
