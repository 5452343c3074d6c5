package relay

import (
	"fmt"
	"os"

	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// copyLines adds those of a primary's audit lines that are new to the standby's copy.
// They keep their bytes, and so their chain of hashes.
func copyLines(path string, lines []string) error {
	if len(lines) == 0 {
		return nil
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o640)
	if err != nil {
		return err
	}
	defer file.Close()
	last, err := audit.Last(path)
	if err != nil {
		return err
	}
	var text []byte
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		var end [1]byte
		_, _ = file.ReadAt(end[:], info.Size()-1)
		if end[0] != '\n' {
			text = append(text, '\n') // after a write that was torn
		}
	}
	for _, raw := range lines {
		line, err := audit.ParseLine([]byte(raw))
		if err != nil || !line.Intact() {
			return fmt.Errorf("%w: it holds an audit record that is altered", wire.ErrDamaged)
		}
		if line.Seq > last {
			text = append(append(text, raw...), '\n')
		}
	}
	if _, err := file.Write(text); err != nil {
		return err
	}
	return file.Sync()
}
