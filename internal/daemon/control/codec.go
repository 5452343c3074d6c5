package control

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
)

// A parser holds the buffers for reading a request. They are used again, because the
// daemon's collector is off, and a relay or a console asks something all day.
type parser struct {
	limited io.LimitedReader
	lines   *bufio.Reader
	line    bytes.Reader
	decoder *json.Decoder // of line
}

var parsers = sync.Pool{New: func() any {
	p := &parser{lines: bufio.NewReader(nil)}
	p.decoder = json.NewDecoder(&p.line)
	p.decoder.DisallowUnknownFields() // half of a newer client's command must not be carried out
	return p
}}

// ReadRequest reads one line, and checks its size and its version.
func ReadRequest(r io.Reader) (*Request, error) {
	p := parsers.Get().(*parser)
	req, err := p.read(r)
	// After an error the decoder may hold part of this line, which the next client must not
	// inherit. After a large request it holds a large buffer.
	if err == nil && p.line.Size() <= smallRequest {
		p.limited.R = nil
		parsers.Put(p)
	}
	return req, err
}

func (p *parser) read(r io.Reader) (*Request, error) {
	p.limited = io.LimitedReader{R: r, N: MaxRequest}
	p.lines.Reset(&p.limited)
	line, err := p.lines.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		var rest []byte
		line = bytes.Clone(line)
		rest, err = p.lines.ReadBytes('\n')
		line = append(line, rest...)
	}
	if err != nil && len(line) == MaxRequest {
		return nil, fmt.Errorf("the request is too large: expected at most %d MiB", MaxRequest>>20)
	} else if err != nil {
		return nil, fmt.Errorf("the request is incomplete: %w", err)
	}
	p.line.Reset(bytes.TrimSpace(line))
	var req Request
	start := p.decoder.InputOffset()
	if err := p.decoder.Decode(&req); err != nil {
		return nil, fmt.Errorf("the request is not understood; if the client is newer than the daemon, upgrade mwrpd: %w", err)
	}
	if p.decoder.InputOffset()-start != p.line.Size() {
		return nil, errors.New("the request is not understood: expected one JSON object on its line")
	}
	if req.Version != Version {
		return nil, fmt.Errorf("the request has version %d, and this daemon speaks %d: use programs of one release", req.Version, Version)
	}
	return &req, nil
}

// responses are used again for the same reason: the encoder takes one only from the heap.
var responses = sync.Pool{New: func() any { return new(Response) }}

func writeResponse(w io.Writer, resp Response) error {
	kept := responses.Get().(*Response)
	*kept = resp
	err := json.NewEncoder(w).Encode(kept)
	*kept = Response{}
	responses.Put(kept)
	return err
}
