package storetest

import (
	"bytes"
	"errors"
	"os"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// LoseLine takes a record out of the audit log of a daemon that is closed.
func (d *Daemon) LoseLine(seq uint64) {
	d.t.Helper()
	log, err := os.ReadFile(d.Dir.Audit())
	d.must(err)
	lines := slices.DeleteFunc(slices.Collect(bytes.Lines(log)), func(b []byte) bool {
		line, err := audit.ParseLine(bytes.TrimSpace(b))
		return err == nil && line.Seq == seq
	})
	d.must(os.WriteFile(d.Dir.Audit(), slices.Concat(lines...), 0o600))
}

// Gap runs act, and then puts the state directory back as it was before, under the
// same memory. The audit log gets a gap in the place of the records that act made.
func (d *Daemon) Gap(act func()) {
	d.t.Helper()
	d.Close()
	backup, before := d.t.TempDir(), d.State()
	d.must(os.CopyFS(backup, os.DirFS(string(d.Dir))))
	d.Open()
	d.Record()
	act()
	d.Close()
	d.must(os.RemoveAll(string(d.Dir)))
	d.must(os.Mkdir(string(d.Dir), 0o700))
	d.must(os.CopyFS(string(d.Dir), os.DirFS(backup)))
	w, err := audit.OpenWriter(disk.New(-1), d.Dir.Audit())
	d.must(err)
	now := d.State()
	gap := &record.Gap{From: before.Seq + 1, Cause: "a backup was restored"}
	d.must(errors.Join(w.Add(&record.Record{Seq: now.Seq, Time: d.Now, Kind: record.KindGap, Position: now.Position, Gap: gap}), w.Sync(), w.Close()))
	d.Open()
	d.Record()
	d.Await("the checkpoint after the gap", func() bool {
		points, err := d.Dir.Checkpoints()
		return err == nil && len(points) > 0 && points[len(points)-1].Seq == now.Seq
	})
}
