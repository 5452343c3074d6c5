package control

import (
	"errors"
	"io"
)

// Only settings make a request large. Few may be at once, or all the connections
// together could take MaxConnections × MaxRequest of the daemon's memory.
const (
	smallRequest = 64 << 10
	maxLarge     = 2
)

var errBusy = errors.New("the daemon is reading other large requests: try again")

// A requestReader takes one of the turns when it has read more than a small request.
type requestReader struct {
	io.Reader
	turns chan struct{}
	read  int
	held  bool
}

func (r *requestReader) Read(p []byte) (int, error) {
	if r.read > smallRequest && !r.held {
		select {
		case r.turns <- struct{}{}:
			r.held = true
		default:
			return 0, errBusy
		}
	}
	n, err := r.Reader.Read(p)
	r.read += n
	return n, err
}

func (r *requestReader) release() {
	if r.held {
		<-r.turns
	}
}
