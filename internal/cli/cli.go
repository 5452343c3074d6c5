package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	done       = 0
	failed     = 1
	wrongUsage = 2
)

// A UsageError is a mistake on the command line that a command finds for itself.
type UsageError struct{ Err error }

func (e *UsageError) Error() string { return e.Err.Error() }
func (e *UsageError) Unwrap() error { return e.Err }

// Usagef returns a UsageError.
func Usagef(format string, args ...any) error { return &UsageError{fmt.Errorf(format, args...)} }

// Main adds the shared commands to root, runs it, and exits: with 0 when done,
// 1 when a RunE fails, and 2 on wrong usage.
func Main(root *cobra.Command) { os.Exit(Run(root)) }

// Run is Main without the exit.
func Run(root *cobra.Command) int {
	addShared(root)
	root.SilenceErrors, root.SilenceUsage = true, true
	started := false
	watch(root, &started)
	cmd, err := root.ExecuteC()
	if err == nil {
		return done
	}
	say(root.ErrOrStderr(), root.Name()+": ", err.Error())
	if started && !errors.As(err, new(*UsageError)) {
		return failed
	}
	fmt.Fprintf(root.ErrOrStderr(), "Run '%s --help' for usage.\n", cmd.CommandPath())
	return wrongUsage
}

// watch notes when any command starts its work. Cobra does not mark its own
// errors, but they all come before that.
func watch(cmd *cobra.Command, started *bool) {
	if !cmd.Runnable() {
		cmd.Args, cmd.RunE = cobra.ArbitraryArgs, needCommand
	}
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		watch(sub, started)
	}
}

// needCommand runs for a command that only holds others, where cobra would
// print the help and succeed.
func needCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		fmt.Fprintln(cmd.ErrOrStderr(), cmd.UsageString())
		return Usagef("a command is required")
	}
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return Usagef("unknown command %q; did you mean %q?", args[0], near[0])
	}
	return Usagef("unknown command %q", args[0])
}

// Warner returns a function that prints a warning on cmd's standard error.
func Warner(cmd *cobra.Command) func(string) {
	return func(text string) { say(cmd.ErrOrStderr(), cmd.Root().Name()+": warning: ", text) }
}

// say puts prefix before each line of text.
func say(w io.Writer, prefix, text string) {
	for line := range strings.SplitSeq(strings.TrimSpace(text), "\n") {
		fmt.Fprintln(w, prefix+Safe(line))
	}
}
