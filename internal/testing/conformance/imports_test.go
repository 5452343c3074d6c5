package conformance

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// compiledIn lists something about each package that pkg compiles in, in the format of go list.
func compiledIn(t *testing.T, pkg, format string) []string {
	out, err := exec.Command("go", "list", "-buildvcs=false", "-deps", "-f", format, pkg).Output()
	must(t, err)
	return slices.Compact(slices.Sorted(strings.FieldsSeq(string(out))))
}

// modules lists those that a package compiles in, besides ours.
func modules(t *testing.T, pkg string) []string {
	return compiledIn(t, pkg, "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}")
}

func TestAnEngineCompilesInTwoModules(t *testing.T) {
	if got := modules(t, "./testdata/go"); !slices.Equal(got, []string{"github.com/edsrzf/mmap-go", "golang.org/x/sys"}) {
		t.Errorf("a program that imports engine compiles in %v", got)
	}
}

func TestTheDaemonLinksNoBroker(t *testing.T) {
	if got := modules(t, root+"/cmd/mwrpd"); len(got) == 0 || strings.Contains(strings.Join(got, " "), "nats") {
		t.Errorf("mwrpd compiles in %v", got)
	}
}

// The zone data would add 400 KB to an engine. The programs need it, because the rule
// runs on the exchange's calendar. Go's own copy would be a second one that nothing reads.
func TestOnlyTheProgramsCarryZoneData(t *testing.T) {
	const ours = "github.com/KarpelesLab/gotz"
	carried := func(pkg string) []string {
		return slices.DeleteFunc(compiledIn(t, pkg, "{{.ImportPath}}"), func(p string) bool { return p != ours && p != "time/tzdata" })
	}
	if got := carried("./testdata/go"); len(got) > 0 {
		t.Errorf("a program that imports engine carries the zone data of %v", got)
	}
	for program := range strings.FieldsSeq(read(t, root+"/packaging/programs")) {
		if got := carried(root + "/" + program); !slices.Equal(got, []string{ours}) {
			t.Errorf("%s carries the zone data of %v", program, got)
		}
	}
}
