package disk

import "fmt"

// A VersionError reports a file that a later mwrp wrote.
type VersionError struct {
	Path        string
	Found, Know int
}

func (e *VersionError) Error() string {
	return fmt.Sprintf("%s has format version %d, and this program reads version %d: use the mwrp that wrote it, or a later one", e.Path, e.Found, e.Know)
}
