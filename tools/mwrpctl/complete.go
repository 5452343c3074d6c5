package main

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/input/tables"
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
		return matching(pick(st), typed), cobra.ShellCompDirectiveNoFileComp
	}
}

func matching(names []string, typed string) []string {
	names = slices.DeleteFunc(names, func(name string) bool {
		return name == "" || !strings.HasPrefix(rule.Fold(name), rule.Fold(typed))
	})
	slices.Sort(names)
	return slices.Compact(names)
}

// completeNone offers the LIMIT none for a count that has no default.
func completeNone(_ *cobra.Command, args []string, _ string) (words []string, _ cobra.ShellCompDirective) {
	if count, err := tables.ParseCount(args[1]); err == nil && new(rule.DefaultPolicy()).Default(count) == (rule.Limit{}) {
		words = []string{"none"}
	}
	return words, cobra.ShellCompDirectiveNoFileComp
}

// unlessCap completes an argument of set-limit that a cap does not take.
func unlessCap(words ...string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if count, err := tables.ParseCount(args[1]); err == nil && count.IsCap() {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return words, cobra.ShellCompDirectiveNoFileComp
	}
}

// The words that name a plan, in the order in which withdraw takes them.
const (
	planTarget = iota
	planCount
	planTime
)

// completePlans completes one of those words, from the plans that the arguments so far leave.
func (a *app) completePlans(word int) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, typed string) (found []string, _ cobra.ShellCompDirective) {
		_, s, err := a.inForce()
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		given := min(len(args), word)
		for _, row := range s.Limits {
			words := []string{row.Target, row.Count.String(), settings.Moment(&s.Policy, row.From).Format(time.RFC3339Nano)}
			if row.From != 0 && slices.EqualFunc(args[:given], words[:given], func(a, b string) bool { return rule.SameName(a, b) }) {
				found = append(found, words[word])
			}
		}
		return matching(found, typed), cobra.ShellCompDirectiveNoFileComp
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
