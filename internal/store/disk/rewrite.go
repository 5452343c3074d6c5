package disk

// Rewrite writes a part of f again as it is, so that the next Sync is sure to put it on disk. A file's
// last writer may have ended after a failed sync. Readers then see bytes that no later sync would write.
//
// The kernel may forget those bytes at any time. So f keeps what it first read until it is synced or cut.
func (f *File) Rewrite(from, to int64) error {
	if f.unsure == nil || f.unsureAt != from {
		b := make([]byte, to-from)
		if _, err := f.ReadAt(b, from); err != nil {
			return err
		}
		f.unsure, f.unsureAt = b, from
	}
	_, err := f.WriteAt(f.unsure, from)
	return err
}
