package events

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/fix"
)

// looksLikeFIX reports whether a FIX message starts anywhere in the head of a
// file. One with an unknown separator counts, so that the error is about that.
func looksLikeFIX(head []byte) bool {
	return fix.Index(head) >= 0 || bytes.Contains(head, []byte("8=FIX."))
}

// openFIX reads the whole of a FIX log, and returns a function that gives its
// rows in time order and then io.EOF.
func openFIX(name string, r io.Reader, opt Options, intern func([]byte) (input.Name, error)) (next func(*input.Row) error, err error) {
	loc, err := zone.Load(opt.Policy.TimeZone)
	if err != nil {
		return nil, fmt.Errorf("%s: the exchange's time zone: %w", name, err)
	}
	log, err := fix.Read(r, loc)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if opt.Warn != nil {
		for _, line := range append(log.Warnings(), log.Summary()) {
			opt.Warn(name + ": " + line)
		}
	}
	names := slices.Repeat([]input.Name{input.NoName}, len(log.Units))
	read := 0
	return func(row *input.Row) error {
		if read == log.Len() {
			return io.EOF
		}
		e := log.Row(read)
		if names[e.Unit] == input.NoName {
			unit, err := intern([]byte(log.Units[e.Unit]))
			if err != nil {
				return fmt.Errorf("%s: line %d: %w", name, e.Line, err)
			}
			names[e.Unit] = unit
		}
		read++
		*row = e
		row.Unit = names[e.Unit]
		return nil
	}, nil
}
