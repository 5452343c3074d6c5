package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/google/licensecheck"
)

// accepted lists the licences that ask no more of a package than to carry their text and notices.
var accepted = []string{"0BSD", "Apache-2.0", "BSD-1-Clause", "BSD-2-Clause", "BSD-3-Clause", "CC0-1.0", "ISC", "MIT", "Unlicense", "Zlib"}

// leastKnown is the percentage of a licence file that must be known wording. The rest is room for
// a title and a preface. More than that may be further terms.
const leastKnown = 80

// dataTerms gives the terms of each file that another module embeds. Such data often comes from
// a third party, whom the module's licence does not speak for, so a file that is not here is refused.
var dataTerms = map[string]string{
	"github.com/KarpelesLab/gotz/zoneinfo.zip":                                    "the IANA time zone database, which is in the public domain",
	"google.golang.org/protobuf/internal/editiondefaults/editions_defaults.binpb": "part of the module, under its licence",
}

// boringLicence covers an object file that only a build with cgo and GOEXPERIMENT=boringcrypto links.
const boringLicence = "go/src/crypto/internal/boring/LICENSE"

var (
	licenceFile = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying)([-._].*)?$`)
	noticeFile  = regexp.MustCompile(`(?i)^(notices?|patents|authors|copyright)(\.(txt|md))?$`)
	codeFile    = regexp.MustCompile(`\.(go|s|sh|json|ya?ml)$`)
	// grant matches the words with which the MIT, BSD and ISC families of licences begin.
	grant   = regexp.MustCompile(`Permission is hereby granted|Redistribution and use|Permission to use, copy`)
	comment = regexp.MustCompile(`(?m)^[ \t]*/\*(?s:.*?)\*/|(?:^[ \t]*//.*\n)+`)
	marker  = regexp.MustCompile(`(?m)^[ \t]*(?://|/\*+|\*+/|\*) ?|\*/$`)
)

// A text is a licence or a notice that has to go with the programs.
type text struct {
	name    string // of the shipped file, from its module's directory
	body    string
	covers  string // a pattern of the module's files, or empty for a notice that grants nothing
	matches []licensecheck.Match
}

// findTexts gathers what applies to the linked files: the licences and notices in their directories
// and in those above, and any licence in their comments.
func (m *module) findTexts() error {
	dirs := map[string]bool{".": true}
	for _, name := range slices.Concat(m.sources, m.embedded) {
		for dir := path.Dir(name); !dirs[dir]; dir = path.Dir(dir) {
			dirs[dir] = true
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(dirs)) {
		if err := m.findInDir(dir); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(m.texts, func(t text) bool { return t.covers == "*" }) {
		return errors.New("there is no licence file in " + m.Dir)
	}
	for _, name := range m.embedded {
		if !m.Main && dataTerms[m.Path+"/"+name] == "" {
			return fmt.Errorf("it embeds %s: find out that file's terms, and add them to dataTerms in packaging/tools/notices", name)
		}
	}
	for _, name := range m.sources {
		if err := m.findInSource(name); err != nil {
			return err
		}
	}
	return nil
}

func (m *module) findInDir(dir string) error {
	entries, err := os.ReadDir(filepath.Join(m.Dir, dir))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		t := text{name: path.Join(dir, entry.Name())}
		isLicence := licenceFile.MatchString(entry.Name()) && !codeFile.MatchString(entry.Name())
		if entry.IsDir() || m.Path+"/"+t.name == boringLicence || !isLicence && !noticeFile.MatchString(entry.Name()) {
			continue
		}
		body, err := os.ReadFile(filepath.Join(m.Dir, t.name))
		if err != nil {
			return err
		}
		t.body = string(body)
		if isLicence {
			t.covers = path.Join(dir, "*")
			known, err := t.identify()
			if err != nil {
				return err
			}
			if len(t.matches) == 0 || known < leastKnown {
				return fmt.Errorf("the licence in %s cannot be identified: %.0f%% of it is known wording", t.name, known)
			}
		}
		m.texts = append(m.texts, t)
	}
	return nil
}

// findInSource keeps the licence of code that the module took from elsewhere, which often only a comment has.
// Some are one sentence with no name, so these need not be identified: each begins with a known grant.
func (m *module) findInSource(name string) error {
	source, err := os.ReadFile(filepath.Join(m.Dir, name))
	if err != nil || !grant.Match(source) {
		return err
	}
	t := text{name: name + ".txt", covers: name}
	for _, c := range comment.FindAllString(string(source), -1) {
		if grant.MatchString(c) {
			t.body += strings.TrimSpace(marker.ReplaceAllString(c, "")) + "\n"
		}
	}
	if t.body == "" { // the words are in a string
		return nil
	}
	_, err = t.identify()
	m.texts = append(m.texts, t)
	return err
}

// identify sets matches, and returns the percentage of the text that is known wording.
func (t *text) identify() (float64, error) {
	found := licensecheck.Scan([]byte(t.body))
	for _, match := range found.Match {
		if !slices.Contains(accepted, match.ID) {
			return 0, fmt.Errorf("%s has the licence %s, which may ask for more than a copy of its text", t.name, match.ID)
		}
		if !match.IsURL { // a link is not the text that has to be shipped
			t.matches = append(t.matches, match)
		}
	}
	return found.Percent, nil
}
