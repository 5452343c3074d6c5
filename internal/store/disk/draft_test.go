package disk

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestPutLeavesTheOldFileOrTheNew(t *testing.T) {
	for failing, want := range map[string]string{"nothing": "new", "write": "old", "sync": "old"} {
		dir, d := t.TempDir(), New(-1)
		path := filepath.Join(dir, "file")
		err := errors.Join(d.Put(path, []byte("old")), os.WriteFile(filepath.Join(dir, ".new"), []byte("left by a killed writer"), 0o600))
		if err != nil {
			t.Fatal(err)
		}
		d.Fault = func(op, _ string) error {
			if op == failing {
				return syscall.ENOSPC
			}
			return nil
		}
		err = d.Put(path, []byte("ne"), []byte("w"))
		got, _ := os.ReadFile(path)
		files, _ := os.ReadDir(dir)
		if string(got) != want || errors.Is(err, syscall.ENOSPC) != (want == "old") || len(files) != 1 {
			t.Errorf("when %s fails: the file holds %q, the error is %v, and there are %d files", failing, got, err, len(files))
		}
	}
}
