package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/regions"
)

// This file has two things go wrong at once. One of them is nearly always the disk.

// onSmallDisk puts the state directory on a file system of its own. The first function
// fills that, with what the audit log has reserved, and the second gives it room again.
func (v *venue) onSmallDisk() (fill, free func()) {
	disk := v.path("disk")
	v.must(os.Mkdir(disk, 0o700))
	if err := unix.Mount("small", disk, "tmpfs", 0, "size=8m,mode=700"); err != nil {
		v.Skipf("cannot mount a tmpfs here, so the simulation of faults stands in: %v", err)
	}
	v.Cleanup(func() { v.must(unix.Unmount(disk, unix.MNT_DETACH)) })
	v.state = filepath.Join(disk, "state")
	junk, log := filepath.Join(disk, "junk"), filepath.Join(v.state, "audit.jsonl")
	fill = func() {
		info, err := os.Stat(log)
		v.must(err)
		v.must(os.Truncate(log, info.Size()))
		v.until("the audit log to fail", func() bool {
			if err := os.WriteFile(junk, make([]byte, 9<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
				v.Fatalf("filling the disk ends with %v", err)
			}
			for range 20 { // each is a record, and the log's last page has room for a few
				v.open(venuePatience)
			}
			return strings.Contains(v.ctl("status", 0, ""), "audit.jsonl")
		})
	}
	return fill, func() { v.must(os.Remove(junk)) }
}

// blockInMemory blocks B and kills BIG, while the disk takes nothing.
func (v *venue) blockInMemory() {
	v.Helper()
	v.send("B", 7, engine.Accepted)
	v.ctl("kill BIG --reason runaway", 0, "not on disk yet")
	v.awaitAlarm("disk", true)
}

// keepsBlocks expects what blockInMemory left.
func (v *venue) keepsBlocks() {
	v.Helper()
	v.open(venuePatience).has("B", "11/10 deleted")
	v.send("A", 1, engine.Limit)
	v.send("B", 1, engine.Limit)
	v.send("BIG", 1, engine.Kill)
}

// recordsBlocks expects that to reach the disk, and so to outlast a reboot.
func (v *venue) recordsBlocks() {
	v.Helper()
	v.awaitAlarm("disk", false)
	v.sync()
	v.ctl("triggers", 0, "delete-and-block")
	v.ctl("audit", 0, "runaway")
	v.reboot()
	v.start().keepsBlocks()
	v.ctl("verify", 0, "")
}

func (v *venue) deleteRunDirectory() {
	v.until("the run directory to go", func() bool { return os.RemoveAll(v.run) == nil })
	v.awaitAlarm("regions-deleted", true)
}

func TestNewRegionsOnAFullDisk(t *testing.T) {
	for name, lose := range map[string]func(*venue){
		"another capacity": func(v *venue) { v.daemon.Kill(); v.configure("[capacity]\nunits = 32\npool = \"2MiB\"\n") },
		"a lost seat":      func(v *venue) { v.daemon.Kill(); v.must(os.Remove(v.seat())) },
		"a lost annex":     func(v *venue) { v.daemon.Kill(); v.must(os.Remove(regions.AnnexPath(v.run))) },
		"a damaged table":  func(v *venue) { v.damage(v.table(), regionDamage["garbage"]); <-v.daemon.Done },
		"no directory":     func(v *venue) { v.deleteRunDirectory(); v.stopsBadly("kept in " + v.run) },
		"no directory, and a kill": func(v *venue) {
			v.deleteRunDirectory()
			v.until("a copy", func() bool { _, err := os.Stat(filepath.Join(v.run, "arena.saved")); return err == nil })
			v.daemon.Kill()
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t)
			fill, free := v.onSmallDisk()
			v.start().trade()
			fill()
			v.blockInMemory()
			lose(v)
			v.start().mustBeReplaced()
			v.keepsBlocks()
			v.daemon.Kill() // the new regions are now the only copy
			v.start().keepsBlocks()
			free()
			v.recordsBlocks()
		})
	}
}

