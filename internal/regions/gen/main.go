// Gen rewrites the generated blocks of the C header and of the layout page, from
// the Go source. go generate runs it in the directory of package regions.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/testing/generated"
)

func main() {
	files, err := generate("../..")
	for path, text := range files {
		if err == nil {
			err = os.WriteFile(path, []byte(text), 0o644)
		}
	}
	if err != nil {
		log.Fatal(err)
	}
}

// generate returns what each file should hold, by its path.
func generate(root string) (map[string]string, error) {
	src, err := load(root)
	if err != nil {
		return nil, err
	}
	tables, err := markdown(src)
	if err != nil {
		return nil, err
	}
	files := map[string]string{}
	for name, blocks := range map[string]map[string]string{"engine/c/mwrp.h": {"layout": c(src)}, "docs/internals/layout.md": tables} {
		path := filepath.Join(root, name)
		old, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		text := string(old)
		for block, contents := range blocks {
			text, err = generated.Replace(text, block, contents)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
		files[path] = text
	}
	return files, nil
}
