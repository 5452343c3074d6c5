package store

import (
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// indexDir holds only what can be worked out again, so a backup leaves it out.
const indexDir = "index"

// Index returns the path of the directory with the audit log's index.
func (d Dir) Index() string { return d.path(indexDir) }

// indexBuilder returns the builder of the directory's index. It meets each upload once, so it remembers none.
func (d Dir) indexBuilder(files *disk.Disk) *index.Builder {
	b := index.NewBuilder(files, d.Audit(), d.Index())
	b.Reach = func(r *record.Record) (index.Reach, error) { return upload.NewReader(d).Reach(r) }
	return b
}

// OpenLog opens the audit log for look-ups.
func (d Dir) OpenLog() (*index.Log, error) {
	// A daemon writes records before the checkpoints that reflect them, so list those first.
	points, err := d.Checkpoints()
	if err != nil {
		return nil, err
	}
	log, err := index.Open(d.Audit(), d.Index())
	if err == nil && len(points) > 0 {
		log.Had = points[len(points)-1].Seq
	}
	return log, err
}
