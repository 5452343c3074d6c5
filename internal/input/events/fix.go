package events

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/fix"
)

// A fixReader gives the rows of a FIX log in time order.
type fixReader struct {
	file   string
	log    *fix.Log
	opt    Options
	intern func([]byte) (input.Name, error)
	names  []input.Name // by the log's own number
	read   int
	warned bool // of an execution with no value
}

// openFIX reads the whole of a FIX log.
func openFIX(name string, r io.Reader, opt Options, zone *time.Location, intern func([]byte) (input.Name, error)) (*fixReader, error) {
	log, err := fix.Read(r, fix.Options{Zone: zone, OnBehalfOf: opt.FIX.OnBehalfOf, KeepFigures: !opt.NoFigures})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, line := range append(log.Warnings(), log.Summary()) {
		opt.Warn(name + ": " + line)
	}
	opt.FIX = cmp.Or(opt.FIX, config.Default().FIX)
	return &fixReader{file: name, log: log, opt: opt, intern: intern, names: slices.Repeat([]input.Name{input.NoName}, len(log.Units))}, nil
}

func (f *fixReader) next(row *input.Row) error {
	if f.read == f.log.Len() {
		return io.EOF
	}
	e := f.log.Row(f.read)
	if f.names[e.Unit] == input.NoName {
		unit, err := f.intern([]byte(f.log.Units[e.Unit]))
		if err != nil {
			return fmt.Errorf("%s: line %d: %w", f.file, e.Line, err)
		}
		f.names[e.Unit] = unit
	}
	f.read++
	*row = e
	row.Unit = f.names[e.Unit]
	return nil
}

func (f *fixReader) accept() { f.log.Accept(f.read - 1) }

func (f *fixReader) readFigures(row *input.Row, need input.Figures) error {
	err := f.log.ReadFigures(f.read-1, row, need, f.opt.FIX)
	if err == nil && row.Kind == input.Fill && need != 0 && row.Size.Value == rule.NotStated && !f.warned {
		f.warned = true
		f.opt.Warn(fmt.Sprintf("%s: line %d: an execution that lacks LastPx (31) or LastQty (32) adds nothing to notional", f.file, row.Line))
	}
	return err
}
