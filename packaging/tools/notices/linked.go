package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// A module is one that the programs link. Go's runtime and standard library, with
// the modules that they vendor, count as one whose path is "go".
type module struct {
	Path, Version, Dir string
	Main               bool

	// The files that go into the programs, as paths from Dir.
	sources, embedded []string
	texts             []text
}

// linked returns the modules of the packages that the programs import: their own, and then the others by path.
// go.mod would not do, since it also lists what only tests and other systems use.
func linked(programs []string) ([]*module, error) {
	env, err := goCommand("env", "GOROOT", "GOVERSION")
	if err != nil {
		return nil, err
	}
	root, version, _ := strings.Cut(strings.TrimSpace(string(env)), "\n")
	list, err := goCommand(append([]string{"list", "-deps", "-json=Dir,Module,GoFiles,SFiles,EmbedFiles"}, programs...)...)
	if err != nil {
		return nil, err
	}
	byPath := map[string]*module{}
	for packages := json.NewDecoder(bytes.NewReader(list)); packages.More(); {
		var p struct {
			Dir                         string
			Module                      *module
			GoFiles, SFiles, EmbedFiles []string
		}
		if err := packages.Decode(&p); err != nil {
			return nil, err
		}
		if p.Module == nil {
			p.Module = &module{Path: "go", Version: version, Dir: root}
		}
		if byPath[p.Module.Path] == nil {
			byPath[p.Module.Path] = p.Module
		}
		m := byPath[p.Module.Path]
		dir, err := filepath.Rel(m.Dir, p.Dir)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.Path, err)
		}
		for _, name := range slices.Concat(p.GoFiles, p.SFiles) {
			m.sources = append(m.sources, path.Join(dir, name))
		}
		for _, name := range p.EmbedFiles {
			m.embedded = append(m.embedded, path.Join(dir, name))
		}
	}
	var modules []*module
	for _, name := range slices.Sorted(maps.Keys(byPath)) {
		if m := byPath[name]; m.Main {
			modules = slices.Insert(modules, 0, m)
		} else {
			modules = append(modules, m)
		}
	}
	return modules, nil
}

func goCommand(args ...string) ([]byte, error) {
	cmd := exec.Command("go", args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w", args[0], err)
	}
	return out, nil
}
