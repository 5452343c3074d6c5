package main

import (
	"os"
	"testing"
)

func TestGeneratedBlocksAreFresh(t *testing.T) {
	files, err := generate("../../..")
	if err != nil || len(files) != 2 {
		t.Fatal(len(files), err)
	}
	for path, want := range files {
		if got, _ := os.ReadFile(path); string(got) != want {
			t.Errorf("%s is stale: run make docs", path)
		}
	}
}
