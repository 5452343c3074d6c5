package store

import (
	"errors"
	"io/fs"
	"time"

	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A pruner keeps the journal and the checkpoints within their retention.
type pruner struct {
	disk             *disk.Disk
	segments, points *shelf
}

func newPruner(files *disk.Disk, d Dir) pruner {
	return pruner{files, newShelf(d.Journal(), journal.Extension), newShelf(d.path(checkpointDir), checkpointExtension)}
}

// prune removes the oldest segments and checkpoints while they are too many
// bytes or too old. A segment goes only when no checkpoint that is left needs
// it, and the newest checkpoint stays. wanted reports that only a newer
// checkpoint would let more go.
func (p pruner) prune(cfg config.Journal, now time.Time) (wanted bool, err error) {
	total := int64(0)
	list := func(s *shelf) []keptFile {
		files, listErr := s.list()
		if listErr != nil {
			err = listErr
		}
		for _, f := range files {
			total += f.size
		}
		return files
	}
	old := func(f keptFile) bool { return cfg.MaxAge > 0 && now.Sub(time.Unix(0, f.modified)) > cfg.MaxAge }
	removeFirst := func(s *shelf, files []keptFile) []keptFile {
		err, total = p.disk.Remove(s.path(files[0])), total-files[0].size
		if errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
		return files[1:]
	}
	segments, points := list(p.segments), list(p.points)
	for err == nil {
		large := cfg.MaxBytes > 0 && total > cfg.MaxBytes
		segmentDue := len(segments) > 1 && (large || old(segments[0]))
		// With no journal between them, a checkpoint is of use only if the next is damaged.
		spare := !cfg.Enabled && len(points) > 2 && (len(segments) == 0 || segments[len(segments)-1].Position < points[0].Position)
		switch {
		case segmentDue && len(points) > 0 && segments[1].Position <= points[0].Position:
			segments = removeFirst(p.segments, segments)
		case len(points) > 1 && (segmentDue || large || old(points[1]) || spare):
			points = removeFirst(p.points, points)
		default:
			return segmentDue, nil
		}
	}
	return false, err
}
