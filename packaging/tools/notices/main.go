// Command notices writes the licences of all that some Go programs link: each text under
// DIR/licenses, and a summary in Debian's machine-readable format as DIR/copyright.
//
// It runs in the programs' module, with the GOOS, GOARCH and CGO_ENABLED of their build.
// It fails, naming the module, unless it can identify a licence for each.
//
// Usage: notices DIR PACKAGE...
package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	if len(os.Args) < 3 {
		fmt.Fprintln(os.Stderr, "usage: notices DIR PACKAGE...")
		os.Exit(2)
	}
	if err := run(os.Args[1], os.Args[2:]); err != nil {
		fmt.Fprintln(os.Stderr, "notices:", err)
		os.Exit(1)
	}
}

func run(out string, programs []string) error {
	modules, err := linked(programs)
	if err != nil {
		return err
	}
	// Every module is looked at, so that one run names all that are at fault.
	var faults []error
	for _, m := range modules {
		if err := m.findTexts(); err != nil {
			faults = append(faults, fmt.Errorf("%s %s: %w", m.Path, m.Version, err))
		}
	}
	if len(faults) > 0 {
		return errors.Join(faults...)
	}
	for _, m := range modules {
		for _, t := range m.texts {
			if err := write(filepath.Join(out, "licenses", m.Path, t.name), t.body); err != nil {
				return err
			}
		}
	}
	return write(filepath.Join(out, "copyright"), copyright(modules))
}

func write(name, text string) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	return os.WriteFile(name, []byte(text), 0o644)
}
