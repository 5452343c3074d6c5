package store_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
)

func TestRoleFile(t *testing.T) {
	want := record.Role{Name: record.Fenced, Paired: true, Why: "east-2 became the primary"}
	if got, err := store.Dir("testdata/role-v1").Role(); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	dir := t.TempDir()
	check(os.WriteFile(filepath.Join(dir, "role.json"), []byte(`{"version":2,"role":[]}`), 0o600))
	if _, err := store.Dir(dir).Role(); !errors.As(err, new(*disk.VersionError)) {
		t.Errorf("version 2: %v", err)
	}
}
