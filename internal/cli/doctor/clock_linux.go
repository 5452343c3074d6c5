package doctor

import (
	"time"

	"golang.org/x/sys/unix"
)

// clockError changes nothing, since it sets no mode, and so needs no privilege.
func clockError() (time.Duration, error) {
	var state unix.Timex
	_, err := unix.Adjtimex(&state)
	return time.Duration(state.Maxerror) * time.Microsecond, err
}
