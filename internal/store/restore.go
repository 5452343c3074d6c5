package store

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// A Restore replaces what is in a state directory by a backup, and by all that is known of the time since.
type Restore struct {
	Dir  Dir
	Disk *disk.Disk
	// Fill copies the backup into an empty directory.
	Fill func(Dir) error
	// Taken and Current are those of the backup's manifest.
	Taken, Current, Now time.Time
	Memory              *Memory // nil if the run directory holds nothing
	By                  record.Actor
}

// Memory is what a daemon that has ended left in its run directory.
type Memory struct {
	StateID [16]byte
	State   *Checkpoint
	Records []record.Record // that it had not yet released
	// Current says that the next daemon would go on from it, so that nothing can have come later.
	Current bool
}

// Restored is what a restore did. mwrpctl prints it as JSON.
type Restored struct {
	// Known is the last record of which anything is known, and KnownAt the time up to which that is all.
	Known   uint64    `json:"known_record"`
	KnownAt time.Time `json:"known_until"`
	// Complete says that the run directory had the latest state, so that no block can be missing.
	Complete bool         `json:"complete"`
	Gaps     []audit.Hole `json:"gaps"` // that the restore recorded
	Blocks   []Block      `json:"blocks"`
	// Unsure lists the open units that may have been blocked after KnownAt.
	Unsure      []string `json:"unsure"`
	NextRecord  uint64   `json:"next_record"`
	NextTrigger uint64   `json:"next_trigger"`
	Replaced    string   `json:"replaced,omitempty"` // the folder that has the old files
	Warnings    []string `json:"warnings,omitempty"`
}

// A Block is a trigger's hold on one unit's orders, or on its quotes.
type Block struct {
	Unit string `json:"unit"`
	rule.Cause
}

// Run does all of the restore or none of it. It fails with a LockedError while a daemon has the directory.
func (r *Restore) Run() (_ *Restored, err error) {
	if err := r.Dir.checkReplaceable(); err != nil {
		return nil, err
	}
	s := &Store{dir: r.Dir, disk: r.Disk}
	if err := s.takeLock(); err != nil {
		return nil, err
	}
	defer s.lock.Close()
	if _, err := s.finishSwap(); err != nil {
		return nil, fmt.Errorf("cannot finish an earlier restore: %w", err)
	}
	draft := Dir(r.Dir.path(draftDir))
	done, err := r.prepare(draft)
	if err == nil {
		err = r.Disk.Rename(string(draft), r.Dir.path(readyDir))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("nothing is restored: %w", err), r.Disk.RemoveAll(string(draft)))
	}
	err = r.Disk.SyncDir(string(r.Dir))
	if err == nil {
		done.Replaced, err = s.finishSwap()
	}
	if err != nil {
		return nil, fmt.Errorf("the restored files are not yet in their places, and the next start of mwrpd puts them there: %w", err)
	}
	return done, nil
}

// checkReplaceable keeps a mistyped path from being emptied.
func (d Dir) checkReplaceable() error {
	names, err := d.content()
	ours := func(name string) bool {
		return name == identityFile || name == auditFile || slices.Contains(folders, name)
	}
	if err == nil && len(names) > 0 && !slices.ContainsFunc(names, ours) {
		return fmt.Errorf("%s is neither empty nor a state directory: give the --state-dir of mwrpd", d)
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// prepare makes draft a state directory from which a daemon can start.
func (r *Restore) prepare(draft Dir) (_ *Restored, err error) {
	err = r.Disk.RemoveAll(string(draft))
	if err == nil {
		err = errors.Join(r.Disk.Mkdir(string(r.Dir)), r.Disk.Mkdir(string(draft)))
	}
	if err == nil {
		err = r.Fill(draft)
	}
	if err != nil {
		return nil, err
	}
	s, err := open(draft, config.Journal{}, r.Disk)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	c := &catchUp{Restore: r, draft: s, Restored: Restored{Gaps: []audit.Hole{}, Blocks: []Block{}, Unsure: []string{}}}
	return &c.Restored, c.run()
}
