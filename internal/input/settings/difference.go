package settings

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Difference is what an operator is shown of a Draft, and what it takes to apply exactly that.
type Difference struct {
	Base string `json:"base"` // identifies the settings and the temporary limits that were in force
	Impact
	Next *rule.Settings `json:"-"`
	// Replaces is the digest of the settings that were in force. The daemon refuses Next once it has others.
	Replaces string `json:"-"`
}

// Compare returns how d differs from the settings in force, which have this digest. now is as for Diff.
func (d *Draft) Compare(digest string, now time.Time, running []Temporary) Difference {
	return Difference{Base: base(digest, running), Impact: d.Impact(now, running), Next: &d.Settings, Replaces: digest}
}

// base names all that a difference was worked out from: the settings with this digest, and the temporary
// limits that ran. A difference that was shown is no longer true once either has changed.
func base(digest string, running []Temporary) string {
	if len(running) == 0 {
		return digest
	}
	var lines []string
	for _, t := range running {
		lines = append(lines, fmt.Sprintln(t.Program, t.Count, Describe(t.Limit), t.Until.UnixNano()))
	}
	slices.Sort(lines)
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s %q", digest, lines)))
}
