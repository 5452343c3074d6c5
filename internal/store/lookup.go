package store

import "github.com/mwrp/mwrp/internal/store/index"

// indexDir holds only what can be worked out again, so a backup leaves it out.
const indexDir = "index"

// Index returns the path of the directory with the audit log's index.
func (d Dir) Index() string { return d.path(indexDir) }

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
