package cli

import "strings"

// Some joins at most so many items, and says how many more there are: "a, b, and 3 more".
func Some(items []string, most int, between string) string {
	if more := len(items) - most; more > 0 {
		items = append(items[:most:most], "and "+Number(more)+" more")
	}
	return strings.Join(items, between)
}
