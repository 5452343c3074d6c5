package conformance

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The Java client spells the header's structs, constants and prototypes out again, and no compiler compares the two.
func TestJavaAgreesWithTheHeader(t *testing.T) {
	t.Parallel()
	claims := output(t, command(javaProgram(t, "Abi")))
	check := filepath.Join(t.TempDir(), "check")
	must(t, os.WriteFile(check+".c", []byte(claims), 0o600))
	output(t, exec.Command("cc", "-std=c11", "-Werror=switch", "-Werror=missing-field-initializers", "-I", root+"/engine/c", "-o", check, check+".c"))
	output(t, exec.Command(check))

	prototypes := regexp.MustCompile(`(?m)^MWRP__API ([^(]*?)(mwrp_\w+)\(([^)]*)\);$`).FindAllStringSubmatch(read(t, root+"/engine/c/mwrp.h"), -1)
	compared := 0
	for _, p := range prototypes {
		if strings.HasSuffix(p[2], "_string") {
			continue // Java has its own words, which the C program has compared
		}
		var parameters []string
		for parameter := range strings.SplitSeq(p[3], ",") {
			parameters = append(parameters, carrier(parameter))
		}
		if want := fmt.Sprintf("// %s(%s)%s\n", p[2], strings.Join(parameters, ","), carrier(p[1])); !strings.Contains(claims, want) {
			t.Errorf("Java has no handle of this type: %s", want)
		}
		compared++
	}
	if handles := strings.Count(claims, "// mwrp_"); compared != handles {
		t.Errorf("the header has %d calls, and Java %d handles", compared, handles)
	}
}

// carrier returns the Java type that passes a C parameter or result.
func carrier(declaration string) string {
	switch kind := strings.Fields(declaration)[0]; {
	case strings.Contains(declaration, "mwrp_gate *"):
		return "long"
	case strings.ContainsAny(declaration, "*[") || kind == "mwrp_delete":
		return "MemorySegment"
	case strings.HasSuffix(kind, "int64_t"):
		return "long"
	case kind == "uint32_t" || strings.HasPrefix(kind, "mwrp_"): // a unit or an enum
		return "int"
	case kind == "bool":
		return "boolean"
	default:
		return kind
	}
}
