// Package matchtest gives a test of the example engine a daemon of its own.
package matchtest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// Daemon starts a small daemon on the real clock, in a zone where it is noon,
// with price protection of 100 and these rows of limits. It ends with the test.
func Daemon(t testing.TB, runDir, limits string, args ...string) *launch.Daemon {
	t.Helper()
	dir := t.TempDir()
	config := "time_zone = '" + zone.OfNoon(time.Now()) + "'\nprice_protection.amount = 100\n" +
		"[capacity]\nunits = 64\npool = '1MiB'\nring_slots = 4096\n"
	for flag, content := range map[string]string{"config": config, "limits": "target,count,limit,seconds,action\n" + limits} {
		if err := os.WriteFile(filepath.Join(dir, flag), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, "--"+flag, filepath.Join(dir, flag))
	}
	d, err := launch.Start(filepath.Join(testenv.Build(t, "mwrpd"), "mwrpd"), runDir, filepath.Join(dir, "state"), args...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Kill)
	return d
}

// Exchange opens an exchange that waits as long as a busy host needs.
func Exchange(t testing.TB, runDir string) *match.Exchange {
	t.Helper()
	x, err := match.Open(func() (*engine.Gate, error) { return engine.Open(runDir, engine.Options{MaxWait: time.Minute}) })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = x.Close() })
	return x
}
