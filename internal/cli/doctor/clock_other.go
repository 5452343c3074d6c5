//go:build !linux

package doctor

import (
	"errors"
	"time"
)

func clockError() (time.Duration, error) { return 0, errors.ErrUnsupported }
