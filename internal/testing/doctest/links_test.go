package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var (
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.+)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
	alarm       = regexp.MustCompile(`(?m)(?:^\t[Aa]larm[A-Z]\w* += |Alarm\{)"([a-z-]+)"`)
)

// anchors returns the names that GitHub gives to the page's headings.
func (p page) anchors() (names []string) {
	for _, title := range captures(heading, p.prose) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title), ""), " ", "-"))
	}
	return names
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, p := range manual(t) {
		for _, target := range captures(link, p.prose) {
			if strings.Contains(target, "://") {
				continue
			}
			path, anchor, _ := strings.Cut(target, "#")
			name := p.name
			if path != "" {
				name = filepath.Join(filepath.Dir(p.name), path)
			}
			if _, err := os.Stat(filepath.Join(testenv.Root(t), name)); err != nil {
				t.Errorf("%s links to %s: no such file", p.name, target)
			} else if anchor != "" && !slices.Contains(open(t, name).anchors(), anchor) {
				t.Errorf("%s links to %s: no such heading", p.name, target)
			}
		}
	}
}

func TestEveryPageIsInTheIndex(t *testing.T) {
	_, index, _ := strings.Cut(read(t, "README.md"), "\n## Manual\n")
	for _, name := range glob(t, "docs/*/*.md") {
		if !slices.Contains(captures(link, index), name) {
			t.Errorf("the README's index lacks %s", name)
		}
	}
}

func TestEveryAlarmHasAnEntry(t *testing.T) {
	entries := captures(span, open(t, "docs/system/alarms.md").prose)
	for _, dir := range []string{"daemon", "store", "relay", "daemon/status"} {
		var alarms []string
		for _, name := range glob(t, "internal/"+dir+"/*.go") {
			if !strings.HasSuffix(name, "_test.go") {
				alarms = append(alarms, captures(alarm, read(t, name))...)
			}
		}
		if len(alarms) == 0 {
			t.Errorf("found no alarm in internal/%s", dir)
		}
		for _, name := range alarms {
			if !slices.Contains(entries, name) {
				t.Errorf("docs/system/alarms.md lacks %s, of internal/%s", name, dir)
			}
		}
	}
}
