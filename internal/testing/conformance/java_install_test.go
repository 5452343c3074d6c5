package conformance

import (
	"archive/zip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestJavaFindsTheLibraryOrSaysWhyNot(t *testing.T) {
	t.Parallel()
	needJava(t)
	empty, junk, sound := t.TempDir(), t.TempDir(), inJavaBuild("")
	must(t, os.WriteFile(junk+"/libmwrp.so.1", []byte("int mwrp_open(void) { return 0; }\n"), 0o600))
	output(t, exec.Command("cc", "-shared", "-fPIC", "-xc", "-o", junk+"/old.so", junk+"/libmwrp.so.1"))
	const loaded = "no-daemon: no daemon is serving"
	for _, c := range []struct{ name, property, javaPath, loaderPath, want string }{
		{"named", sound + "/libmwrp.so", junk, "", loaded},
		{"on Java's path", "", empty + ":" + sound + ":" + junk, junk, loaded},
		{"on the loader's path", "", empty, sound, loaded},
		{"named but missing", empty + "/x.so", sound, "", "cannot load " + empty + "/x.so, from -Dmwrp.library: there is no such file"},
		{"not a library", "", junk + ":" + sound, "", "cannot load " + junk + "/libmwrp.so.1, from java.library.path: it is not a library"},
		{"too old", junk + "/old.so", sound, "", junk + "/old.so has no mwrp_close: use a libmwrp.so that is as new as mwrp.jar"},
		// The loader stops at this junk, so a library that is installed on the host is not found.
		{"nowhere", "", empty, junk, "libmwrp.so.1 is not in java.library.path (" + empty + "), and the system's loader cannot load it"},
	} {
		t.Run(c.name, func(t *testing.T) {
			flags := []string{"-XX:SharedArchiveFile=" + inJavaBuild("classes.jsa"), "-Djava.library.path=" + c.javaPath}
			if c.property != "" {
				flags = append(flags, "-Dmwrp.library="+c.property)
			}
			cmd := command(append(testJVM(flags...), "mwrp.Driver", empty))
			cmd.Env, cmd.Stdin = append(os.Environ(), "LD_LIBRARY_PATH="+c.loaderPath), strings.NewReader(openLine)
			out, err := cmd.CombinedOutput()
			if c.want != loaded {
				c.want = "UnsatisfiedLinkError: " + c.want
			}
			if !strings.Contains(string(out), c.want) {
				t.Errorf("%v; it printed:\n%s", err, out)
			}
		})
	}
}

// A second build, from another directory and in another zone, must give the bytes of the first.
func TestJavaJarIsReproducible(t *testing.T) {
	t.Parallel()
	needJava(t)
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(root+"/engine/java")))
	build := exec.Command("sh", "build.sh", "out")
	build.Dir, build.Env = dir, append(os.Environ(), "TZ=Asia/Tokyo", jarEpoch)
	output(t, build)
	if read(t, dir+"/out/mwrp.jar") != read(t, inJavaBuild("mwrp.jar")) {
		t.Error("the two jars differ")
	}
	jar, err := zip.OpenReader(dir + "/out/mwrp.jar")
	must(t, err)
	defer jar.Close()
	for _, file := range jar.File {
		if !file.Modified.Equal(opening) {
			t.Errorf("%s is dated %s", file.Name, file.Modified.Format(time.DateTime))
		}
	}
}

func TestJavaBuildRefusesAnOldJDK(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	must(t, os.Mkdir(home+"/bin", 0o700))
	// The shell writes the file. If this process did, a child of another test could hold it open, and it could not be run.
	output(t, exec.Command("sh", "-c", `printf '#!/bin/sh\necho javac 21.0.4\n' >"$0" && chmod +x "$0"`, home+"/bin/javac"))
	build := exec.Command(root+"/engine/java/build.sh", filepath.Join(home, "out"))
	build.Env = append(os.Environ(), "JAVA_HOME="+home)
	if out, err := build.CombinedOutput(); err == nil || !strings.Contains(string(out), "is version 21.0.4, and the Java client needs JDK 22 or later") {
		t.Errorf("%v; it printed:\n%s", err, out)
	}
}
