package conformance

import (
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// abiGolden has a line for each thing that a program built against libmwrp.so.1 relies on.
const abiGolden = "testdata/abi.txt"

// The facts come from the compiler and the built library, so a new call or type is seen with no change to this test.
func TestTheABIOnlyGrows(t *testing.T) {
	if emulator != "" || runtime.GOOS != "linux" {
		t.Skip("the library is built for a Linux host, and its ABI is the same on both processors")
	}
	t.Parallel()
	testenv.Watch(root + "/engine/c")
	p := abiProbe{T: t, gcc: testenv.Need(t, "gcc"), dir: t.TempDir()}
	library, exported := p.library()
	calls, declared := p.calls()
	if !slices.Equal(exported, declared) {
		t.Errorf("libmwrp.map must list exactly the header's calls: it lacks %v, and the header lacks %v", without(declared, exported), without(exported, declared))
	}

	facts := slices.Concat(library, calls, p.types(), p.macros())
	pinned := slices.DeleteFunc(strings.Split(read(t, abiGolden), "\n"), func(line string) bool { return line == "" || line[0] == '#' })
	if gone := without(pinned, facts); len(gone) > 0 {
		t.Errorf("these no longer hold, which breaks programs that are already built:\n%s", strings.Join(gone, "\n"))
	}
	if added := without(facts, pinned); len(added) > 0 {
		t.Errorf("these are not pinned; if they are new, and not changed, add them to the end of %s:\n%s", abiGolden, strings.Join(added, "\n"))
	}
}

// without returns the lines of a that b lacks.
func without(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(line string) bool { return slices.Contains(b, line) })
}

// An abiProbe finds the facts of the ABI, as lines of the golden file.
type abiProbe struct {
	*testing.T
	gcc, dir string
}

// compile gives gcc the header as a user of the library sees it, and then more.
func (p abiProbe) compile(more string, flags ...string) string {
	p.Helper()
	cmd := exec.Command(p.gcc, append([]string{"-std=c11", "-DMWRP_SHARED", "-I", root + "/engine/c", "-xc", "-"}, flags...)...)
	cmd.Stdin = strings.NewReader("#include \"mwrp.h\"\n" + more)
	return output(p.T, cmd)
}

// library returns the soname and the versioned symbols, and the bare names of those in order.
func (p abiProbe) library() (facts, names []string) {
	build := exec.Command(root+"/engine/c/build.sh", p.dir)
	build.Env = append(os.Environ(), "CC="+p.gcc, "CFLAGS=-O0") // which is quicker, and exports the same
	output(p.T, build)
	file, err := elf.Open(filepath.Join(p.dir, "libmwrp.so"))
	must(p.T, err)
	defer file.Close()
	soname, err := file.DynString(elf.DT_SONAME)
	must(p.T, err)
	symbols, err := file.DynamicSymbols()
	must(p.T, err)
	for _, s := range symbols {
		// An undefined symbol is libc's, and an absolute one is the name of a version.
		if s.Section != elf.SHN_UNDEF && s.Section != elf.SHN_ABS && elf.ST_BIND(s.Info) != elf.STB_LOCAL {
			facts, names = append(facts, fmt.Sprintf("symbol %s@%s", s.Name, s.Version)), append(names, s.Name)
		}
	}
	slices.Sort(facts)
	slices.Sort(names)
	return append([]string{"soname " + strings.Join(soname, " ")}, facts...), names
}

// calls returns the prototypes, without the names of their parameters, and the calls' own names in order.
func (p abiProbe) calls() (facts, names []string) {
	list := filepath.Join(p.dir, "prototypes")
	p.compile("", "-fsyntax-only", "-aux-info", list)
	for _, m := range regexp.MustCompile(`mwrp\.h:.*\*/ (?:extern )?(.*?(\w+) \(.*\));`).FindAllStringSubmatch(read(p.T, list), -1) {
		facts, names = append(facts, "call "+m[1]), append(names, m[2])
	}
	slices.Sort(names)
	return facts, names
}

// types reads the header's types from the compiler's debugging information.
func (p abiProbe) types() (facts []string) {
	program := filepath.Join(p.dir, "types")
	p.compile("int main(void) { return 0; }", "-g", "-fno-eliminate-unused-debug-types", "-o", program)
	file, err := elf.Open(program)
	must(p.T, err)
	defer file.Close()
	info, err := file.DWARF()
	must(p.T, err)
	for entries := info.Reader(); ; {
		entry, err := entries.Next()
		must(p.T, err)
		if entry == nil {
			return facts
		}
		if name, _ := entry.Val(dwarf.AttrName).(string); entry.Tag == dwarf.TagTypedef && strings.HasPrefix(name, "mwrp_") {
			typedef, err := info.Type(entry.Offset)
			must(p.T, err)
			facts = append(facts, typeFacts(name, typedef.(*dwarf.TypedefType).Type)...)
		}
	}
}

// typeFacts gives each constant a line, since an enum may grow. A struct has only one, since
// callers allocate it, and even a field in its padding would be one that they do not set.
func typeFacts(name string, of dwarf.Type) (facts []string) {
	switch of := of.(type) {
	case *dwarf.EnumType:
		facts = []string{fmt.Sprintf("enum %s has %d bytes", name, of.Size())}
		for _, v := range of.Val {
			facts = append(facts, fmt.Sprintf("constant %s of %s is %d", v.Name, name, v.Val))
		}
		return facts
	case *dwarf.StructType:
		if of.Incomplete {
			return []string{fmt.Sprintf("struct %s is opaque", name)}
		}
		var fields []string
		for _, f := range of.Field {
			field := f.Name
			if strings.HasPrefix(field, "mwrp__") {
				field = "(private)"
			}
			fields = append(fields, fmt.Sprintf("%s %s at %d", field, f.Type, f.ByteOffset))
		}
		return []string{fmt.Sprintf("struct %s has %d bytes: %s", name, of.Size(), strings.Join(fields, ", "))}
	}
	return []string{fmt.Sprintf("type %s is %s", name, of)}
}

// macros has a program print the value of each public macro. MWRP_SHARED is the caller's own, and the include guard has no value.
func (p abiProbe) macros() []string {
	var prints []string
	for _, m := range regexp.MustCompile(`(?m)^#define (MWRP_[A-Z]\w*) \S`).FindAllStringSubmatch(p.compile("", "-E", "-dM"), -1) {
		if m[1] != "MWRP_SHARED" {
			prints = append(prints, "SHOW("+m[1]+");")
		}
	}
	slices.Sort(prints)
	program := filepath.Join(p.dir, "macros")
	p.compile(`#include <stdio.h>
#define SHOW(m) printf(_Generic(m, int: "macro %s is int %d\n", int64_t: "macro %s is int64_t %ld\n", uint64_t: "macro %s is uint64_t %lu\n"), #m, m)
int main(void) { `+strings.Join(prints, " ")+` }`, "-o", program)
	return strings.Split(strings.TrimSpace(output(p.T, exec.Command(program))), "\n")
}
