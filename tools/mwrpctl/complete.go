package main

import (
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

func completeWords(words ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

// completeArgs completes each argument by its own function, and nothing after the last.
func completeArgs(each ...cobra.CompletionFunc) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if len(args) >= len(each) {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return each[len(args)](cmd, args, typed)
	}
}

// completeNames completes from the names that pick finds in the daemon's status.
func (a *app) completeNames(pick func(*status.Status) []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		st, _, err := a.inForce()
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		names := slices.DeleteFunc(pick(st), func(name string) bool {
			return name == "" || !strings.HasPrefix(rule.Fold(name), rule.Fold(typed))
		})
		slices.Sort(names)
		return slices.Compact(names), cobra.ShellCompDirectiveNoFileComp
	}
}

func programNames(st *status.Status) []string { return slices.Sorted(maps.Keys(st.Programs)) }

func targetNames(st *status.Status) []string {
	return slices.AppendSeq(programNames(st), maps.Keys(st.Units))
}

// closedNames returns what an enable would open.
func closedNames(st *status.Status) (names []string) {
	for _, u := range st.Units {
		if u.Cause != nil || u.QuotesCause != nil {
			names = append(names, u.Name, u.Program)
		}
	}
	return names
}

func memberNames(st *status.Status) (names []string) {
	for _, u := range st.Units {
		names = append(names, u.Member, programOf(st, u).Owner)
	}
	return names
}
