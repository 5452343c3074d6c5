package testenv

import (
	"fmt"
	"time"
)

// DaytimeZone names a time zone in which t is just after noon. A daemon on the
// real clock in that zone counts orders, and meets no midnight during a test.
func DaytimeZone(t time.Time) string { return fmt.Sprintf("Etc/GMT%+d", t.UTC().Hour()-12) }
