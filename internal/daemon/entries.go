package daemon

import (
	"bytes"
	"hash/maphash"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// entries tells whether a file of the run directory has come, gone or been replaced, with
// no allocation. Asking each file by its path would be most of an idle daemon's garbage.
type entries struct {
	listing *disk.Listing
	seed    maphash.Seed
}

// The relay keeps replacing its own files, which are no concern of the daemon's.
var relayPrefix = []byte("relay")

func newEntries(dir string) entries { return entries{disk.NewListing(dir), maphash.MakeSeed()} }

// sum returns a hash of the names and the inodes in the directory, its own among them.
func (e entries) sum() (sum uint64, err error) {
	err = e.listing.Each(func(name []byte, inode uint64) {
		if !bytes.HasPrefix(bytes.TrimPrefix(name, []byte{'.'}), relayPrefix) {
			sum += maphash.Comparable(e.seed, [2]uint64{maphash.Bytes(e.seed, name), inode})
		}
	})
	return sum, err
}
