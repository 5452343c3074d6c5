package store

import (
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/journal"
)

type keptFile struct {
	journal.File
	size int64
	old  bool
}

// prune removes the oldest segments and checkpoints while they are too many
// bytes or too old. A segment goes only when no checkpoint that is left needs
// it, and the newest checkpoint stays. wanted reports that only a newer
// checkpoint would let more go.
func (d Dir) prune(cfg config.Journal, now time.Time) (wanted bool, err error) {
	total := int64(0)
	list := func(dir, extension string) (kept []keptFile) {
		files, listErr := journal.List(d.path(dir), extension)
		if listErr != nil {
			err = listErr
		}
		for _, f := range files {
			if info, err := os.Stat(f.Path); err == nil {
				kept = append(kept, keptFile{f, info.Size(), cfg.MaxAge > 0 && now.Sub(info.ModTime()) > cfg.MaxAge})
				total += info.Size()
			}
		}
		return kept
	}
	remove := func(files *[]keptFile) {
		err, total = os.Remove((*files)[0].Path), total-(*files)[0].size
		*files = (*files)[1:]
	}
	segments, points := list(journalDir, journal.Extension), list(checkpointDir, checkpointExtension)
	for err == nil {
		large := cfg.MaxBytes > 0 && total > cfg.MaxBytes
		segmentDue := len(segments) > 1 && (large || segments[0].old)
		// With no journal between them, a checkpoint is of use only if the next is damaged.
		spare := !cfg.Enabled && len(points) > 2 && (len(segments) == 0 || segments[len(segments)-1].Position < points[0].Position)
		switch {
		case segmentDue && len(points) > 0 && segments[1].Position <= points[0].Position:
			remove(&segments)
		case len(points) > 1 && (segmentDue || large || points[1].old || spare):
			remove(&points)
		default:
			return segmentDue, nil
		}
	}
	return false, err
}
