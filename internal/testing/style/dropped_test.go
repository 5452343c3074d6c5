package style

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// This file finds the calls that put something in a file, and whose error nobody looks at.
// It knows them by their names, and leaves out fmt.Fprint to anything but a file that the package writes.
// It cannot see an error that is looked at and then forgotten.

var (
	// writes matches the names of the functions whose error says that something was not stored.
	writes = regexp.MustCompile(`(?i)^(Write|Pwrite|Encode|Copy|Flush|Sync|Fsync|Fdatasync|Msync|Rename|Truncate|Ftruncate|Reserve|Put|Replace|Publish|Save|Record$)`)
	// opensForWriting matches the functions that return an os.File which can be written.
	opensForWriting = regexp.MustCompile(`^os\.(Create|CreateTemp|OpenFile)$`)
	// inMemory lists the writers that cannot fail.
	inMemory = []string{"bytes.Buffer", "strings.Builder", "hash.Hash", "hash.Hash32", "hash.Hash64"}
)

// A unit is the files of one package. A file that this platform does not build has no types, and is judged by names alone.
type unit struct {
	files []*ast.File
	*types.Info
	written map[types.Object]bool // the variables and fields that hold a file which is written
}

// drops returns each call that writes, syncs, renames, or closes what was written, and whose error is dropped.
func (u *unit) drops() (found []*ast.CallExpr) {
	u.findWritten()
	check := func(e ast.Expr, failingAnyway bool) {
		if call, ok := e.(*ast.CallExpr); ok && u.returnsError(call) && (u.stores(call) || u.closesWriter(call) && !failingAnyway) {
			found = append(found, call)
		}
	}
	beforeFailure := map[ast.Stmt]bool{}
	u.inspect(func(n ast.Node) {
		switch n := n.(type) {
		case *ast.IfStmt:
			if list := n.Body.List; len(list) > 1 && isFailure(n.Cond) && returnsFailure(list[len(list)-1]) {
				beforeFailure[list[len(list)-2]] = true
			}
		case *ast.ExprStmt:
			check(n.X, beforeFailure[n])
		case *ast.DeferStmt:
			check(n.Call, false)
		case *ast.GoStmt:
			check(n.Call, false)
		case *ast.AssignStmt:
			for i, value := range n.Rhs { // an error is the last result
				if types.ExprString(n.Lhs[len(n.Lhs)-len(n.Rhs)+i]) == "_" {
					check(value, beforeFailure[n])
				}
			}
		}
	})
	return found
}

func isFailure(condition ast.Expr) bool { return types.ExprString(condition) == "err != nil" }

func returnsFailure(s ast.Stmt) bool {
	r, ok := s.(*ast.ReturnStmt)
	return ok && len(r.Results) > 0 && types.ExprString(r.Results[len(r.Results)-1]) != "nil"
}

func (u *unit) inspect(visit func(ast.Node)) {
	for _, file := range u.files {
		for n := range ast.Preorder(file) {
			visit(n)
		}
	}
}

func (u *unit) findWritten() {
	u.written = map[types.Object]bool{}
	u.inspect(func(n ast.Node) {
		switch n := n.(type) {
		case *ast.AssignStmt:
			if call, ok := n.Rhs[0].(*ast.CallExpr); ok && opensForWriting.MatchString(types.ExprString(call.Fun)) {
				u.written[u.object(n.Lhs[0])] = true
			}
		case *ast.CallExpr:
			if receiver, name := callee(n); strings.HasPrefix(name, "Write") {
				u.written[u.object(receiver)] = true
			}
		}
	})
	delete(u.written, nil)
}

// object returns the variable or field that e names, or nil.
func (u *unit) object(e ast.Expr) types.Object {
	switch e := e.(type) {
	case *ast.Ident:
		return u.ObjectOf(e)
	case *ast.SelectorExpr:
		return u.ObjectOf(e.Sel)
	}
	return nil
}

// callee returns the name that is called, and what stands before its dot, if it has one.
func callee(call *ast.CallExpr) (receiver ast.Expr, name string) {
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		return selector.X, selector.Sel.Name
	}
	return nil, types.ExprString(call.Fun)
}

func (u *unit) returnsError(call *ast.CallExpr) bool {
	result := u.TypeOf(call)
	if tuple, ok := result.(*types.Tuple); ok && tuple.Len() > 0 {
		result = tuple.At(tuple.Len() - 1).Type()
	}
	return result == nil || result.String() == "error"
}

// typeName returns the name of e's type, or of what that points to.
func (u *unit) typeName(e ast.Expr) string {
	switch t := u.TypeOf(e).(type) {
	case nil:
		return ""
	case *types.Pointer:
		return t.Elem().String()
	default:
		return t.String()
	}
}

func (u *unit) stores(call *ast.CallExpr) bool {
	receiver, name := callee(call)
	if name == "Fprint" || name == "Fprintf" || name == "Fprintln" {
		return u.typeName(call.Args[0]) == "os.File" && u.written[u.object(call.Args[0])]
	}
	return writes.MatchString(name) && !slices.Contains(inMemory, u.typeName(receiver))
}

// closesWriter reports whether call closes something that can be written, other than a connection.
func (u *unit) closesWriter(call *ast.CallExpr) bool {
	receiver, name := callee(call)
	if name != "Close" || receiver == nil {
		return false
	}
	t := u.TypeOf(receiver)
	has := func(method string) bool {
		found, _, _ := types.LookupFieldOrMethod(t, true, nil, method)
		return found != nil
	}
	switch {
	case t == nil:
		return true
	case u.typeName(receiver) == "os.File":
		return u.written[u.object(receiver)]
	}
	return slices.ContainsFunc([]string{"Write", "WriteAt", "Flush"}, has) && !has("RemoteAddr")
}
