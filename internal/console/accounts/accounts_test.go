package accounts

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

//go:embed testdata/v1.json
var golden []byte

//go:embed testdata/v1-may-kill.json
var goldenMayKill []byte

func fileOf(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "accounts.json")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestVersion1(t *testing.T) {
	for mayKill, content := range map[bool][]byte{false: golden, true: goldenMayKill} {
		path := fileOf(t, content)
		if a, err := Find(path, "mwrp_SECOND"); err != nil || a.Role != Member || a.Member != "Alder Trading" || a.MayKill != mayKill {
			t.Fatal(a, err)
		}
		_, err := Add(path, Account{Name: "new", Role: Viewer})
		if err := errors.Join(err, Revoke(path, "NEW")); err != nil {
			t.Fatal(err)
		}
		if now, _ := os.ReadFile(path); !bytes.Equal(now, content) {
			t.Errorf("the file is now written as\n%s", now)
		}
	}
}

func TestATokenIsNeverStored(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "accounts.json")
	token, err := Add(path, Account{Name: " ada ", Role: Operator})
	if a, found := Find(path, token); err != nil || found != nil || a.Name != "ada" {
		t.Fatal(a, err, found)
	}
	content, _ := os.ReadFile(path)
	if info, _ := os.Stat(path); bytes.Contains(content, []byte(token)) || info.Mode() != 0o600 {
		t.Errorf("mode %v:\n%s", info.Mode(), content)
	}
	for _, wrong := range []string{"", hash(token)} {
		if _, err := Find(path, wrong); !errors.Is(err, ErrUnknownToken) {
			t.Errorf("%q: %v", wrong, err)
		}
	}
	if _, err := Add(path, Account{Name: "ADA", Role: Viewer}); err == nil {
		t.Error("a name was given twice")
	}
}

func TestChangesAtOnceAllLast(t *testing.T) {
	path := fileOf(t, golden)
	var adding sync.WaitGroup
	for i := range 8 {
		adding.Go(func() { _, _ = Add(path, Account{Name: fmt.Sprint("a", i), Role: Viewer}) })
	}
	adding.Wait()
	if all, err := List(path); len(all) != 10 {
		t.Fatal(all, err)
	}
}

func TestBadFilesAreRefusedAndKept(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"version": 1`, `"version": 2`, "a later one"},
		{`"version": 1,`, ``, "no version"},
		{`]`, ``, "not an accounts file"},
		{`"operator"`, `"root"`, "account 1: unknown role"},
		{`"operator"`, `"viewer", "may_kill": true`, "account 1: only the role member can be granted"},
		{`"member": "Alder Trading",`, ``, "account 2: the role member must name"},
		{`"token_sha256": "`, `"token_sha256": "00`, "64 hex digits"},
	} {
		bad := bytes.Replace(golden, []byte(c.old), []byte(c.new), 1)
		path := fileOf(t, bad)
		_, err := Add(path, Account{Name: "new", Role: Viewer})
		if now, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), c.want) || !bytes.Equal(now, bad) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	path := fileOf(t, golden)
	if err := os.Chmod(path, 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := Find(path, "mwrp_FIRST"); err == nil {
		t.Error("a file that anyone can write was believed")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(golden)
	f.Fuzz(func(t *testing.T, b []byte) {
		all, _ := parse("fuzz", b)
		for _, e := range all {
			if e.Name == "" || len(e.Hash) != 64 || (e.Role == Member) != (e.Member != "") {
				t.Errorf("accepted %+v", e)
			}
		}
	})
}
