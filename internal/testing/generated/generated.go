// Package generated keeps the parts of a file that are made from the code. Each is a
// block between a line with BEGIN GENERATED and its name, and a line with END GENERATED.
package generated

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var block = regexp.MustCompile(`(?s)BEGIN GENERATED (\w+)[^\n]*\n(.*?)[^\n]*END GENERATED`)

// Replace returns text with new contents in the named block, which it must have once.
func Replace(text, name, contents string) (string, error) {
	var found [][]int
	for _, at := range block.FindAllStringSubmatchIndex(text, -1) {
		if text[at[2]:at[3]] == name {
			found = append(found, at)
		}
	}
	if len(found) != 1 {
		return "", fmt.Errorf("expected one block from BEGIN GENERATED %s to END GENERATED, and found %d", name, len(found))
	}
	start, end := found[0][4], found[0][5]
	if strings.Contains(text[start:end], "BEGIN GENERATED") { // all up to the next block's end would be lost
		return "", fmt.Errorf("the block %s has no END GENERATED", name)
	}
	return text[:start] + contents + text[end:], nil
}

// Check fails the test unless the named block of a page, given from the project's root,
// has these contents. Under make docs it writes them there instead.
func Check(t testing.TB, page, name, contents string) {
	t.Helper()
	path := filepath.Join(testenv.Root(t), page)
	old, err := os.ReadFile(path)
	testenv.Must(t, err)
	fresh, err := Replace(string(old), name, contents)
	switch {
	case err != nil:
		t.Errorf("%s: %v", page, err)
	case fresh == string(old):
	case os.Getenv("MWRP_WRITE_DOCS") == "":
		t.Errorf("the block %s of %s is stale: run make docs. To change its words, edit the code and not the page", name, page)
	case !t.Failed():
		testenv.Must(t, os.WriteFile(path, []byte(fresh), 0o644))
	}
}

// Header returns the first two lines of a Markdown table.
func Header(titles ...string) string {
	return Row(titles...) + strings.Repeat("| --- ", len(titles)) + "|\n"
}

var spanOrBracket = regexp.MustCompile("`[^`]*`|<")

// Row returns one line of a Markdown table. A cell is Markdown, in which | and < stand for themselves.
func Row(cells ...string) string {
	row := "|"
	for _, cell := range cells {
		cell = spanOrBracket.ReplaceAllStringFunc(cell, func(match string) string {
			if match == "<" {
				return "&lt;"
			}
			return match // a span of code would show the escape
		})
		row += " " + strings.NewReplacer("|", `\|`, "\n", " ").Replace(cell) + " |"
	}
	return row + "\n"
}

// Code returns each of the texts as a span of code, with commas between.
func Code(texts ...string) string {
	if len(texts) == 0 {
		return ""
	}
	return "`" + strings.Join(texts, "`, `") + "`"
}
