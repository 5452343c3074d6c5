// Package matchtest gives a test of an example engine a daemon of its own.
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

// Start starts a daemon that ends with the test. files has the text of the file for each
// of the daemon's flags, such as "limits". Those files and the state directory go in dir.
func Start(t testing.TB, runDir, dir string, files map[string]string, args ...string) *launch.Daemon {
	t.Helper()
	for flag, text := range files {
		testenv.Must(t, os.WriteFile(filepath.Join(dir, flag), []byte(text), 0o600))
		args = append(args, "--"+flag, filepath.Join(dir, flag))
	}
	d, err := launch.Start(filepath.Join(testenv.Build(t, "mwrpd"), "mwrpd"), runDir, filepath.Join(dir, "state"), args...)
	testenv.Must(t, err)
	t.Cleanup(d.Kill)
	return d
}

// atNoon returns a line of exchange.toml under which no day ends during a test.
func atNoon() string { return "time_zone = '" + zone.OfNoon(time.Now()) + "'\n" }

// Daemon starts a small daemon on the real clock, in a zone where it is noon,
// with price protection of 100 and these rows of limits.
func Daemon(t testing.TB, runDir, limits string, args ...string) *launch.Daemon {
	t.Helper()
	return Start(t, runDir, t.TempDir(), map[string]string{
		"config": atNoon() + "price_protection.amount = 100\n[capacity]\nunits = 64\npool = '1MiB'\nring_slots = 4096\n",
		"limits": "target,count,limit,seconds,action\n" + limits,
	}, args...)
}

// ExampleDaemon starts the daemon that the manual's examples run against, in a zone where it is noon.
func ExampleDaemon(t testing.TB) *launch.Daemon {
	t.Helper()
	example := filepath.Join(testenv.Root(t), "examples", "go")
	config, err := os.ReadFile(filepath.Join(example, "exchange.toml"))
	testenv.Must(t, err)
	return Start(t, testenv.RunDir(t), t.TempDir(), map[string]string{"config": atNoon() + string(config)}, "--limits", filepath.Join(example, "limits.csv"))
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
