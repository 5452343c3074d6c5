package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A page is a Markdown file, split into its fenced blocks and the rest.
type page struct {
	name   string // from the project's root
	prose  string
	blocks []block
}

type block struct{ language, text string }

var (
	fence = regexp.MustCompile("(?ms)^( *)```(\\w*)\n(.*?)^ *```$")
	span  = regexp.MustCompile("`([^`]+)`")
)

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func open(t *testing.T, name string) page {
	t.Helper()
	text := read(t, name)
	p := page{name: name, prose: fence.ReplaceAllString(text, "")}
	for _, m := range fence.FindAllStringSubmatch(text, -1) {
		// A block inside a list is indented as far as its fence.
		indent := "\n" + m[1]
		p.blocks = append(p.blocks, block{m[2], strings.ReplaceAll("\n"+m[3], indent, "\n")[1:]})
	}
	return p
}

// glob returns the names that match a pattern, which must have some.
func glob(t *testing.T, pattern string) []string {
	t.Helper()
	root := testenv.Root(t)
	names, _ := filepath.Glob(filepath.Join(root, pattern))
	if len(names) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for i := range names {
		names[i] = strings.TrimPrefix(names[i], root+"/")
	}
	return names
}

func manual(t *testing.T) (pages []page) {
	t.Helper()
	for _, name := range append(glob(t, "*.md"), glob(t, "docs/*/*.md")...) {
		pages = append(pages, open(t, name))
	}
	return pages
}

// code returns the page's blocks of one language.
func (p page) code(language string) (texts []string) {
	for _, b := range p.blocks {
		if b.language == language {
			texts = append(texts, b.text)
		}
	}
	return texts
}

// captures returns the first group of each match.
func captures(re *regexp.Regexp, text string) (found []string) {
	for _, m := range re.FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}
