package main

import (
	"strconv"
	"strings"
)

// parseSize reads the value of --max-bytes. The largest message must fit in the least.
func parseSize(text string) (bytes int64, ok bool) {
	const least, most = 1 << 20, 1 << 50
	text, unit := strings.ToLower(text), int64(1)
	for i, suffix := range []string{"kib", "mib", "gib", "tib"} {
		if digits, found := strings.CutSuffix(text, suffix); found {
			text, unit = digits, 1<<(10*(i+1))
			break
		}
	}
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	return n * unit, err == nil && n > 0 && n <= most/unit && n*unit >= least
}
