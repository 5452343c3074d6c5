package main

import (
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

//go:embed native
var nativeSources embed.FS

// buildNative compiles the C, C++ and Java contenders. One that cannot be built is left out, with a note.
func (s *suite) buildNative() {
	s.native = map[string]string{}
	if err := os.CopyFS(s.onDisk, nativeSources); err != nil {
		s.note("the C, C++ and Java contenders are skipped: %v", err)
		return
	}
	self, _ := os.Executable()
	engine := filepath.Join(filepath.Dir(self), "..", "engine")
	header := "-I" + filepath.Join(engine, "c")
	var builds sync.WaitGroup
	if s.wants("java") {
		builds.Go(func() { s.buildJava(engine) })
	}
	for _, p := range []struct{ name, parts, compiler, source, needs string }{
		{"gate", "gate java", "cc", "gate.c", "a C compiler, and engine/c/mwrp.h beside bin/"},
		{"boost", "ring", "c++", "boost.cpp", "a C++ compiler and libboost-dev"},
		{"ck", "ring", "cc", "ck.c", "a C compiler and libck-dev"},
		{"atomic_queue", "ring", "c++", "atomic_queue.cpp", "a C++ compiler and libatomic-queue-dev"},
	} {
		if !slices.ContainsFunc(strings.Fields(p.parts), s.wants) {
			continue
		}
		builds.Go(func() {
			program := filepath.Join(s.onDisk, p.name)
			out, err := exec.Command(p.compiler, "-O3", "-DNDEBUG", "-Wall", "-Wextra", "-Werror", "-pthread", header, "-o", program, filepath.Join(s.onDisk, "native", p.source)).CombinedOutput()
			s.mu.Lock()
			defer s.mu.Unlock()
			if err != nil {
				s.note("%s is skipped: it needs %s (%s)", p.source, p.needs, firstError(string(out), err))
			} else {
				s.native[p.name] = program
			}
		})
	}
	builds.Wait()
}

func firstError(output string, err error) string {
	for line := range strings.Lines(output) {
		if _, cause, found := strings.Cut(line, "error: "); found {
			return strings.TrimSpace(cause)
		}
	}
	return err.Error()
}

// runNative runs a contender, whose first argument is the engine's core, and returns what it printed.
func (s *suite) runNative(name string, args ...any) (string, error) {
	cmd := exec.Command(s.native[name], fmt.Sprint(s.engineCPU))
	for _, arg := range args {
		cmd.Args = append(cmd.Args, fmt.Sprint(arg))
	}
	var out strings.Builder
	cmd.Stdout, cmd.Stderr = &out, s.progress
	if err := onUnpinnedThread(cmd.Start); err != nil {
		return "", err
	}
	s.adopt(cmd.Process)
	if err := cmd.Wait(); err != nil {
		return "", fmt.Errorf("the %s contender: %w", name, err)
	}
	return out.String(), nil
}
