package enginetest_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

const imports = `package shown

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
)

`

// The package comment and the manual show the same test, and it passes as it is shown.
func TestTheDocumentedTestPasses(t *testing.T) {
	t.Parallel()
	comment, err := os.ReadFile("doc.go")
	testenv.Must(t, err)
	code := string(regexp.MustCompile(`(?ms)^//\tfunc .*^//\t}\n`).Find(comment))
	code = regexp.MustCompile(`(?m)^//\t?`).ReplaceAllString(code, "")
	manual, err := os.ReadFile("../../docs/engine/testing.md")
	testenv.Must(t, err)
	if !strings.Contains(string(manual), "```go\n"+code+"```") {
		t.Errorf("docs/engine/testing.md does not show this:\n%s", code)
	}
	if testenv.Race {
		return // the other tests show the detector the same calls, and this would build every package again
	}
	file := filepath.Join(t.TempDir(), "shown_test.go")
	testenv.Must(t, os.WriteFile(file, []byte(imports+code), 0o600))
	if out, err := exec.Command("go", "test", "-vet=off", "-v", file).CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Errorf("%v\n%s", err, out)
	}
}
