package store

import (
	"time"

	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// SetFault must come before Record.
func (s *Store) SetFault(fault func(op, path string) error) { s.disk.Fault = fault }

func (d Dir) Prune(cfg config.Journal, now time.Time) (bool, error) {
	return newPruner(disk.New(-1), d).prune(cfg, now)
}

func EncodeCheckpoint(c *Checkpoint) []byte { return new(checkpointEncoder).encode(c) }

var DecodeCheckpoint = decodeCheckpoint

// HasCheckpointed reports whether the keeper has been told of a checkpoint since Open.
func (s *Store) HasCheckpointed() bool {
	s.disturbances.mu.Lock()
	defer s.disturbances.mu.Unlock()
	return s.disturbances.newest[checkpointDir].path != ""
}

func (w *DiskSaver) SetBatch(triggers int) { w.batch = triggers }

func (w *DiskSaver) SetFault(fault func(op, path string) error) { w.disk.Fault = fault }

var ProcessorTime = processorTime
