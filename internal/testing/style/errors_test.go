package style

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A listed is a package, as go list describes it.
type listed struct {
	ImportPath, Dir, Export string
	DepOnly                 bool
	GoFiles, IgnoredGoFiles []string
}

// A loader gives packages their types, from what the compiler has exported of their imports.
type loader struct {
	*testing.T
	positions *token.FileSet
	packages  []listed // those that were asked for
	imports   types.Importer
}

func newLoader(t *testing.T, dir string, patterns ...string) *loader {
	cmd := exec.Command("go", append([]string{"list", "-deps", "-export", "-json=ImportPath,Dir,Export,DepOnly,GoFiles,IgnoredGoFiles"}, patterns...)...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	out, err := cmd.Output()
	testenv.Must(t, err)
	l, exports := &loader{T: t, positions: token.NewFileSet()}, map[string]string{}
	for list := json.NewDecoder(bytes.NewReader(out)); list.More(); {
		var p listed
		testenv.Must(t, list.Decode(&p))
		exports[p.ImportPath] = p.Export
		if !p.DepOnly {
			l.packages = append(l.packages, p)
		}
	}
	l.imports = importer.ForCompiler(l.positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	return l
}

// parse reads the file, unless its source is given.
func (l *loader) parse(path string, source any) *ast.File {
	file, err := parser.ParseFile(l.positions, path, source, parser.SkipObjectResolution)
	testenv.Must(l, err)
	return file
}

func (l *loader) check(path string, files ...*ast.File) *unit {
	info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}
	_, err := (&types.Config{Importer: l.imports}).Check(path, l.positions, files, info)
	testenv.Must(l, err)
	return &unit{files: files, Info: info}
}

// load returns all of a package but its tests.
func (l *loader) load(p listed) *unit {
	parseAll := func(names []string) (files []*ast.File) {
		for _, name := range names {
			if !strings.HasSuffix(name, "_test.go") {
				files = append(files, l.parse(filepath.Join(p.Dir, name), nil))
			}
		}
		return files
	}
	u := l.check(p.ImportPath, parseAll(p.GoFiles)...)
	u.files = append(u.files, parseAll(p.IgnoredGoFiles)...)
	return u
}

// excusesFile has a line for each error that may be dropped: the file, the call and the reason.
const excusesFile = "dropped-errors.txt"

func readExcuses(t *testing.T) (excuses []string) {
	text, err := os.ReadFile(excusesFile)
	testenv.Must(t, err)
	for line := range strings.Lines(string(text)) {
		switch words := strings.Fields(line); {
		case len(words) == 0 || words[0] == "#":
		case len(words) < 3:
			t.Errorf("%s: %q gives no reason", excusesFile, line)
		default:
			excuses = append(excuses, words[0]+" "+words[1])
		}
	}
	return excuses
}

func TestNoErrorFromAWriteIsDropped(t *testing.T) {
	root, excuses := testenv.Root(t), readExcuses(t)
	testenv.EachGoFile(t, root, func(string, []byte) {}) // so that a new package ends a cached result
	for _, module := range []string{".", "bench", "examples/fix"} {
		l := newLoader(t, filepath.Join(root, module), "./...")
		for _, p := range l.packages {
			for _, call := range l.load(p).drops() {
				at := l.positions.Position(call.Pos())
				_, name := callee(call)
				file := strings.TrimPrefix(at.Filename, root+"/")
				if i := slices.Index(excuses, file+" "+name); i >= 0 {
					excuses = slices.Delete(excuses, i, i+1) // each excuses one call
				} else {
					t.Errorf("%s:%d: the error from %s is dropped: return it, or give the reason in %s", file, at.Line, types.ExprString(call.Fun), excusesFile)
				}
			}
		}
	}
	for _, excuse := range excuses {
		t.Errorf("%s: %s drops no error, so remove its line", excusesFile, excuse)
	}
}

func TestDroppedErrorsAreFound(t *testing.T) {
	const frame = `package p
		import ("bufio"; "bytes"; "compress/gzip"; "fmt"; "net"; "os")
		func flush() error
		func _(f *os.File, w *bufio.Writer, b *bytes.Buffer, zip *gzip.Writer, conn net.Conn) (err error) { fmt.Println(); %s; return nil }`
	l := newLoader(t, ".", "bufio", "bytes", "compress/gzip", "fmt", "net", "os")
	for statements, want := range map[string]int{
		`f.Write(nil)`:                     1,
		`n, _ := f.WriteAt(nil, 0); _ = n`: 1,
		`_, err = f.WriteAt(nil, 0)`:       0,
		`_ = f.Sync()`:                     1,
		`go f.Sync()`:                      1,
		`defer w.Flush()`:                  1,
		`_ = flush()`:                      1,
		`_, err = os.Rename("a", "b"), os.Remove("a")`:    1,
		`err, _ = os.Rename("a", "b"), os.Remove("a")`:    0,
		`b.WriteString("")`:                               0,
		`zip.Close()`:                                     1,
		`conn.Close()`:                                    0,
		`g, _ := os.Open("a"); defer g.Close()`:           0,
		`g, _ := os.Create("a"); defer g.Close()`:         1,
		`g, _ := os.Create("a"); fmt.Fprintln(g)`:         1,
		`fmt.Fprintln(os.Stderr)`:                         0,
		`_, err = f.Write(nil); f.Close()`:                1,
		`if err != nil { zip.Close(); return err }`:       0,
		`if err != nil { zip.Close(); return nil }`:       1,
		`if err != nil { _ = f.Truncate(0); return err }`: 1,
	} {
		if got := l.check("p", l.parse("p.go", fmt.Sprintf(frame, statements))).drops(); len(got) != want {
			t.Errorf("%s: found %d, want %d", statements, len(got), want)
		}
	}
	other := &unit{files: []*ast.File{l.parse("p_other.go", "package p; func _() { _ = unix.Fsync(0) }")}, Info: &types.Info{}}
	if got := other.drops(); len(got) != 1 {
		t.Errorf("in a file with no types: found %d, want 1", len(got))
	}
}
