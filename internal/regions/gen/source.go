package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// shared lists the types that lie in the regions, each after those that it holds.
var shared = []string{
	"shm.header", "ring.Message", "layout.Name", "layout.Shape", "layout.Price", "layout.SeatStatus", "layout.Header", "layout.Program",
	"layout.Deletes", "layout.Intent", "layout.DeferredFills", "layout.SeatHeader", "layout.Sent", "layout.SentSums", "layout.Tally",
	"layout.AnnexHeader", "layout.ProgramAnnex", "layout.CapStep", "layout.Caps", "layout.LeaseHeader", "layout.Recall",
	"layout.Notice", "layout.Standing",
}

// borrowed lists the constants that C needs, besides all of package layout's.
var borrowed = []string{
	"gate.spins", "gate.firstLeaseShare", "gate.leaseShare", "gate.leasePause", "gate.mostFurtherLease", "gate.mostDeferredValue",
	"gate.keptAnswers", "gate.answerLife", "rule.ModifyAny", "rule.ModifyReduce",
}

var sizes = types.SizesFor("gc", "amd64")

// A source is the declarations that are generated from. They are read with
// go/types, because reflection finds neither constants nor another package's private types.
type source struct {
	packages  map[string]*types.Package
	types     []*types.TypeName
	constants []*types.Const
}

func load(root string) (*source, error) {
	src := &source{packages: map[string]*types.Package{"unsafe": types.Unsafe}}
	set := token.NewFileSet()
	for _, dir := range []string{"shm", "ring", "internal/core/rule", "internal/core/layout", "internal/core/gate"} {
		paths, _ := filepath.Glob(filepath.Join(root, dir, "*.go"))
		var files []*ast.File
		for _, path := range slices.DeleteFunc(paths, func(p string) bool { return strings.HasSuffix(p, "_test.go") }) {
			file, err := parser.ParseFile(set, path, nil, 0)
			if err != nil {
				return nil, err
			}
			files = append(files, file)
		}
		// Errors are expected: other imports are left out, and build tags are ignored.
		config := types.Config{Importer: src, IgnoreFuncBodies: true, Sizes: sizes, Error: func(error) {}}
		src.packages[filepath.Base(dir)], _ = config.Check(dir, set, files, nil)
	}
	names := slices.Concat(shared, borrowed)
	for _, name := range src.packages["layout"].Scope().Names() {
		if _, ok := src.packages["layout"].Scope().Lookup(name).(*types.Const); ok {
			names = append(names, "layout."+name)
		}
	}
	for _, name := range names {
		pkg, local, _ := strings.Cut(name, ".")
		switch object := src.packages[pkg].Scope().Lookup(local).(type) {
		case *types.TypeName:
			src.types = append(src.types, object)
		case *types.Const:
			src.constants = append(src.constants, object)
		default:
			return nil, fmt.Errorf("%s is no longer declared", name)
		}
	}
	slices.SortFunc(src.constants, func(a, b *types.Const) int { return cmp.Compare(a.Pos(), b.Pos()) })
	return src, nil
}

// Import serves the packages that are loaded, and the constants that layout takes from math.
func (src *source) Import(path string) (*types.Package, error) {
	if path == "math" {
		set := token.NewFileSet()
		file, _ := parser.ParseFile(set, "", "package math; const MinInt64, MaxUint64 = -1 << 63, 1<<64 - 1", 0)
		return new(types.Config).Check(path, set, []*ast.File{file}, nil)
	}
	if pkg := src.packages[filepath.Base(path)]; pkg != nil {
		return pkg, nil
	}
	return nil, fmt.Errorf("%s is not loaded", path)
}

type field struct {
	*types.Var
	offset int64
}

func fieldsOf(s *types.Struct) []field {
	vars := slices.Collect(s.Fields())
	var fields []field
	for i, offset := range sizes.Offsetsof(vars) {
		fields = append(fields, field{vars[i], offset})
	}
	return fields
}

var hump = regexp.MustCompile(`([a-z])([A-Z])`)

// snake turns SeatHeader into seat_header.
func snake(name string) string { return strings.ToLower(hump.ReplaceAllString(name, "${1}_$2")) }

func typeName(t *types.TypeName) string {
	if t.Pkg().Name() == "shm" {
		return "region_" + snake(t.Name())
	}
	return snake(t.Name())
}
