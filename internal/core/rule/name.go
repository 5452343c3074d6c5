package rule

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxName is the length of the longest name, in bytes.
const MaxName = 127

// Fold returns the form in which names are compared: without regard to letter
// case or surrounding spaces.
func Fold(name string) string {
	return strings.ToLower(strings.ToUpper(strings.TrimSpace(name)))
}

// CheckName reports why name cannot name a unit, a group or a member.
func CheckName(name string) error {
	name = strings.TrimSpace(name)
	switch {
	case name == "":
		return errors.New("the name is empty")
	case len(name) > MaxName:
		return fmt.Errorf("name %.40q… is %d bytes long: expected at most %d", name, len(name), MaxName)
	case !utf8.ValidString(name):
		return fmt.Errorf("name %q is not valid UTF-8", name)
	case strings.ContainsFunc(name, func(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }):
		return fmt.Errorf("name %q holds a control character", name)
	}
	return nil
}

// An UnknownNameError reports a name that is neither a unit nor a group.
type UnknownNameError struct {
	Name    string
	Nearest string // may be empty
}

func (e *UnknownNameError) Error() string {
	if e.Nearest == "" {
		return fmt.Sprintf("no unit or group is named %q", e.Name)
	}
	return fmt.Sprintf("no unit or group is named %q; did you mean %q?", e.Name, e.Nearest)
}

// Nearest returns the candidate that name is most likely a mistyping of, or ""
// if none is close.
func Nearest(name string, candidates []string) string {
	typed := []rune(Fold(name))
	if len(typed) > MaxName {
		return ""
	}
	best, least := "", len(typed)/3+2
	for _, c := range candidates {
		if d := distance(typed, []rune(Fold(c))); d < least {
			best, least = c, d
		}
	}
	return best
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	n := len(b) + 1
	rows := make([]int, 3*n)
	older, old, row := rows[:n], rows[n:2*n], rows[2*n:]
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// A name is a string stored without a pointer: its length, then its bytes.
type name [MaxName + 1]byte

func (n *name) set(s string) {
	*n = name{}
	n[0] = byte(copy(n[1:], strings.TrimSpace(s)))
}

func (n *name) bytes() []byte  { return n[1 : 1+min(n[0], MaxName)] }
func (n *name) String() string { return string(n.bytes()) }

// SameName reports whether two names are one, whatever their letter case and padding.
func SameName(a, b string) bool { return Fold(a) == Fold(b) }
