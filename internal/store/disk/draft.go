package disk

import (
	"errors"
	"io"
)

// A Draft is a file that is open for writing beside the one that it is to replace.
// Whoever opens it chooses its name, its owner and its permissions.
type Draft interface {
	io.WriterAt
	io.Closer
	Name() string
	Truncate(size int64) error
	Sync() error
}

// Publish fills a draft with the parts, and renames it to path. So a reader, and the
// disk after a power loss, has the whole of the old file or the whole of the new. It
// closes the draft, and removes it if anything fails.
func Publish(draft Draft, path string, parts ...[]byte) error {
	err := fill(draft, parts)
	if closing := draft.Close(); err == nil {
		err = closing
	}
	if err == nil {
		err = rename(draft.Name(), path)
	}
	if err != nil {
		_ = remove(draft.Name()) // err is the cause, and a draft that stays does no harm
	}
	return err
}

// Discard closes and removes a draft that is not to be published.
func Discard(draft Draft) error { return errors.Join(draft.Close(), remove(draft.Name())) }

func fill(draft Draft, parts [][]byte) error {
	size := int64(0)
	for _, part := range parts {
		if _, err := draft.WriteAt(part, size); err != nil {
			return err
		}
		size += int64(len(part))
	}
	// A writer that was killed may have left a longer draft of this name.
	if err := draft.Truncate(size); err != nil {
		return err
	}
	return draft.Sync()
}
