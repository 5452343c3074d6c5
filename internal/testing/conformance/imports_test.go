package conformance

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// modules lists those that a package compiles in, besides ours.
func modules(t *testing.T, pkg string) []string {
	out, err := exec.Command("go", "list", "-buildvcs=false", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}", pkg).Output()
	must(t, err)
	return slices.Compact(slices.Sorted(strings.FieldsSeq(string(out))))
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
