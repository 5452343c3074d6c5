package conformance

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/matchtest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// The example is run by the manual's own line, which uses the jar as a module. A warning from the JVM would be output too.
func TestJavaExamplePrintsWhatTheManualSays(t *testing.T) {
	t.Parallel()
	if outdented := strings.ReplaceAll(read(t, root+"/examples/java/Example.java"), "\n    ", "\n"); !strings.Contains(outdented, block(t, "engine/java.md", "java")) {
		t.Error("the Java code in docs/engine/java.md is not the example's")
	}
	needJava(t)
	dir := t.TempDir()
	must(t, os.Symlink(inJavaBuild(""), filepath.Join(dir, "lib")))
	must(t, os.Symlink(filepath.Join(testenv.Root(t), "examples"), filepath.Join(dir, "examples")))
	daemon := matchtest.ExampleDaemon(t)

	_, line, _ := strings.Cut(block(t, "engine/java.md", "sh"), "\njava ")
	line, _, _ = strings.Cut(line, " $dir/run\n")
	example := command(append(append([]string{jdk("java"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"}, strings.Fields(line)...), daemon.RunDir))
	example.Dir = dir
	if out, err := example.CombinedOutput(); err != nil || string(out) != block(t, "engine/java.md", "text") {
		t.Errorf("%v; it printed:\n%s", err, out)
	}
}
