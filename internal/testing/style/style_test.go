package style

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// faults returns what is wrong with one Go file, a line for each.
func faults(t *testing.T, name string, source []byte) (found []string) {
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, name, source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	report := func(n ast.Node, advice string) {
		found = append(found, fmt.Sprintf("%s: %s", positions.Position(n.Pos()), advice))
	}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.IfStmt:
			if hasEffect(n.Init) {
				report(n, "an if header may only declare: put this statement on a line of its own")
			}
		case *ast.SwitchStmt:
			if hasEffect(n.Init) {
				report(n, "a switch header may only declare: put this statement on a line of its own")
			}
		case *ast.BinaryExpr:
			if mixesShift(n, n.X) || mixesShift(n, n.Y) {
				report(n, "bracket the shift: Go and C give it different precedence")
			}
		}
		return true
	})
	return found
}

// hasEffect reports whether a header's statement does more than declare variables.
func hasEffect(header ast.Stmt) bool {
	assignment, ok := header.(*ast.AssignStmt)
	return header != nil && (!ok || assignment.Tok != token.DEFINE)
}

// mixesShift reports whether only precedence orders a shift and another piece of arithmetic.
func mixesShift(outer *ast.BinaryExpr, operand ast.Expr) bool {
	isShift := func(e *ast.BinaryExpr) bool { return e.Op == token.SHL || e.Op == token.SHR }
	inner, ok := operand.(*ast.BinaryExpr)
	isArithmetic := outer.Op.Precedence() >= token.ADD.Precedence()
	return ok && isArithmetic && (isShift(outer) || isShift(inner))
}

func TestTheSourceKeepsItsHabits(t *testing.T) {
	checked := 0
	testenv.EachGoFile(t, testenv.Root(t), func(path string, source []byte) {
		for _, fault := range faults(t, path, source) {
			t.Error(fault)
		}
		checked++
	})
	if checked == 0 {
		t.Fatal("found no file to check")
	}
}

func TestFaultsAreFound(t *testing.T) {
	for statement, want := range map[string]int{
		"if err := f(); err != nil {}": 0,
		"if n = f(); n > 0 {}":         1,
		"if n++; n > 0 {}":             1,
		"switch f(); {}":               1,
		"n = (a << 8) | b":             0,
		"ok = n < 1<<32":               0,
		"n = a<<8 | b":                 1,
		"n = a & 7 << 4":               1,
	} {
		if got := faults(t, "example.go", []byte("package p; func _() {"+statement+"}")); len(got) != want {
			t.Errorf("%s: found %q, want %d", statement, got, want)
		}
	}
}
