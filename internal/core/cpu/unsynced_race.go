//go:build race

package cpu

// LoadUnsynced is described in unsynced.go.
//
//go:norace
func LoadUnsynced(p *uint64) uint64 { return *p }

// CopyUnsynced is described in unsynced.go. It has a loop, because the built-in
// copy reports to the detector even from here.
//
//go:norace
func CopyUnsynced[T any](dst, src []T) int {
	n := min(len(dst), len(src))
	for i := range n {
		dst[i] = src[i]
	}
	return n
}
