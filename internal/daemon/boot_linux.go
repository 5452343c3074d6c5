package daemon

import (
	"os"
	"strings"
)

// bootID names this boot of the host, whose start the monotonic clock counts from.
func bootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // without /proc all boots look alike
	return strings.TrimSpace(string(id))
}
