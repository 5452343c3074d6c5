package doctest

import (
	"io/fs"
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
	pageName    = regexp.MustCompile(`docs/[\w/-]+\.md`)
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

// A manual that grows with every feature stops being read.
func TestTheManualStaysShort(t *testing.T) {
	const most = 29_000
	words := 0
	for _, name := range append(glob(t, "docs/*/*.md"), "README.md") {
		words += len(strings.Fields(read(t, name)))
	}
	if words > most {
		t.Errorf("the manual has %d words, and may have %d: move detail to a comment or to --help", words, most)
	}
}

// Comments, messages and scripts name pages too.
func TestPagesThatTheCodeNamesExist(t *testing.T) {
	root, found := testenv.Root(t), 0
	for _, dir := range strings.Fields("bench cmd counters engine examples internal packaging ring shm tools") {
		err := filepath.WalkDir(filepath.Join(root, dir), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() || strings.Contains(path, "/testdata/v1/") {
				return err
			}
			name := strings.TrimPrefix(path, root+"/")
			for _, page := range pageName.FindAllString(read(t, name), -1) {
				found++
				if _, err := os.Stat(filepath.Join(root, page)); err != nil {
					t.Errorf("%s names %s: no such page", name, page)
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if found == 0 {
		t.Error("found no page's name")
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
