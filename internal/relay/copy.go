package relay

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// copyLines adds those of a primary's audit lines that are new to the standby's copy. They keep
// their bytes, and so their chain of hashes. A restored log uses numbers again, so it has a new copy.
func (r *relay) copyLines(m *wire.Message) error {
	if len(m.Lines) == 0 {
		return nil
	}
	name := fmt.Sprintf("audit-%s-%s", m.Host, m.ID)
	if m.Restored != 0 {
		name += fmt.Sprint("-", m.Restored)
	}
	if err := r.makeDir(); err != nil {
		return err
	}
	file, err := os.OpenFile(r.path(name+".jsonl"), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o640)
	if err != nil {
		return err
	}
	return errors.Join(appendLines(file, m.Lines), file.Close())
}

func appendLines(file *os.File, lines []string) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	text, err := newText(file, info.Size(), lines)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err == nil {
		err = file.Sync()
	}
	if err == nil && info.Size() == 0 {
		err = disk.New(-1).SyncDir(filepath.Dir(file.Name()))
	}
	if err != nil {
		// What may not be on disk is taken back, or the next try would take it for copied.
		return errors.Join(err, file.Truncate(info.Size()))
	}
	return nil
}

// newText returns what a copy of that size lacks of the lines.
func newText(file *os.File, size int64, lines []string) (text []byte, err error) {
	last, err := audit.Last(file.Name())
	if err != nil {
		return nil, err
	}
	if size > 0 {
		var end [1]byte
		if _, err := file.ReadAt(end[:], size-1); err != nil {
			return nil, err
		} else if end[0] != '\n' {
			text = append(text, '\n') // after a write that was torn
		}
	}
	for _, raw := range lines {
		line, err := audit.ParseLine([]byte(raw))
		if err != nil || !line.Intact() {
			return nil, fmt.Errorf("%w: it holds an audit record that is altered", wire.ErrDamaged)
		}
		if line.Seq > last {
			text = append(append(text, raw...), '\n')
		}
	}
	return text, nil
}
