package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// The Java client is held against the C client, by cost.go's method. The two take
// turns in one seat of one daemon, so that they differ only in the way to the library:
// C has the header compiled in, and Java calls libmwrp.so.
const (
	javaCost = "added to an engine's time for an order, from C and from Java"

	cClient    = "mwrp's C client, "
	javaClient = "mwrp's Java client, "

	javaWarmUp = 5 // rounds that are not recorded, while the JVM compiles
)

// jdk returns the path of one of the JDK's programs, which it looks for as engine/java/build.sh does.
func jdk(program string) string {
	if home := os.Getenv("JAVA_HOME"); home != "" {
		return filepath.Join(home, "bin", program)
	}
	return program
}

// buildJava builds the jar, the library and the contender, as they are shipped, from the sources in engine.
func (s *suite) buildJava(engine string) {
	dir := filepath.Join(s.onDisk, "java")
	for _, argv := range [][]string{
		{filepath.Join(engine, "java", "build.sh"), dir},
		{filepath.Join(engine, "c", "build.sh"), dir},
		{jdk("javac"), "-J-XX:TieredStopAtLevel=1", "-Xlint:all", "-Werror", "-cp", filepath.Join(dir, "mwrp.jar"), "-d", dir, filepath.Join(s.onDisk, "native", "Cost.java")},
	} {
		if out, err := exec.Command(argv[0], argv[1:]...).CombinedOutput(); err != nil {
			if line, _, _ := strings.Cut(string(out), "\n"); line != "" {
				err = errors.New(line)
			}
			s.mu.Lock()
			defer s.mu.Unlock()
			s.note("the Java client is left out: it needs JDK 22 or later, a C compiler, and engine/ beside bin/ (%s)", firstError(string(out), err))
			return
		}
	}
	s.javaDir = dir
}

func (s *suite) java() error {
	if s.javaDir == "" || s.native["gate"] == "" {
		return nil
	}
	// These rounds follow each other with hardly a pause, and can put more than eight million events in one second.
	r, err := s.newRig(setup{units: gateUnits, engines: sharedEngines - 1, maxWait: time.Minute, pool: "256MiB"})
	if err != nil {
		return err
	}
	vm, err := s.startJVM(r)
	if err != nil {
		return err
	}
	laps := s.size(roundLaps)
	for range s.size(javaWarmUp) {
		if _, err := r.roundOf(func() (string, error) { return vm.round(laps) }); err != nil {
			return err
		}
	}
	clients := []struct {
		name string
		run  func() (string, error)
	}{
		{cClient, func() (string, error) { return s.runNative("gate", r.RunDir, gateUnits, laps) }},
		{javaClient, func() (string, error) { return vm.round(laps) }},
	}
	for range s.rounds {
		var costs [2][4]float64
		for _, k := range rand.Perm(len(clients)) {
			if err := r.awaitDisk(); err != nil { // so that neither pays for the other's journal
				return err
			}
			costs[k], err = r.roundOf(clients[k].run)
			if err != nil {
				return err
			}
		}
		for k, c := range clients {
			s.addCalls(javaCost, c.name, costs[k])
		}
	}
	return errors.Join(vm.in.Close(), vm.cmd.Wait(), r.close())
}

// A jvm is a running Cost.java.
type jvm struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

// startJVM leaves the JVM's settings as they come, but for -Xbatch. That has the engine's thread wait for each
// compilation, which could otherwise still be looking for a free core when the warm-up ends.
func (s *suite) startJVM(r *rig) (*jvm, error) {
	cmd := exec.Command(jdk("java"), "-Xbatch", "--enable-native-access=ALL-UNNAMED", "-Djava.library.path="+s.javaDir,
		"-cp", s.javaDir+":"+filepath.Join(s.javaDir, "mwrp.jar"), "Cost", fmt.Sprint(s.engineCPU), r.RunDir, fmt.Sprint(gateUnits))
	cmd.Stderr = s.progress
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := onUnpinnedThread(cmd.Start); err != nil {
		return nil, err
	}
	s.adopt(cmd.Process)
	return &jvm{cmd, in, bufio.NewReader(out)}, nil
}

func (vm *jvm) round(laps int) (line string, err error) {
	_, err = fmt.Fprintln(vm.in, laps)
	if err == nil {
		line, err = vm.out.ReadString('\n')
	}
	if err != nil {
		return "", fmt.Errorf("the Java contender: %w", errors.Join(err, vm.cmd.Wait()))
	}
	return line, nil
}

// javaAboveC returns what an order costs in Java beyond its cost in C, for each round. Within a round the machine's speed is much the same.
func (r *results) javaAboveC() *figure {
	inC, above := r.figure(javaCost, cClient+callNames[0]), &figure{}
	for i, cost := range r.figure(javaCost, javaClient+callNames[0]).rounds {
		above.rounds = append(above.rounds, cost-inC.rounds[i])
	}
	return above
}
