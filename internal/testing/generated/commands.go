package generated

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Flags returns a table of a program's own flags, without those of its commands.
func Flags(t testing.TB, program func() *cobra.Command) string {
	table := Header("flag", "meaning")
	for _, f := range flagsOf(build(t, program)) {
		table += Row(describe(f))
	}
	return table
}

// Commands returns a table of a program's commands, and one of all their flags.
// A flag has one row for each meaning that it has.
func Commands(t testing.TB, program func() *cobra.Command) string {
	root := build(t, program)
	commands, meanings := Header("command", "what it does", "flags"), map[string][]meaning{}
	for _, cmd := range append([]*cobra.Command{root}, commandsUnder(root)...) {
		path := strings.TrimPrefix(cmd.CommandPath(), root.Name()+" ")
		var names []string
		for _, f := range flagsOf(cmd) {
			names = append(names, "--"+f.Name)
			meanings[f.Name] = addMeaning(meanings[f.Name], f, path)
		}
		if cmd == root {
			commands += Row("every command", "", Code(names...))
		} else {
			commands += Row(Code(path+strings.TrimPrefix(cmd.Use, cmd.Name())), cmd.Short, Code(names...))
		}
	}
	flags := Header("flag", "meaning")
	for _, name := range slices.Sorted(maps.Keys(meanings)) {
		all := meanings[name]
		slices.SortStableFunc(all, func(a, b meaning) int { return len(b.commands) - len(a.commands) })
		for i, m := range all {
			// The usual meaning comes first and names no commands, if there are too many to read.
			if len(all) > 1 && (i > 0 || len(m.commands) <= maxNamed) {
				m.flag += " in " + Code(m.commands...)
			}
			flags += Row(m.flag, m.text)
		}
	}
	return commands + "\n" + flags
}

const maxNamed = 3

// A meaning is what a flag does in some commands.
type meaning struct {
	flag, text string
	commands   []string
}

func addMeaning(all []meaning, f *pflag.Flag, command string) []meaning {
	flag, text := describe(f)
	i := slices.IndexFunc(all, func(m meaning) bool { return m.flag == flag && m.text == text })
	if i < 0 {
		return append(all, meaning{flag, text, []string{command}})
	}
	all[i].commands = append(all[i].commands, command)
	return all
}

// build hides the one variable that sets a flag's default, so that a page is the same on every machine.
func build(t testing.TB, program func() *cobra.Command) *cobra.Command {
	t.Setenv("MWRP_RUN_DIR", "")
	return program()
}

// commandsUnder leaves out those that only hold others. Help, version and completion
// are not among them either, since they are added when a program runs.
func commandsUnder(parent *cobra.Command) (all []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.Hidden {
			continue
		}
		if cmd.Runnable() {
			all = append(all, cmd)
		}
		all = append(all, commandsUnder(cmd)...)
	}
	return all
}

func flagsOf(cmd *cobra.Command) (all []*pflag.Flag) {
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden {
			all = append(all, f)
		}
	})
	return all
}

// literal matches what a reader would type: a flag, a variable, or a word such as @all.
var literal = regexp.MustCompile(`--[a-z][a-z-]*|\$[A-Z_]+|@[a-z]+`)

// describe says what --help does: how a flag is written, and what it means.
func describe(f *pflag.Flag) (flag, text string) {
	value, text := pflag.UnquoteUsage(f)
	flag = Code(strings.TrimSpace("--" + f.Name + " " + strings.ToUpper(value)))
	if f.Shorthand != "" {
		flag += ", " + Code("-"+f.Shorthand)
	}
	text = literal.ReplaceAllString(text, "`$0`")
	if def := strings.Trim(f.DefValue, "[]"); !slices.Contains([]string{"", "false", "0", "0s"}, def) {
		text += " (default " + Code(def) + ")"
	}
	return flag, text
}
