package main

import (
	"fmt"
	"go/constant"
	"go/types"
	"math"
	"strings"

	"github.com/mwrp/mwrp/internal/regions"
)

// c returns the constants and types in C, with Go's offsets for the C compiler to check.
func c(src *source) string {
	var b strings.Builder
	for _, pair := range [][2]string{
		{"TABLE_MAGIC", regions.TableFormat.Magic}, {"SEAT_MAGIC", regions.SeatFormat.Magic},
		{"ANNEX_MAGIC", regions.AnnexFormat.Magic}, {"LEASES_MAGIC", regions.LeasesFormat.Magic},
		{"TABLE_FILE", regions.TablePath("")}, {"SEAT_FILE", strings.Replace(regions.SeatPath("", 0), "00", "%02d", 1)},
		{"ANNEX_FILE", regions.AnnexPath("")}, {"LEASES_FILE", regions.LeasesPath("")},
	} {
		fmt.Fprintf(&b, "#define MWRP__%s %q\n", pair[0], pair[1])
	}
	for _, k := range src.constants {
		fmt.Fprintf(&b, "#define MWRP__%s %s\n", strings.ToUpper(snake(k.Name())), literal(k.Val()))
	}
	for _, t := range src.types {
		name := "mwrp__" + typeName(t)
		fmt.Fprintf(&b, "\ntypedef %s;\n", declare(t.Type().Underlying(), name, "\n"))
		checks := []string{fmt.Sprintf("sizeof(%s) == %d", name, sizes.Sizeof(t.Type()))}
		if s, ok := t.Type().Underlying().(*types.Struct); ok {
			for _, f := range fieldsOf(s) {
				if f.Name() != "_" {
					checks = append(checks, fmt.Sprintf("offsetof(%s, %s) == %d", name, snake(f.Name()), f.offset))
				}
			}
		}
		fmt.Fprintf(&b, "MWRP__ASSERT(%s);\n", wrap(checks))
	}
	return b.String()
}

// wrap joins conditions, three to a line.
func wrap(conditions []string) string {
	text := conditions[0]
	for i, condition := range conditions[1:] {
		text += " &&" + [...]string{" ", " ", "\n             "}[i%3] + condition
	}
	return text
}

func literal(v constant.Value) string {
	switch n, exact := constant.Int64Val(constant.ToInt(v)); {
	case !exact:
		return "UINT64_C(" + v.ExactString() + ")"
	case n == math.MinInt64:
		return "INT64_MIN"
	case n < 0:
		return "(" + v.ExactString() + ")"
	}
	return v.ExactString()
}

// declare returns the C declaration of name. A struct's fields are parted by gap.
func declare(t types.Type, name, gap string) string {
	switch t := t.(type) {
	case *types.Named:
		return "mwrp__" + typeName(t.Obj()) + " " + name
	case *types.Array:
		return declare(t.Elem(), fmt.Sprintf("%s[%d]", name, t.Len()), gap)
	case *types.Struct:
		text := "struct {"
		for _, f := range fieldsOf(t) {
			member := snake(f.Name())
			if member == "_" {
				member = fmt.Sprint("unused", f.offset)
			}
			text += strings.Replace(gap, "\n", "\n    ", 1) + declare(f.Type(), member, " ") + ";"
		}
		return text + gap + "} " + name
	}
	return types.Typ[t.(*types.Basic).Kind()].Name() + "_t " + name
}
