package main

import (
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

type files = map[string]string

// licences returns this project's Apache licence and Go's BSD one, so that no text need be kept here.
func licences(t *testing.T) (apache, bsd string) {
	root, err := goCommand("env", "GOROOT")
	if err != nil {
		t.Fatal(err)
	}
	return read(t, "../../../LICENSE"), read(t, filepath.Join(strings.TrimSpace(string(root)), "LICENSE"))
}

func read(t *testing.T, name string) string {
	t.Helper()
	b, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

// generate runs the command on a program that links example.com/lib, which has the given files.
// Only on arm64 does the program link example.com/arm too, which has no licence.
func generate(t *testing.T, arch string, lib files) (string, error) {
	own, _ := licences(t)
	all := files{
		"LICENSE": own,
		"go.mod": "module example.com/app\ngo 1.26\nrequire (\nexample.com/lib v1.2.3\nexample.com/arm v1.0.0\n)\n" +
			"replace example.com/lib => ./lib\nreplace example.com/arm => ./arm\n",
		"main.go":       "package main\nimport _ \"example.com/lib/used\"\nfunc main() {}\n",
		"main_arm64.go": "package main\nimport _ \"example.com/arm\"\n",
		"arm/go.mod":    "module example.com/arm\n",
		"arm/arm.go":    "package arm\n",
		"lib/go.mod":    "module example.com/lib\ngo 1.26\n",
		"lib/used/a.go": "package used\n",
	}
	for name, body := range lib {
		all["lib/"+name] = body
	}
	dir, out := t.TempDir(), t.TempDir()
	for name, body := range all {
		if err := write(filepath.Join(dir, name), body); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
	t.Setenv("GOOS", "linux")
	t.Setenv("GOARCH", arch)
	return out, run(out, []string{"."})
}

func TestWhatIsLinkedIsShippedInFull(t *testing.T) {
	apache, bsd := licences(t)
	shipped := files{"LICENSE": apache, "NOTICE": "Copyright 2020 Example Ltd\n", "PATENTS": "A grant.\n", "used/LICENSE.txt": bsd}
	lib := files{
		"unused/LICENSE":   "Nobody may use this.",
		"unused/b.go":      "package unused\n",
		"used/license.go":  "package used\n",
		"used/borrowed.go": "package used\n\n// Other words.\n\n/*\n" + bsd + "*/\n",
	}
	maps.Copy(lib, shipped)
	out, err := generate(t, "amd64", lib)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range shipped {
		if got := read(t, filepath.Join(out, "licenses/example.com/lib", name)); got != want {
			t.Errorf("%s is shipped as %q", name, got)
		}
	}
	if got := read(t, filepath.Join(out, "licenses/go/LICENSE")); got != bsd {
		t.Errorf("Go's licence is shipped as %q", got)
	}
	if got := read(t, filepath.Join(out, "licenses/example.com/lib/used/borrowed.go.txt")); !strings.Contains(got, "SUCH DAMAGE") || strings.Contains(got, "Other") {
		t.Errorf("the licence in a comment is shipped as %q", got)
	}

	summary := read(t, filepath.Join(out, "copyright"))
	for _, want := range []string{
		"\n\nFiles: *\nCopyright: The authors of example.com/app\n",
		"\n\nFiles: vendor/example.com/lib/*\nCopyright: Copyright 2020 Example Ltd\nComment: example.com/lib v1.2.3\n",
		" See licenses/example.com/lib/PATENTS\nLicense: Apache-2.0\n On Debian,",
		" See licenses/example.com/lib/used/LICENSE.txt\nLicense: BSD-3-Clause\n",
		"Comment: go " + runtime.Version() + "\n",
	} {
		if !strings.Contains(summary, want) {
			t.Errorf("the summary lacks %q", want)
		}
	}
	for _, paragraph := range strings.Split(summary, "\n\n")[1:] {
		if !strings.HasPrefix(paragraph, "Files: ") || strings.Contains(paragraph, "unused") || strings.Contains(paragraph, "example.com/arm") {
			t.Errorf("the summary has the paragraph %q", paragraph)
		}
	}
}

func TestAModuleInDoubtIsNamed(t *testing.T) {
	_, bsd := licences(t)
	const embeds = "package used\nimport _ \"embed\"\n//go:embed font.ttf\nvar Font string\n"
	tests := []struct {
		name, arch string
		lib        files
		want       string
	}{
		{"no licence", "amd64", files{"NOTICE": "By us."}, "example.com/lib v1.2.3: there is no licence file"},
		{"only a part has one", "amd64", files{"used/LICENSE": bsd}, "example.com/lib v1.2.3: there is no licence file"},
		{"unknown", "amd64", files{"LICENSE": "Ask us first."}, "example.com/lib v1.2.3: the licence in LICENSE cannot be identified"},
		{"only a link", "amd64", files{"LICENSE": "https://www.apache.org/licenses/LICENSE-2.0"}, "cannot be identified"},
		{"further terms", "amd64", files{"LICENSE": bsd + strings.Repeat("No exchange may use this without paying us. ", 20)}, "cannot be identified"},
		{"unknown in a part", "amd64", files{"LICENSE": bsd, "used/COPYING": "Ask us first."}, "used/COPYING cannot be identified"},
		{"copyleft", "amd64", files{"LICENSE": bsd + "\nParts are under https://www.gnu.org/licenses/agpl.txt\n"}, "example.com/lib v1.2.3: LICENSE has the licence AGPL"},
		{"embedded data", "amd64", files{"LICENSE": bsd, "used/a.go": embeds, "used/font.ttf": "x"}, "example.com/lib v1.2.3: it embeds used/font.ttf"},
		{"on one architecture", "arm64", files{"LICENSE": bsd}, "example.com/arm v1.0.0: there is no licence file"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if _, err := generate(t, tt.arch, tt.lib); err == nil || !strings.Contains(err.Error(), tt.want) {
				t.Errorf("got %v, want %q", err, tt.want)
			}
		})
	}
}
