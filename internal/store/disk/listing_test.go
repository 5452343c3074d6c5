package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

func TestAListingHasEveryNameAndLeavesNoGarbage(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "dir")
	l := NewListing(dir)
	if err := l.Each(func([]byte, uint64) {}); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("a directory that is not there gives %v", err)
	}
	want := []string{".", ".."}
	for i := range 500 { // more than one buffer holds
		want = append(want, fmt.Sprintf("%041d", i))
		if err := os.MkdirAll(filepath.Join(dir, want[len(want)-1]), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	var got []string
	err := l.Each(func(name []byte, _ uint64) { got = append(got, string(name)) })
	if err != nil || !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Fatalf("got %q, %v", got, err)
	}
	if n := testing.AllocsPerRun(10, func() { _ = l.Each(func([]byte, uint64) {}) }); n > 0 && runtime.GOOS == "linux" {
		t.Errorf("it allocates %v times", n)
	}
}
