package rule

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// A Period is how far back a count reaches: a whole number of milliseconds, or Day.
// People and JSON give it in seconds.
type Period uint32

// Day is the period of a count that sums the whole day. The others are units.
const (
	Day         Period = 0
	Millisecond Period = 1
	Second             = 1000 * Millisecond
)

// Duration returns the length of p, which is 0 for Day.
func (p Period) Duration() time.Duration { return time.Duration(p) * time.Millisecond }

// Seconds returns p as a number of seconds. Day is 0.
func (p Period) Seconds() float64 { return float64(p) / float64(Second) }

// String returns "day", or the seconds with no more decimals than they need, such as "5" or "0.25".
func (p Period) String() string {
	if p == Day {
		return "day"
	}
	return strconv.FormatFloat(p.Seconds(), 'f', -1, 64)
}

// MarshalJSON writes the seconds, and 0 for Day. Whole seconds stay a whole number,
// which is all that the first release wrote, and so all that its users' programs expect.
func (p Period) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, p.Seconds(), 'f', -1, 64), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (p *Period) UnmarshalJSON(b []byte) error {
	if string(b) == "null" {
		return nil
	}
	seconds, err := strconv.ParseFloat(string(b), 64)
	ms := math.Round(seconds * float64(Second))
	if err != nil || ms < 0 || ms > math.MaxUint32 || Period(ms).Seconds() != seconds {
		return fmt.Errorf("%.40s is not a period: expected seconds, with at most three decimals", b)
	}
	*p = Period(ms)
	return nil
}
