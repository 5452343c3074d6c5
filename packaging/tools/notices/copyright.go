package main

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
)

const header = `Format: https://www.debian.org/doc/packaging-manuals/copyright-format/1.0/
Upstream-Name: %s
Source: https://%s
Comment: The programs are static, so they hold code of each module that is named here.
 A path under vendor/ is a module's path and then a file's, and vendor/go is Go's runtime and standard library.
 The directory licenses, beside this file, has each licence, notice and patent grant in full.
`

// Debian's policy is to point to this one licence, and not to repeat it.
const apache = "\nOn Debian, the Apache License, Version 2.0, is in /usr/share/common-licenses/Apache-2.0.\n"

// holder matches a line that names a copyright's holder, and not the Apache licence's blank form or its prose.
var holder = regexp.MustCompile(`(?m)^[ \t>#*]*(Copyright:? +(?:\([cC]\)|©|\d|The ).*?)\s*$`)

// copyright returns the file that DEP-5 describes. The first module is the programs' own.
// In that format the last paragraph that matches a file counts, so a directory comes before what is in it.
func copyright(modules []*module) string {
	var b strings.Builder
	fmt.Fprintf(&b, header, path.Base(modules[0].Path), modules[0].Path)
	for _, m := range modules {
		var done []string
		for _, t := range m.texts {
			if t.covers != "" && !slices.Contains(done, t.covers) {
				done = append(done, t.covers)
				b.WriteString(m.paragraph(t.covers))
			}
		}
	}
	return b.String()
}

func (m *module) paragraph(covers string) string {
	var holders, ids, terms, comments []string
	for _, t := range m.texts {
		noticeBeside := t.covers == "" && path.Join(path.Dir(t.name), "*") == covers
		if t.covers != covers && !noticeBeside {
			continue
		}
		comments = append(comments, "See "+path.Join("licenses", m.Path, t.name))
		for _, line := range holder.FindAllStringSubmatch(t.body, -1) {
			if !strings.ContainsAny(line[1], "[{") {
				holders = append(holders, line[1])
			}
		}
		for _, match := range t.matches {
			ids = append(ids, match.ID)
		}
		if !noticeBeside {
			terms = append(terms, t.terms())
		}
	}
	files := covers
	if !m.Main {
		files = path.Join("vendor", m.Path, covers)
		comments = slices.Insert(comments, 0, m.Path+" "+m.Version)
	}
	for _, name := range m.embedded {
		if covers == "*" && !m.Main {
			comments = append(comments, name+" is "+dataTerms[m.Path+"/"+name]+".")
		}
	}
	return "\n" + field("Files", files) +
		field("Copyright", cmp.Or(strings.Join(distinct(holders), "\n"), "The authors of "+m.Path)) +
		field("Comment", strings.Join(comments, "\n")) +
		field("License", cmp.Or(strings.Join(distinct(ids), " and "), "permissive")+"\n"+strings.Join(terms, "\n\n"))
}

// terms returns the text, with a pointer in place of the Apache licence.
func (t text) terms() string {
	body := t.body
	for _, match := range slices.Backward(t.matches) {
		if match.ID == "Apache-2.0" {
			body = body[:match.Start] + apache + body[match.End:]
		}
	}
	return strings.TrimSpace(body)
}

func distinct(list []string) []string { return slices.Compact(slices.Sorted(slices.Values(list))) }

// field folds a value: each later line is indented, and an empty one is a dot, since it would end the paragraph.
func field(name, value string) string {
	folded := name + ":"
	for line := range strings.Lines(value) {
		folded += " " + cmp.Or(strings.TrimRight(strings.ReplaceAll(line, "\t", "    "), " \r\n\f"), ".") + "\n"
	}
	return folded
}
