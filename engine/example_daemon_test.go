package engine_test

import (
	"errors"
	"log"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/daemon/launch"
)

// startExampleDaemon starts a daemon with one row of limits. An example has no
// testing.T, and so cannot use package enginetest. On the events' own clock, no midnight can fall between two.
func startExampleDaemon(limit string) (runDir string, stop func()) {
	dir, err := os.MkdirTemp("", "mwrp-")
	if err != nil {
		log.Fatal(err)
	}
	in := func(name string) string { return filepath.Join(dir, name) }
	must := func(err error) {
		if err != nil {
			log.Fatal(errors.Join(err, os.RemoveAll(dir)))
		}
	}
	mwrpd := in("mwrpd")
	if built := os.Getenv("MWRP_TEST_BIN"); built != "" {
		mwrpd = filepath.Join(built, "mwrpd")
	} else {
		build := exec.Command("go", "build", "-buildvcs=false", "-o", mwrpd, "../cmd/mwrpd")
		build.Stderr, build.Env = os.Stderr, append(os.Environ(), "CGO_ENABLED=0")
		must(build.Run())
	}
	must(os.WriteFile(in("limits.csv"), []byte("target,count,limit,seconds,action\n"+limit+"\n"), 0o600))
	daemon, err := launch.Start(mwrpd, in("run"), in("state"), "--clock", "events", "--config", "../examples/go/exchange.toml", "--limits", in("limits.csv"))
	must(err)
	return daemon.RunDir, func() {
		daemon.Kill()
		_ = os.RemoveAll(dir)
	}
}
