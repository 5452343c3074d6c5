package testenv

import (
	"io/fs"
	"os"
	"strings"
	"testing"
)

// EachGoFile calls visit with the path from root, and the text, of every Go file
// under root. Nested modules and tests are among them.
func EachGoFile(t testing.TB, root string, visit func(path string, text []byte)) {
	t.Helper()
	tree := os.DirFS(root)
	Must(t, fs.WalkDir(tree, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (path == ".git" || path == "bin"):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(path, ".go"):
			return nil
		}
		text, err := fs.ReadFile(tree, path)
		if err == nil {
			visit(path, text)
		}
		return err
	}))
}

// Watch lists directories whose files a test hands to a compiler. go test keeps a
// result until something that the test itself has read changes.
func Watch(dirs ...string) {
	for _, dir := range dirs {
		_, _ = os.ReadDir(dir)
	}
}