func TestAnArenaOutlivesItsTable(t *testing.T) {
	v := newVenue(t).start().trade()
	v.limitFiles(0)
	v.blockInMemory()
	v.daemon.Kill()
	v.must(os.Remove(v.table()))

	// None of these starts may let go of it.
	v.refusesToStart("--state-dir "+v.state, "--state-dir", v.path("typo"))
	v.prepare = behind("ulimit -f 4096")
	v.refusesToStart("holds records that the disk has not taken")
	v.prepare = nil
	v.start().keepsBlocks()
	v.recordsBlocks()
}

func TestAStopOnAFullDiskFails(t *testing.T) {
	v := newVenue(t).start().trade()
	v.limitFiles(0)
	v.blockInMemory()
	v.stopsBadly("a reboot would lose it")
	v.start().keepsBlocks()
	v.recordsBlocks()
}

func TestAStopWaitsForTheDisk(t *testing.T) {
	v := newVenue(t).start().trade()
	v.limitFiles(0)
	v.blockInMemory()
	v.must(v.daemon.Process.Signal(syscall.SIGTERM))
	v.limitFiles(unix.RLIM_INFINITY)
	v.stop()
	v.must(os.RemoveAll(v.run))
	v.start().keepsBlocks()
}

func TestAStopWhoseCheckpointFailsFails(t *testing.T) {
	v := newVenue(t).start().trade()
	checkpoints := filepath.Join(v.state, "checkpoints")
	v.until("the draft's name", func() bool { return os.Mkdir(filepath.Join(checkpoints, ".new"), 0o700) == nil })
	v.stopsBadly(checkpoints)
}

// A file in the place of its parent keeps the run directory from being made again, as a sandbox would.
func (v *venue) sealRunDirectory() (unseal func()) {
	parent := filepath.Dir(v.run)
	v.until("the run directory to be sealed", func() bool { return os.RemoveAll(parent) == nil && os.WriteFile(parent, nil, 0o600) == nil })
	return func() { v.must(os.Remove(parent)) }
}

func TestADaemonThatNobodyCanReachMakesWay(t *testing.T) {
	v := newVenue(t).start().trade()
	unseal := v.sealRunDirectory()
	v.awaitEnd("no command can reach this daemon")
	v.mustBeReplaced()
	unseal()
	v.start().open(venuePatience).remembers()
}

func TestItDoesNotMakeWayWithTheOnlyCopyOfABlock(t *testing.T) {
	v := newVenue(t).start().trade()
	v.limitFiles(0)
	v.blockInMemory()
	unseal := v.sealRunDirectory()
	v.until("the daemon to say why it stays", func() bool { return strings.Contains(v.daemon.Log(), "cannot stop") })
	v.send("B", 1, engine.Limit)
	v.limitFiles(unix.RLIM_INFINITY)
	v.awaitEnd("no command can reach this daemon")
	unseal()
	v.start().keepsBlocks()
}

func TestStatusIsNotWellBeforeThereIsASocket(t *testing.T) {
	v := newVenue(t).start().trade()
	for _, units := range []string{"65", "66", "67"} {
		v.daemon.Kill()
		v.must(os.Remove(control.Path(v.run)))
		v.configure("[capacity]\npool = \"1MiB\"\nunits = " + units + "\n")
		looked := make(chan error)
		go func() {
			for deadline := time.Now().Add(venuePatience); v.ctlCommand("status").Run() != nil && time.Now().Before(deadline); {
			}
			_, err := os.Stat(control.Path(v.run))
			looked <- err
		}()
		v.start()
		v.must(<-looked)
	}
	if starts := v.ctl("audit --kind start", 0, ""); strings.Count(starts, "of mwrpd") != 4 {
		t.Errorf("four daemons have served, and the log has:\n%s", starts)
	}
}

func TestRecordsFollowAChangeOfZone(t *testing.T) {
	v := newVenue(t).start()
	v.write("new.toml", "time_zone = \"Asia/Kathmandu\"\n")
	v.ctl("settings apply --reason moved --config "+v.path("new.toml"), 0, "")
	v.ctl("kill BIG --reason test", 0, "")
	log, err := os.ReadFile(filepath.Join(v.state, "audit.jsonl"))
	v.must(err)
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	if first, last := lines[0], lines[len(lines)-1]; strings.Contains(first, "+05:45") || !strings.Contains(last, "+05:45") {
		t.Errorf("the first and the last records are\n%s\n%s", first, last)
	}
}
