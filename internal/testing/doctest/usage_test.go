package doctest

import (
	"fmt"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var (
	flagLine   = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  `)
	makeTarget = regexp.MustCompile(`(?m)^([\w-]+):`)
	quoted     = regexp.MustCompile(`"[^"\n]*"|'[^'\n]*'`)
	comment    = regexp.MustCompile(`(?m)(^| )#.*$`)
	separator  = regexp.MustCompile(`\n|&&|[;&()]| \|+ `)
	// lead matches what can come before a program's name.
	lead = regexp.MustCompile(`^\s*(?:(?:\$|until|time|sudo(?: -u \S+)?) )*`)
)

// usage answers from the programs' own --help.
type usage struct {
	bin      string
	programs []string
	targets  []string // of make
	helps    map[string]string
}

func newUsage(t *testing.T) *usage {
	u := &usage{helps: map[string]string{}, targets: captures(makeTarget, read(t, "Makefile"))}
	for _, source := range strings.Fields(read(t, "packaging/programs")) {
		u.programs = append(u.programs, path.Base(source))
	}
	u.bin, u.programs = testenv.Build(t, u.programs...), append(u.programs, "mwrpbench")
	goBuild(t, "bench", "-o", filepath.Join(u.bin, "mwrpbench"), ".")
	return u
}

// help returns the help of a command such as "mwrpctl settings", or nothing if there is no such command.
func (u *usage) help(command string) string {
	text, known := u.helps[command]
	if !known {
		words := strings.Fields(command)
		out, _ := exec.Command(filepath.Join(u.bin, words[0]), append(words[1:], "--help")...).Output()
		if strings.Contains(string(out), "Usage:\n  "+command+" ") || strings.Contains(string(out), "Usage:\n  "+command+"\n") {
			text = string(out)
		}
		u.helps[command] = text
	}
	return text
}

// check finds the first subcommand, flag or target in a line that does not exist.
// A line may be a synopsis, with brackets and with capitals for what the user fills in.
func (u *usage) check(line string) error {
	words := strings.Fields(strings.NewReplacer("[", "", "]", "").Replace(lead.ReplaceAllString(line, "")))
	if len(words) < 2 {
		return nil
	}
	command := strings.TrimPrefix(words[0], "bin/")
	switch {
	case command == "make" && !slices.Contains(u.targets, words[1]):
		return fmt.Errorf("the Makefile has no target %s", words[1])
	case slices.Contains(u.programs, command):
		return u.follow(command, words[1:])
	case strings.Contains(u.help("mwrpctl"), "\n  "+command+"  "): // prose leaves the program out
		return u.follow("mwrpctl", words)
	}
	return nil
}

func (u *usage) follow(command string, words []string) error {
	for i := 0; i < len(words); i++ {
		switch word := words[i]; {
		case strings.HasPrefix(word, "-") && word != "-":
			name, _, joined := strings.Cut(word, "=")
			flags := flagLine.FindAllStringSubmatch(u.help(command), -1)
			at := slices.IndexFunc(flags, func(m []string) bool { return m[1] == name || m[2] == name })
			if at < 0 {
				return fmt.Errorf("%s has no flag %s", command, name)
			}
			if flags[at][3] != "" && !joined {
				i++
			}
		case word == strings.ToLower(word) && strings.Contains(u.help(command), command+" [command]"):
			if u.help(command+" "+word) == "" {
				return fmt.Errorf("%s has no command %s", command, word)
			}
			command += " " + word
		}
	}
	return nil
}

// commandLines returns what may be a command, in the page's shell blocks and its spans of code.
func (p page) commandLines() (lines []string) {
	texts := slices.Concat(p.code("sh"), captures(span, p.prose))
	for _, text := range p.code("console") {
		first, _, _ := strings.Cut(text, "\n")
		texts = append(texts, first)
	}
	for line := range strings.Lines(p.prose) {
		if strings.HasPrefix(line, "    ") {
			texts = append(texts, line)
		}
	}
	for _, text := range texts {
		text = quoted.ReplaceAllString(strings.ReplaceAll(text, "\\\n", ""), "TEXT")
		lines = append(lines, separator.Split(comment.ReplaceAllString(text, ""), -1)...)
	}
	return lines
}

func TestCommandsExist(t *testing.T) {
	u := newUsage(t)
	for _, p := range manual(t) {
		for _, line := range p.commandLines() {
			if err := u.check(line); err != nil {
				t.Errorf("%s shows %q, but %v", p.name, line, err)
			}
		}
	}

	// The check itself must be able to fail.
	for _, text := range []string{
		"mwrpctl enabel BD1", "until bin/mwrpctl --run-dir d status --jsno; do", "cd d && mwrpctl settings chek", "status [--sorted X]",
		"sudo -u w mwrpweb --accounts f account add a --rol x", "mwrpd --cpu 3 \\\n --cores 2", "bin/mwrpbench --quik", "make demos",
	} {
		p := page{blocks: []block{{"sh", text}}}
		if !slices.ContainsFunc(p.commandLines(), func(line string) bool { return u.check(line) != nil }) {
			t.Errorf("found nothing wrong with %q", text)
		}
	}
}
