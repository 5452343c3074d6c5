package conformance

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// jdk returns the path of one of the JDK's programs, which it looks for as engine/java/build.sh does.
func jdk(program string) string {
	if home := os.Getenv("JAVA_HOME"); home != "" {
		return filepath.Join(home, "bin", program)
	}
	return program
}

// jdkLack returns what is wrong with the JDK, or nothing.
var jdkLack = sync.OnceValue(func() string {
	const advice = "the Java client needs JDK 22 or later, in JAVA_HOME or on the PATH"
	out, err := exec.Command(jdk("javac"), "-version").CombinedOutput()
	found := regexp.MustCompile(`javac (\d+)`).FindSubmatch(out)
	if found == nil {
		return fmt.Sprintf("%s: %v", advice, err)
	}
	if version, _ := strconv.Atoi(string(found[1])); version < 22 {
		return fmt.Sprintf("%s: %s is version %d", advice, jdk("javac"), version)
	}
	return ""
})

// inJavaBuild returns the path of a file that buildJava writes.
func inJavaBuild(name string) string { return filepath.Join(buildDir, "java", name) }

// jvm returns the start of a command line. The tests start over a hundred JVMs that each make few
// calls, so a JVM only interprets. Its own warnings go to standard error, apart from the answers.
func jvm(flags ...string) []string {
	return append([]string{jdk("java"), "-Xint", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx64m", "-Xlog:disable", "-Xlog:all=warning:stderr"}, flags...)
}

// testJVM is jvm for the programs of testdata/java. They are in the client's package, so the jar goes on the class path.
func testJVM(flags ...string) []string {
	return jvm(append(flags, "-ea", "--enable-native-access=ALL-UNNAMED", "-cp", inJavaBuild("mwrp.jar")+":"+inJavaBuild("tests.jar"))...)
}

func javac(args ...string) *exec.Cmd {
	flags := []string{"-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "--release", "22", "-encoding", "UTF-8", "-Xlint:all", "-Werror"}
	return exec.Command(jdk("javac"), append(flags, args...)...)
}

// openLine has a driver open a gate.
const openLine = "open 1 0 0 1 0\ta\n"

// jarEpoch dates the entries of the jar.
var jarEpoch = fmt.Sprint("SOURCE_DATE_EPOCH=", opening.Unix())

// buildJava builds the library, the jar and the programs of testdata/java.
var buildJava = sync.OnceValue(func() error {
	testenv.Watch("testdata/java", root+"/engine/c", root+"/engine/java", root+"/engine/java/src", root+"/engine/java/src/mwrp")
	sources, _ := filepath.Glob("testdata/java/*.java")
	dir, classes := inJavaBuild(""), inJavaBuild("classes")
	for _, cmd := range []*exec.Cmd{
		exec.Command(root+"/engine/c/build.sh", dir),
		exec.Command("env", jarEpoch, root+"/engine/java/build.sh", dir),
		// Joining strings in the usual way would have each JVM generate classes for it.
		javac(append([]string{"-XDstringConcat=inline", "-cp", inJavaBuild("mwrp.jar"), "-d", classes}, sources...)...),
		exec.Command(jdk("jar"), "--create", "--file", inJavaBuild("tests.jar"), "-C", classes, "."),
	} {
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", cmd, err, out)
		}
	}
	// An archive of the classes that a driver loads shortens each start. A JVM that cannot write one does without.
	rehearsal := command(append(testJVM("-XX:ArchiveClassesAtExit="+inJavaBuild("classes.jsa"), "-Djava.library.path="+dir), "mwrp.Driver", dir))
	rehearsal.Stdin = strings.NewReader(openLine)
	_ = rehearsal.Run()
	return nil
})

// needJava ends a test that cannot have Java, and otherwise builds what buildJava does.
func needJava(t *testing.T) {
	if emulator != "" {
		t.Skip("the JVM is the host's")
	}
	testenv.Need(t, "cc")
	if lack := jdkLack(); lack != "" {
		testenv.Lack(t, lack)
	}
	must(t, buildJava())
}

// javaProgram returns the command line of a program of testdata/java.
func javaProgram(t *testing.T, class string, args ...string) []string {
	needJava(t)
	return slices.Concat(testJVM("-XX:SharedArchiveFile="+inJavaBuild("classes.jsa"), "-Djava.library.path="+inJavaBuild("")), []string{"mwrp." + class}, args)
}
