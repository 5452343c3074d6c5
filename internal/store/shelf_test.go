package store

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mwrp/mwrp/internal/store/journal"
)

func TestAShelfFollowsItsDirectoryAtAFixedCost(t *testing.T) {
	s := newShelf(t.TempDir(), journal.Extension)
	name := func(i uint64) string { return journal.Cursor{Position: i, Seq: 7}.FileName(journal.Extension) }
	write := func(name string, size int) {
		if err := os.WriteFile(filepath.Join(s.dir, name), make([]byte, size), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(count int, bytes int64) {
		t.Helper()
		files, err := s.list()
		want, _ := journal.Segments(s.dir)
		if err != nil || len(files) != count || len(want) != count {
			t.Fatalf("it has %d files, %v; journal.Segments has %d, and there are %d", len(files), err, len(want), count)
		}
		total := int64(0)
		for i, f := range files {
			total += f.size
			if s.path(f) != want[i].Path {
				t.Errorf("file %d is %s, and should be %s", i, s.path(f), want[i].Path)
			}
		}
		if total != bytes {
			t.Errorf("they have %d bytes, and should have %d", total, bytes)
		}
	}
	for _, stray := range []string{".new", name(1) + "~", "x" + name(1)[1:], "9" + name(1)[1:]} {
		write(stray, 1)
	}
	for i := range uint64(300) {
		write(name(i), 1)
	}
	expect(300, 300)
	write(name(299), 11) // the open segment grows, and then ends
	write(name(300), 100)
	if err := os.Remove(filepath.Join(s.dir, name(5))); err != nil {
		t.Fatal(err)
	}
	expect(300, 409)
	if n := testing.AllocsPerRun(10, func() { _, _ = s.list() }); n > 20 {
		t.Errorf("a look at 300 known files allocates %v times", n)
	}
}
